"""Break-even, the advice in words, and what is said of presets."""

import html
import math
import re
from types import SimpleNamespace

import pytest
from helpers import CASES, stat

import qectempo
from qectempo import analysis, studies
from qectempo.analysis import BareQubit
from qectempo.analysis.predicting import Limits
from qectempo.analysis.stats import Optima
from qectempo.circuits import (
    H2,
    HELIOS,
    PAPER_WILLOW,
    RUBIDIUM,
    CircuitMemory,
    Coherence,
    DeviceNoise,
    IdleTable,
    InputError,
    read_circuit,
    retime,
)
from qectempo.circuits.records import POLICY_SETTINGS
from qectempo.sinter_tasks import Collector, Controller, Sampler, Sampling, tasks_from_files
from qectempo.studies.reporting import About
from qectempo.studies.reporting._folder import Call
from qectempo.studies.search._advice import Advice


@pytest.mark.parametrize(
    ("device", "a_second"),
    [(RUBIDIUM, 1 / 3 + 1 / 20), (H2, 2.8e-3), (PAPER_WILLOW, 1e6 / 136 + 1e6 / 178), (HELIOS, 9.97e-3)],
)
def test_the_bare_rate(device, a_second):
    assert 1e6 * BareQubit(device.coherence(), leakage_time=device.leakage.leakage_time).rate == pytest.approx(
        a_second, rel=1e-3
    )


def test_one_basis_a_table_and_the_time_from_which_a_memory_wins():
    assert [BareQubit(Coherence(50, 20), [basis]).rate for basis in "ZX"] == pytest.approx([1 / 100, 1 / 40])
    table = IdleTable(waits=(0, 1, 4), phase_flips=(0, 1e-4, 16e-4))
    assert BareQubit(Coherence(math.inf, math.inf, table=table)).rate == pytest.approx(1e-4, rel=1e-3)
    gaussian = BareQubit(Coherence(math.inf, 100, gaussian_time=10))  # Its flips are t / 200 + t² / 200.
    assert [gaussian.storage_time_to_lose(rate) for rate in (0.004, 0.015)] == pytest.approx([0, 2])
    assert BareQubit(Coherence(50, 20)).storage_time_to_lose(1) is None


def words(*rates, **more):
    """The advice for atoms whose rates at d = 3, 5 and so on are these multiples of a bare qubit's."""
    rows = [
        {"d": 3 + 2 * k, "status": "measured", "basis": "both", "code": "surface", "edge": None, "notes": []}
        | {"dt_opt": 1500, "dt_opt_interval": [1400, 1600], "gain": 2, "gain_interval": [1.9, 2.1]}
        | {"rate": 1e-3 * x, "rate_interval": [0.95e-3 * x, 1.05e-3 * x], "bare_rate": 1e-3, "wins_after": None}
        | {"beats_bare_qubit": None if x == 1 else x < 1, "harms_other_basis": False}
        | more
        for k, x in enumerate(rates)
    ]
    noise = DeviceNoise("rubidium", "ms")
    optima = Optima([SimpleNamespace(to_json=row.copy) for row in rows], unit=noise.unit, cycle_time=41.9)
    return Advice(optima, About(noise=noise, call=Call("optimize", {"sampling": Sampling()})), Limits(41.9, 41.9))


@pytest.mark.parametrize(
    ("rates", "said"),
    [
        ([0.5], "The memory beats a bare qubit, with 5.00e-04 [4.75e-04, 5.25e-04] errors per ms against 0.001."),
        ([2, 1, 0.5, 0.2], "beats a bare qubit from d = 7 on"),
        ([0.5, 0.2], "at every distance tried, from d = 3"),
        ([2, 1], "cannot be told from a bare qubit at d = 5"),
        (
            [12, 6],
            "does not beat a bare qubit, with 6.00e-03 [5.70e-03, 6.30e-03] errors per ms against 0.001 at d = 5; by",
        ),
        ([12, 6], "it would from d = 11"),
    ],
)
def test_the_advice_says_whether_the_memory_wins_and_from_which_distance(rates, said):
    assert said in words(*rates).break_even()


def test_the_advice_has_a_persons_units_and_does_not_read_the_notes():
    assert "measure every 1.50 [1.40, 1.60] s" in words(1, notes=["DO NOT USE"]).timing()
    assert "a bit, and not a qubit" in words(1, harms_other_basis=True).timing()
    assert "kept for over 2.5 s" in words(2, wins_after=2500).break_even()
    assert "lost atoms" in words(1).caveat().lower() and "time ran out" in words(1, status="time ran out").caveat()


@pytest.mark.slow
def test_the_terminal_ends_with_the_advice_and_the_plot_has_the_bare_qubit(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    line = "optimize --device h2 --cycle-time 55ms --distance 3 --precision 0.1"
    said = cli(line)
    *_, advice, caveat = said.out.splitlines()
    assert advice.startswith("At d = 3, measure every") and "does not beat a bare qubit" in advice
    assert caveat.startswith("A leaked ion") and "Not measured" not in said.out
    report = tmp_path / "out" / "optimize" / "report.html"
    assert advice in html.unescape(report.read_text("utf-8"))
    (row,) = cli.json(line)["results"]
    assert (row["bare_rate"], row["code"], row["qubits"]) == (pytest.approx(2.8e-6), "surface", 17)
    page = report.read_text("utf-8")
    assert (
        "55 ms" in page
        and "inf µs" not in page
        and "<td>two_qubit_error" not in page
        and page.count("A leaked ion") == 1
    )

    from matplotlib.figure import Figure

    answer = qectempo.optimize(device=H2.replace(cycle_time="55ms"), distance=3, precision=0.1, out="out/optimize")
    answer.plot(ax := Figure().subplots())
    (level,) = [line.get_ydata()[0] for line in ax.lines if line.get_label() == "a bare qubit"]
    assert level == pytest.approx(2.8e-6) and answer.advice in html.unescape(report.read_text("utf-8"))
    # A search that resumes may add shots, which changes the numbers but not the words.
    assert re.sub(r"[\d.]+", "", answer.advice) == re.sub(r"[\d.]+", "", advice)


def test_each_machine_has_one_preset_and_it_has_its_leakage(cli):
    assert all(cli.json("device", name)["gate_leakage"] > 0 for name in ("h2", "helios", "rubidium"))
    assert cli.json("device rubidium")["cycle_time_us"] == 41_900
    for name in ("h2-leakage", "helios-2025", "helios-leakage", "rubidium-2025", "rubidium-loss"):
        assert "give willow, h2, helios, rubidium" in cli.refuses("device", name)
    shown = cli("device rubidium").out
    assert "1.5 s" in shown and "inf" not in shown.replace("infi", "") and "two_qubit" not in shown


@pytest.mark.parametrize(("name", "fingerprint"), [("h2", "5a62fc6f072f"), ("helios", "d5ee5779ad16")])
def test_no_leakage_gives_the_released_pauli_circuits(cli, tmp_path, name, fingerprint):
    line = f"generate --device {name} --no-leakage --cycle-time 55ms --distance 3 --dt 0.1s --rounds 3 --out"
    (path,) = cli.json(line, tmp_path)["files"]
    assert path.endswith(".stim") and tasks_from_files(path)[0].strong_id().startswith(fingerprint)


@pytest.mark.slow
def test_h2_with_its_leakage_does_not_beat_a_bare_qubit():
    """The rate of 3.3e-3 a second is that of the recipe leaky-platforms. Pauli noise alone gives 9.4e-4."""
    noise = DeviceNoise(H2.replace(cycle_time="55ms"), "s")
    memories = [CircuitMemory(distance=5, noise=noise, interval=0.153, rounds=30, basis=basis) for basis in "XZ"]
    stats = qectempo.collect(memories, max_shots=60_000)
    errors = sum(stat.errors for stat in stats)
    expected = 3.3e-3 * 30 * 0.153 * 60_000
    assert errors == pytest.approx(expected, abs=5 * math.sqrt(expected))


@pytest.mark.slow
def test_python_and_the_command_line_agree(cli, tmp_path):
    (row,) = cli.json("predict --device willow --distance 15")["results"]
    assert analysis.predict_device("willow", distance=15, unit="cycles").interval == row["dt_opt"]

    (chip := tmp_path / "chip.csv").write_text(
        "qubit,T1 (us),T2 (us),CZ error\n"
        "0,10,10,0_3:0.01\n1,90,90,1_3:0.01;1_4:0.01\n2,200,200,2_4:0.01\n3,90,90,\n4,90,90,"
    )
    circuit = CASES / "reference_qubit_control.stim"
    cli("retime", circuit, "--wait 2us --device", chip, "--out", tmp_path / "own.stim")
    assert retime(circuit, wait=2, coherence=chip) == read_circuit(tmp_path / "own.stim")
    assert retime(circuit, wait=2, coherence=chip, medians=True) == retime(circuit, wait=2, coherence=Coherence(90, 90))

    cli("optimize --max-seconds 0.01 --cycle-time 1us --circuit", circuit, "--device", chip, "--out", tmp_path / "a")
    result = studies.optimize_circuit(circuit, device=chip, cycle_time=1, max_seconds=0.01, out=tmp_path / "b")
    by_command, by_call = ({path.name for path in (tmp_path / x / "circuits").iterdir()} for x in "ab")
    assert by_command & by_call and result.bare_rate == 1 / 400


@pytest.mark.parametrize("name", POLICY_SETTINGS)
def test_a_users_controller_cannot_take_a_built_in_name(name):
    with pytest.raises(InputError, match="another name"):
        Sampler(controllers={name: type("Mine", (Controller,), {})})


def test_nor_can_a_decoder():
    with pytest.raises(InputError, match="another name"):
        Collector(custom_decoders={"pymatching": Sampler()})


def test_the_best_of_a_sweep_is_not_its_luckiest_rough_point():
    shared = {"d": 3, "T": 10, "lam_high": 3, "policy": "fixed"}
    counts = {1: (10**6, 10_000), 2: (2000, 5), 3: (10**6, 10_500)}
    (comparison,) = analysis.compare_policies([stat(*each, dt=dt, **shared) for dt, each in counts.items()])
    assert [result.point["dt"] for result in comparison.of("fixed")] == [1, 3, 2] and comparison.baseline["dt"] == 1
