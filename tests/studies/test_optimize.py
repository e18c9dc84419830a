"""`optimize`, from the command to its answer.

Searches are not seeded. Each has all the time that it needs, so that only its precision ends it, and its values are
held to fixed bounds: five times the standard deviation that this precision allows, around an independent value.
"""

import itertools
import math
import re

import pytest
import sinter
import stim
from helpers import CASES, stock_collect

from qectempo.circuits import CircuitNoise, Coherence, InputError, Rule, read_circuit
from qectempo.studies import optimize_circuit_level

TIMES = "--t1 300us --t2 300us --cycle-time 1us"
pytestmark = pytest.mark.slow


def answer(cli, out, *arguments):
    (row,) = cli.json("optimize", *arguments, "--out", out)["results"]
    return row


def notes(row):
    return " ".join(row["notes"])


def within(expected, *, precision, slack=0.03):
    """`precision` is a 95% half-width. The slack is for the doubt in the expected value, and for steps in the rate."""
    return pytest.approx(expected, rel=5 * precision / 1.96 + slack, abs=0)


def half_width(row, key):
    low, high = row[f"{key}_interval"]
    assert low <= row[key] <= high
    return (high - low) / (2 * row[key])


def test_the_main_job(cli, tmp_path):
    line = "optimize --distance 5 --p 0.005 --idle-rate 1 --precision 0.05 --out"
    found = cli.json(line, tmp_path)
    (row,) = found["results"]
    assert row["dt_opt"] == within(0.76, precision=0.05) and 1 < row["gain"] < 1.1
    assert row["rate"] == within(7.36e-4, precision=0.03)  # By the time that dt* has 5%, the rate has under 3%.
    assert 0.01 < half_width(row, "dt_opt") < 0.06 and 0.002 < half_width(row, "rate") < 0.05
    assert (row["source"], row["status"], row["basis"], row["bare_rate"]) == ("simulation", "measured", "Z", None)
    assert "predicted" not in row
    assert set(found["files"]) == set(map(str, tmp_path.iterdir())) > {str(tmp_path / "rate.png")}


def test_an_ion_trap_is_advised_for_the_whole_qubit_and_stock_sinter_agrees(cli, tmp_path):
    row = answer(cli, tmp_path / "a", "--device", CASES / "ion.toml", "--distance 3 --precision 0.05")
    assert row["basis"] == "both" and 10 < row["dt_opt"] < 20
    assert row["rate"] == within(8.5e-5, precision=0.05) and row["gain"] == within(1.35, precision=0.05)
    assert 0.08 < half_width(row, "dt_opt") < 0.45 and half_width(row, "gain") < 0.08
    parts = row["rate_by_basis"]
    assert parts["X"] + parts["Z"] == pytest.approx(row["rate"]) and parts["X"] > 3 * parts["Z"]

    line = f"--distance 3 --basis X Z --dt {row['dt_opt']:.4g}ms --rounds 60 --out"
    cli("generate --device", CASES / "ion.toml", line, tmp_path / "b")
    stats = stock_collect(tmp_path / "b", tmp_path / "b.csv", "--decoders", "pymatching", "--max_shots", 200_000)
    rates = {s.json_metadata["b"]: -math.log(1 - 2 * s.errors / s.shots) / 2 / s.json_metadata["T"] for s in stats}
    assert row["rate"] == within(sum(rates.values()), precision=0.05)
    assert rates == pytest.approx(parts, rel=0.25)

    *_, total = cli.json("fit", tmp_path / "a" / "stats.csv")["optima"]
    assert total["group"]["b"] == "X+Z" and total["results"][0]["rate"] == pytest.approx(row["rate"], rel=0.05)


def test_one_basis_alone_says_so(cli, tmp_path):
    row = answer(cli, tmp_path, "--device", CASES / "ion.toml", "--distance 3 --basis Z --precision 0.5")
    assert row["basis"] == "Z" and row["dt_opt"] > 1000 and row["gain"] > 100 and "unprotected" in notes(row)
    assert row["harms_other_basis"]


def test_a_short_t2_leaves_little_to_gain(cli, tmp_path):
    row = answer(cli, tmp_path, "--device", CASES / "t2_limited.toml", "--distance 3 --precision 0.08")
    assert 1.2 < row["dt_opt"] < 4 and row["gain"] == within(1.05, precision=0.08)


def test_short_runs_do_not_drag_the_optimum(cli, tmp_path):
    row = answer(cli, tmp_path, "--device", CASES / "noisy_device.toml", "--distance 3 --basis Z --precision 0.1")
    assert 7 < row["dt_opt"] < 28  # It is flat from 12 to 16. Short runs, taken as they are, put it at 36.
    assert row["rate"] == within(3.67e-3, precision=0.1)


@pytest.mark.parametrize(
    ("name", "rounds", "interval", "gain", "rate"),
    [
        ("shared_ancillas_15_rounds", 15, 2.8, 1.21, None),
        ("eight_observables", 15, 9.1, 1.9, 8 * 3.67e-4),
        ("reference_qubit", 15, 9.1, 1.9, 3.67e-4),
        ("long_2000_rounds", 2000, 2.4, 1.15, None),
    ],
)
def test_other_peoples_circuits(cli, tmp_path, name, rounds, interval, gain, rate):
    row = answer(cli, tmp_path, "--circuit", CASES / f"{name}.stim", TIMES, "--precision 0.07")
    assert row["dt_opt"] == within(interval, precision=0.07, slack=0.15) and row["gain"] == within(gain, precision=0.07)
    assert rate is None or row["rate"] == within(rate, precision=0.07)
    assert half_width(row, "dt_opt") < 0.45 and half_width(row, "rate") < 0.1
    assert f"has {rounds} rounds" in notes(row) and "bulk rate" in notes(row) and "X basis is unprotected" in notes(row)


def generated(folder, basis, **options):
    task = f"surface_code:rotated_memory_{basis}"
    circuit = stim.Circuit.generated(
        task, **{"distance": 3, "rounds": 6, "after_clifford_depolarization": 0.004} | options
    )
    circuit.to_file(path := folder / f"{basis}.stim")
    return path


def test_a_pair_of_circuits_protects_the_qubit_and_one_alone_is_refused(cli, tmp_path):
    x, z = generated(tmp_path, "x"), generated(tmp_path, "z")
    line = "--t1 1s --t2 200us --cycle-time 1us --precision 0.3 --circuit"
    both = answer(cli, tmp_path / "both", line, z, x)
    assert both["basis"] == "both" and both["dt_opt"] < 8 and both["rate_by_basis"]["X"] > both["rate_by_basis"]["Z"]
    assert "the second circuit, counted as X" in notes(both) and "unprotected" not in notes(both)
    assert cli.json("fit", tmp_path / "both" / "stats.csv")["optima"][-1]["group"]["b"] == "X+Z"
    assert "100% of the wait's noise" in cli.refuses("optimize", line, z, "--out", tmp_path / "z")
    assert "same basis" in cli.refuses("optimize", line, z, z, "--out", tmp_path / "zz")


def test_rare_errors_are_estimated_and_the_slope_finds_the_interval(cli, tmp_path):
    """At low p the rate at d = 3 goes as p². Counts at p = 0.001 give 1.25e-4 at an interval of 1.64."""
    row = answer(cli, tmp_path, "--distance 3 --p 0.000001 --idle-rate 1 --precision 0.05")
    assert (row["method"], row["status"], row["errors"]) == ("annealed", "measured", 0)
    assert row["dt_opt"] == within(1.64, precision=0.05, slack=0.06) and row["rate"] == within(1.25e-10, precision=0.15)


def test_the_distance_for_a_target(cli, tmp_path):
    """The rates are 1.1e-9 at d = 3 and 1.7e-13 at d = 5, from those at p = 0.001, and timing gains 5% at most."""
    line = "optimize --p 0.000003 --idle-rate 1 --target 1e-11 --precision 0.3 --out", tmp_path
    target = cli.json(*line)["target"]
    assert (target["d"], target["qubits"], target["d_at_baseline"]) == (5, 49, 5)
    assert 0.55 < target["dt_opt"] < 1 and 0.8e-13 < target["rate"] < 3.4e-13
    assert cli(*line).out.splitlines()[-2].startswith("To reach a rate of 1e-11 per unit time, use d = 5")


def test_the_ansatz_never_fills_a_measured_column(cli, tmp_path):
    line = "--basis X --distance 13 --max-seconds 0.001 --out"
    (row,) = cli.json("optimize --device", CASES / "ion.toml", line, tmp_path)["results"]
    assert [row[key] for key in ("dt_opt", "rate", "gain", "wait", "source")] == [None] * 4 + ["none"]
    assert row["status"] in ("too rare", "time ran out")


def test_no_time_is_not_taken_for_rare_errors_and_only_plots_that_exist_are_claimed(cli, tmp_path):
    line = "optimize --t1 68us --t2 89us --cycle-time 1us --max-seconds 0.001 --circuit"
    said = cli(line, CASES / "ordinary_memory.stim", "--out", tmp_path)
    assert "time ran out at" in said.out and "errors in" in said.out and "too rare" not in said.out
    files = cli.json(line, CASES / "ordinary_memory.stim", "--out", tmp_path / "again")["files"]
    assert {name for name in files if name.endswith(".png")} == set(map(str, tmp_path.glob("again/*.png")))


def unlike_rounds(circuit):
    """The flat circuit with a trace of noise that grows from one gate to the next, so that no two rounds are equal."""
    growing = (f"DEPOLARIZE1({1e-9 * k:.3g}) 1\nCX" for k in itertools.count(1))
    return stim.Circuit(re.sub("CX", lambda _: next(growing), str(circuit.flattened())))


def test_a_long_run_is_not_taken_for_a_bad_code(cli, tmp_path):
    flat = stim.Circuit.generated("repetition_code:memory", distance=3, rounds=100, after_clifford_depolarization=0.15)
    unlike_rounds(flat).to_file(tmp_path / "c.stim")
    row = answer(cli, tmp_path / "a", TIMES, "--circuit", tmp_path / "c.stim")
    assert (row["status"], row["rate"]) == ("too long", None) and "fewer rounds" in notes(row)
    row = answer(cli, tmp_path / "b", "--noise uniform --p 0.1 --idle-rate 1 --distance 3")
    assert (row["status"], row["rate"]) == ("above threshold", None)


def test_a_circuit_whose_rounds_differ_keeps_its_length_and_is_told_not_to_wait(cli, tmp_path):
    unlike_rounds(read_circuit(path := generated(tmp_path, "x"))).to_file(path)
    found = cli.json(
        "optimize --t1 5us --t2 5us --cycle-time 1000ns --precision 0.1 --circuit",
        path,
        "--out",
        tmp_path,
    )
    (row,) = found["results"]
    assert (found["time_unit"], row["dt_opt"], row["wait"], row["gain"]) == ("ns", 1000, 0, pytest.approx(1))
    assert "do not wait" in notes(row) and "only 6 rounds" in notes(row) and "a whole run" in notes(row)
    assert {stat.json_metadata["r"] for stat in sinter.read_stats_from_csv_files(tmp_path / "stats.csv")} == {6}


def test_a_noise_model_that_knows_only_z_still_works(tmp_path):
    class OnlyZ(CircuitNoise):
        cycle_time = idle_rate = 1

        def rules(self):
            return dict.fromkeys(("I", "H", "R", "M", "MR"), Rule()) | {"CX": Rule(after=[("DEPOLARIZE2", (0.01,))])}

        def decay(self):
            return Coherence(300, 300)

        def terms(self):
            return {"noise": "only_z", "cycle": 1}

    with pytest.raises(InputError, match="no X memory"):
        optimize_circuit_level(OnlyZ(), distances=[3])
    (result,) = optimize_circuit_level(OnlyZ(), distances=[3], basis="Z", out=tmp_path, precision=0.5)
    assert result.basis == "Z" and result.optimum.gain.low > 1
