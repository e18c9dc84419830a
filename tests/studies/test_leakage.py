"""Leakage through the commands."""

import dataclasses
import shutil

import numpy as np
import pytest
import sinter
import stim
from helpers import CASES, RELEASED, sigmas_apart, stock_collect

from qectempo.analysis import Recording, fit_machine, read_stats
from qectempo.circuits import CircuitMemory, InputError, QectempoWarning, machine_programs, read_device
from qectempo.sinter_tasks import collect, make_task, sample_with_leakage, tasks_from_files
from qectempo.studies import estimate, learn, reproduce

ATOMS = read_device(CASES / "atoms.toml")
LOSSY = ["--device", CASES / "atoms.toml", "--set gate_leakage=0.002 leakage_time=20s"]
REMOVED = [*LOSSY, "leakage_removal=1 leakage_flags=true"]
pytestmark = pytest.mark.filterwarnings("ignore::qectempo.circuits.QectempoWarning")


@pytest.mark.slow
def test_rows_from_a_decoder_that_ignores_leakage_are_never_fitted(cli, tmp_path):
    made = cli("generate", *REMOVED, "--distance 3 --dt 10ms 30ms 90ms --rounds 8 --basis X --out", tmp_path)
    assert "3 end in .qect" in made.out
    ours = ["qectempo", "--custom_decoders_module_function", "qectempo.sinter_tasks:decoders"]
    stats = stock_collect(tmp_path, tmp_path / "s.csv", "--max_shots", 20_000, "--decoders", "pymatching", *ours)
    (reference,) = (stat for stat in stats if stat.decoder == "qectempo" and stat.json_metadata["dt"] == 30)
    assert sigmas_apart(reference.errors, reference.shots, 3861, 50_000) < 5
    assert "3 tasks skipped: a circuit with leakage" in cli("plot", tmp_path / "s.csv", "--out", tmp_path / "p").err
    cli("collect", tmp_path, "--decoder pymatching --max-shots 2000 --out", tmp_path / "t.csv")
    assert "skipped" not in cli("plot", tmp_path / "t.csv", "--out", tmp_path / "q").err


def test_what_cannot_simulate_leakage_refuses_it(cli, tmp_path):
    burst = "--distance 3 --dt 10ms --total-time 100ms --burst-rate 9 --burst-start 20ms --burst-duration 20ms --out"
    loop = burst.replace("--dt 10ms", "--policy bayes --dt-low 20ms --dt-high 10ms")
    assert "at least every 32" in cli.refuses("generate", *LOSSY, loop, tmp_path, "--set leakage_removal=40")
    cli("generate", *LOSSY, "--distance 3 --dt 10ms --rounds 3 --out", tmp_path)
    sampler = "--decoder perfectionist --max-shots 9 --out"
    assert "ignore the leakage" in cli.refuses("collect", tmp_path, sampler, tmp_path / "s.csv")


def test_another_tools_leakage_is_not_dropped_silently():
    circuit = stim.Circuit("I_ERROR[LEAKAGE](0.1) 0\nM(0.1) 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
    with pytest.raises(InputError, match=r"I_ERROR\[LEAKAGE\] is another tool's"):
        collect(circuit, max_shots=1, processes=1, decoder="vacuous")


@pytest.mark.slow
def test_optimize_finds_the_interval_of_atoms_whose_loss_is_decoded(cli, tmp_path):
    """An independent simulation has 0.21 errors a second at both 15 and 30 ms, and 0.36 at 5 ms."""
    loss = "--set gate_leakage=0.0015 leakage_time=20s leakage_removal=1 leakage_flags=true"
    options = "--distance 5 --precision 0.1 --out"
    (row,) = cli.json("optimize --device", CASES / "atoms.toml", loss, options, tmp_path)["results"]
    assert 13 < row["dt_opt"] < 32
    assert 1000 * row["rate"] == pytest.approx(0.21, rel=0.2) and row["gain"] == pytest.approx(1.7, rel=0.2)
    assert 1000 * row["bare_rate"] == pytest.approx(1 / 3 + 1 / 20)
    report = (tmp_path / "report.html").read_text()
    assert "<th>leakage</th>" in report and "are not simulated" not in report


@pytest.mark.slow
def test_a_circuit_of_ones_own_whose_leakage_stays_has_no_steady_rate(cli, tmp_path):
    times = "--t1 68us --t2 89us --cycle-time 1us --set gate_leakage=0.002 --precision 0.5 --max-seconds 3 --out"
    line = "optimize --circuit", CASES / "ordinary_memory.stim", times, tmp_path
    assert "no steady rate" in cli.refuses(*line)
    cli(*line, "--set leakage_removal=1")
    assert all(stat.custom_counts["leaky_shots"] == stat.shots for stat in read_stats(tmp_path / "stats.csv"))


def test_the_budget_of_leakage_is_how_the_failures_grow_with_it():
    """One qubit fails if it leaks, and else by a flip: p_L = q + (1 - q) p."""
    text = "X_ERROR[gates](0.01) 0\nI_ERROR[qectempo-leak](0.03) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    (found,) = estimate(stim.Circuit(text), precision=0.02, processes=1)
    p_L = 0.03 + 0.97 * 0.01
    assert found.probability == pytest.approx(p_L, rel=0.05) and found.method == "counted"
    assert found.budget["leakage"].value == pytest.approx(0.03 / p_L - 0.03, abs=0.025)
    assert found.budget["gates"].value == pytest.approx(0.01 / p_L - 0.01, abs=0.025)


@pytest.mark.parametrize("leaky", ["a", "b"])
def test_budgets_with_and_without_leakage_share_a_table(cli, tmp_path, leaky):
    for name in "ab":
        leak = "I_ERROR[qectempo-leak](0.03) 0" if name == leaky else ""
        (tmp_path / f"name={name}.stim").write_text(f"X_ERROR(0.1) 0\n{leak}\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
    said = cli("estimate --processes 1", tmp_path, "--out", tmp_path / "out").out
    assert "leakage" in said.partition("Excess faults")[2]


@pytest.mark.slow
def test_failures_too_rare_to_count_are_estimated_with_a_row_for_leakage(cli, tmp_path):
    """A leaked qubit reads as 1, so two leaks outvote the third qubit."""
    checks = "DETECTOR rec[-1] rec[-2]\nDETECTOR rec[-2] rec[-3]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    (tmp_path / "d=3.qect").write_text(f"I_ERROR[qectempo-leak](1e-6) 0 1 2\nM 0 1 2\n{checks}")
    (row,) = cli.json("estimate --processes 1", tmp_path / "d=3.qect", "--out", tmp_path / "out")["results"]
    assert row["method"] == "annealed" and row["p_L"] == pytest.approx(3e-12, rel=0.15, abs=0)
    assert row["budget"]["leakage"] == pytest.approx(2, abs=0.05)


def test_a_released_circuit_and_its_stats_go_on(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(folder := RELEASED / "leakage")
    cli("generate", (folder / "commands.txt").read_text(), "--out", tmp_path)
    (old,), (new,) = folder.glob("*.stim"), tmp_path.glob("*.qect")
    assert (new.stem, new.read_text()) == (old.stem, old.read_text())
    (before,) = sinter.read_stats_from_csv_files(out := shutil.copy(folder / "stats.csv", tmp_path))
    (after,) = collect(tasks_from_files(old), out=out, max_shots=2 * before.shots, processes=1)
    assert after.strong_id == before.strong_id and after.custom_counts["leaky_shots"] == 2 * before.shots
    assert sigmas_apart(after.errors - before.errors, before.shots, before.errors, before.shots) < 5


def test_an_experiment_and_its_file_are_one_task(tmp_path):
    memory = CircuitMemory(distance=3, noise="rubidium", interval=50, rounds=5)
    assert tasks_from_files(memory.write(tmp_path))[0].strong_id() == make_task(memory).strong_id()


@pytest.mark.slow
def test_the_sleep_of_h2_is_met_at_all_eight_points():
    (section,) = reproduce("h2-sleep", effort=0.25, processes=1).sections
    ratios = next(each for each in section.outputs if "leakage" in getattr(each, "header", ()))
    assert len(ratios.rows) == 8 and all(1 / 2.5 < row[1].value < 2.5 for row in ratios.rows)


def runs_of(device, shots=20_000):
    for seed, (basis, interval) in enumerate((b, dt) for b in "XZ" for dt in (5, 40)):
        memory = CircuitMemory(distance=3, noise=device, interval=interval, rounds=8, basis=basis)
        without_removal = dataclasses.replace(memory, noise=device.replace(leakage_removal=0))
        yield machine_programs(without_removal)[0], sample_with_leakage(memory.circuit(), shots, seed=seed)


def fitted(device, with_flags=False):
    recordings = [
        Recording(x, shots.measurements, flags=shots.flags if with_flags else None) for x, shots in runs_of(device)
    ]
    seeds = iter(range(100, 200))
    return fit_machine(recordings, simulate=lambda *what: sample_with_leakage(*what, seed=next(seeds)).events)


@pytest.mark.parametrize("partner", ["unharmed", "scrambled"])
def test_leakage_is_learned_and_not_counted_again_as_pauli_noise(partner):
    fit, clean = fitted(ATOMS.replace(gate_leakage=5e-4, leaked_partner=partner)), fitted(ATOMS)
    assert fit.leakage.gate_leakage == pytest.approx(5e-4, rel=0.25) and fit.leakage.leaked_partner == partner
    assert not clean.leakage and not fit.misfits and set(fit.leakage_rates) == {"gate_leakage"}
    for key in ("two_qubit_error", "readout_error"):
        assert fit.errors(5000)[key].value == pytest.approx(clean.errors(5000)[key].value, rel=0.1)


def test_flags_show_leakage_that_is_removed_before_it_correlates():
    device = ATOMS.replace(gate_leakage=5e-4, leakage_removal=1)
    assert not fitted(device).leakage
    found = fitted(device, with_flags=True).leakage
    assert found.gate_leakage == pytest.approx(5e-4, rel=0.05) and found.leakage_removal and found.leakage_flags


def test_leakage_that_cannot_be_modelled_gives_no_advice_and_no_device(tmp_path, monkeypatch):
    def refuse(circuit, shots):
        raise InputError("the circuit has a swap.")

    monkeypatch.setattr("qectempo.studies.learning._group.leaky_events", refuse)
    leaky = ATOMS.replace(gate_leakage=1e-3, leakage_removal=1)
    recordings = [
        Recording(x, shots.measurements, flags=shots.flags) for x, shots in runs_of(leaky.replace(leakage_flags=True))
    ]
    with pytest.warns(QectempoWarning) as said:
        learned = learn(recordings, cycle_time="5ms", out=tmp_path)
    assert any("leakage that cannot be modelled" in str(each.message) for each in said)
    assert "outlasts a round" in learned.withheld and not (tmp_path / "device.toml").exists()


def test_noise_that_differs_between_shots_is_not_taken_for_leakage():
    quiet, loud = runs_of(ATOMS), runs_of(ATOMS.replace(two_qubit_error=0.012, readout_error=0.016))
    mixed = [
        Recording(x, np.random.default_rng(0).permutation(np.vstack([a.measurements, b.measurements])))
        for (x, a), (_, b) in zip(quiet, loud, strict=True)
    ]
    assert not fit_machine(mixed, simulate=lambda *what: sample_with_leakage(*what, seed=0).events).leakage


@pytest.mark.slow
def test_learn_writes_a_device_that_leaks(cli, tmp_path):
    for program, shots in runs_of(ATOMS.replace(gate_leakage=5e-4, leakage_time="10s")):
        path = program.write(tmp_path)
        for ending, bits in ((".b8", shots.measurements), (".flags.b8", shots.flags)):
            np.packbits(bits, axis=1, bitorder="little").tofile(path.with_suffix(ending))
    found = cli.json("learn", tmp_path, "--max-seconds 1 --symmetric --out", tmp_path / "out")
    assert found["gate_leakage"] == pytest.approx(5e-4, rel=0.05)
    assert found["leakage_time_us"] == pytest.approx(1e7, rel=0.1)
    assert read_device(found["device"]).leakage.leakage_flags
    assert all(run["p_L"] == pytest.approx(run["modelled_p_L"], rel=0.2) for run in found["runs"])
