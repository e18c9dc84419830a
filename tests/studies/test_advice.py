"""Break-even, the advice in words, and what is said of presets and of the ansatz."""

import html
import math
import re

import pytest
from helpers import CASES, ROOT, stat

import qectempo
from qectempo import analysis, studies
from qectempo.analysis import BareQubit
from qectempo.analysis.theory._validity import KNOWN_MISSES
from qectempo.circuits import (
    H2,
    HELIOS_2025,
    RUBIDIUM,
    WILLOW,
    Coherence,
    DeviceNoise,
    IdleTable,
    InputError,
    QectempoWarning,
    read_circuit,
    retime,
)
from qectempo.circuits.records import POLICY_SETTINGS
from qectempo.sinter_tasks import Collector, Controller, Sampler
from qectempo.studies.reporting import About
from qectempo.studies.reporting._advice import Advice

STATS = ROOT / "docs" / "reproduction"


@pytest.mark.parametrize(
    ("device", "a_second"), [(RUBIDIUM, 1 / 3), (H2, 2.8e-3), (WILLOW, 1e6 / 136 + 1e6 / 178), (HELIOS_2025, 9.97e-3)]
)
def test_the_bare_rate(device, a_second):
    assert 1e6 * BareQubit(device.coherence()).rate == pytest.approx(a_second, rel=1e-3)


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
    about = About(function="optimize", arguments={}, noise=DeviceNoise("rubidium-2025", "ms"))
    return Advice(rows, about, baseline=41.9, min_interval=41.9)


@pytest.mark.parametrize(
    ("rates", "said"),
    [
        ([0.5], "The memory beats a bare qubit, with 0.500 [0.475, 0.525] errors a second against 1."),
        ([2, 1, 0.5, 0.2], "beats a bare qubit from d = 7 on"),
        ([0.5, 0.2], "at every distance tried, from d = 3"),
        ([2, 1], "cannot be told from a bare qubit at d = 5"),
        ([12, 6], "does not beat a bare qubit, with 6.00 [5.70, 6.30] errors a second against 1 at d = 5; by"),
        ([12, 6], "it would from d = 11"),
    ],
)
def test_the_advice_says_whether_the_memory_wins_and_from_which_distance(rates, said):
    assert said in words(*rates).break_even()


def test_the_advice_has_a_persons_units_and_does_not_read_the_notes():
    assert "measure every 1.50 [1.40, 1.60] s" in words(1, notes=["DO NOT USE"]).timing()
    assert "do not use" in words(1, harms_other_basis=True).timing()
    assert "kept for over 2.5 s" in words(2, wins_after=2500).break_even()
    assert "loss" in words(1).caveat() and "time ran out" in words(1, status="time ran out").caveat()


@pytest.mark.slow
def test_the_terminal_ends_with_the_advice_and_the_plot_has_the_bare_qubit(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    line = "optimize --device rubidium --distance 3 --precision 0.3 --max-seconds 600"
    said = cli(line)
    *_, advice, caveat = said.out.splitlines()
    assert advice.startswith("At d = 3, measure every") and "does not beat a bare qubit" in advice
    assert "rubidium-2025" in caveat and said.err.count("holds no readout") == 1
    report = tmp_path / "out" / "optimize" / "report.html"
    assert advice in html.unescape(report.read_text("utf-8"))
    (row,) = cli.json(line)["results"]
    assert (row["bare_rate"], row["code"], row["qubits"]) == (pytest.approx(1 / 3000), "surface", 17)
    page = report.read_text("utf-8")
    assert "1.5 s" in page and "inf µs" not in page and "two_qubit_error" not in page and page.count("no readout") == 1

    from matplotlib.figure import Figure

    with pytest.warns(QectempoWarning, match="rubidium-2025"):
        answer = qectempo.optimize(device="rubidium", distance=3, precision=0.3, out="out/optimize")
    answer.plot(ax := Figure().subplots())
    (level,) = [line.get_ydata()[0] for line in ax.lines if line.get_label() == "a bare qubit"]
    assert level == pytest.approx(1 / 3000) and answer.advice in html.unescape(report.read_text("utf-8"))
    # A search that resumes may add shots, which changes the numbers but not the words.
    assert re.sub(r"[\d.]+", "", answer.advice) == re.sub(r"[\d.]+", "", advice)


def test_an_old_preset_keeps_its_figures_and_points_to_the_new_one(cli):
    assert (RUBIDIUM.cycle_time, DeviceNoise(RUBIDIUM).terms()["device"]) == (4450, "h4fc4cac223")
    for name in ("rubidium", "helios"):
        assert f"use {name}-2025" in cli.json("device", name)["warnings"][0]
        assert cli.json("device", f"{name}-2025")["warnings"] == []
    assert cli.json("device rubidium-2025")["cycle_time_us"] == 41_900
    shown = cli("device rubidium").out
    assert "1.5 s" in shown and "inf" not in shown.replace("infi", "") and "two_qubit" not in shown


@pytest.mark.parametrize(
    ("d", "p", "said"),
    [(11, 0.015, None), (5, 0.005, None), (15, 0.001, "3.8 times too high"), (25, 0.001, "grows with the distance")],
)
def test_predict_says_where_it_is_not_to_be_trusted(cli, d, p, said):
    (row,) = cli.json(f"predict --distance {d} --p {p} --idle-rate 1")["results"]
    assert any("outside the range" in note for note in row["notes"]) == bool(said)
    assert said in row["known_miss"] if said else row["known_miss"] is None


def test_the_known_misses_are_those_of_the_committed_stats():
    stats = analysis.read_stats(STATS / "stats.csv", STATS / "estimates.jsonl")
    (table,) = [x for x in studies.reproduce("low-noise", stats=stats).sections[0].outputs if hasattr(x, "rows")]
    measured = {d: (r / rate.value, g / gain.value, t / dt.value) for d, dt, t, _, gain, g, rate, r in table.rows}
    assert {d: pytest.approx(miss, rel=0.05) for d, miss in measured.items()} == KNOWN_MISSES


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
