import html
import math
from pathlib import Path

import pytest
import stim
from chips import write_chip
from helpers import CASES, matching_errors, stat

from qectempo.analysis import read_stats
from qectempo.circuits import (
    PAPER_WILLOW,
    CircuitMemory,
    DeviceNoise,
    InputError,
    Patch,
    ScaledNoise,
    placed_noise,
    read_device,
)
from qectempo.sinter_tasks import Sampling
from qectempo.studies import Candidate, find_best_schedule
from qectempo.studies.levers import Candidates
from qectempo.studies.levers._comparison import Comparison
from qectempo.studies.levers._find import free_in_turn, question_of
from qectempo.studies.levers._ladder import rungs_of
from qectempo.studies.measuring import Budget, Rate, Rates

DEPHASING = CASES / "dephasing.toml"
ONE_WORKER = Sampling(processes=1, seed=0)
pytestmark = pytest.mark.filterwarnings("ignore::qectempo.circuits.QectempoWarning")


def stock_rate(circuit, total_time, shots=20_000):
    return -math.log1p(-2 * matching_errors(circuit, shots) / shots) / 2 / total_time


@pytest.mark.slow
def test_a_long_patch_beats_the_best_square_under_dephasing_as_stock_matching_confirms(cli, tmp_path):
    asked = [
        "optimize --device",
        DEPHASING,
        "--qubits 49 --vary shape pattern readout removal --precision 0.08 --seed 0 --out",
        tmp_path,
    ]
    found = cli.json(*asked)
    best, steps = found["best"], {row["step"]: row for row in found["ladder"]}
    assert list(steps) == ["bare qubit", "no wait", "interval", "removal", "shape", "pattern", "readout"]
    assert (best["distance"], best["qubits"]) == ("3x7", 41) and 1000 * steps["bare qubit"]["rate"] == pytest.approx(
        1 / 3
    )
    assert steps["removal"]["remark"] == "not tried: no qubit leaks" and steps["removal"]["gain"] is None
    times = [float(Path(path).name.split(",")[0].removeprefix("T=")) for path in best["circuits"]]
    ours = sum(stock_rate(stim.Circuit.from_file(path), T) for path, T in zip(best["circuits"], times, strict=True))
    square = {"distance": 5, "noise": read_device(DEPHASING), "interval": 45, "rounds": 20}
    theirs = sum(stock_rate(CircuitMemory(basis=basis, **square).circuit(), 900, 10_000) for basis in "XZ")
    assert theirs / ours > 1.5 and best["rate"] == pytest.approx(ours, rel=0.2)
    remarks = [row["remark"].partition(";")[0] for row in found["ladder"][1:] if row["remark"]]
    assert all(remark in html.unescape((tmp_path / "report.html").read_text()) for remark in remarks)
    assert (steps["pattern"]["remark"] == "gains nothing") == (best["pattern"] == "XZ")
    cli("export --device", DEPHASING, best["options"], "--rounds 4 --out", tmp_path / "programs")

    stats = read_stats(tmp_path / "stats.csv")
    fresh = [each for each in stats if "ladder_step" in each.json_metadata]
    assert fresh and len(fresh) < len(stats)
    cli(*asked)
    assert sum(each.shots for each in read_stats(tmp_path / "stats.csv")) < 1.7 * sum(each.shots for each in stats)


@pytest.mark.slow
def test_symmetric_noise_keeps_the_square_patch_and_the_plain_pattern():
    noise = ScaledNoise(model="uniform", p=0.003, idle_rate=0.2)
    ladder = find_best_schedule(noise, qubits=49, vary=["shape", "pattern"], precision=0.1, sampling=ONE_WORKER)
    assert (ladder.best.code, ladder.best.pattern) == (Patch(5), ("XZ",)) and ladder.best.interval > 1
    assert [rung.remark for rung in ladder.rungs[3:]] == ["gains nothing"] * 2


@pytest.mark.slow
def test_a_slow_readout_is_shortened():
    device = PAPER_WILLOW.replace(cycle_time=6, readout_time=5.7, readout_error=0.0211)  # Nearly all of that is decay.
    ladder = find_best_schedule(device, distance=3, vary="readout", precision=0.025, sampling=ONE_WORKER)
    assert ladder.best.readout < 3.5 and ladder.best.interval < 4 and ladder.rungs[-1].gain.low > 1


@pytest.mark.slow
def test_analog_values_are_a_step_of_the_ladder():
    device = PAPER_WILLOW.replace(readout_error=0.06)
    ladder = find_best_schedule(device, distance=3, vary="soft", precision=0.06, sampling=ONE_WORKER)
    assert ladder.best.soft and ladder.rungs[-1].gain.low > 1.05 and "--soft-readout" in ladder.options


@pytest.mark.slow
def test_a_costly_removal_is_made_rarer():
    device = read_device(DEPHASING).replace(gate_leakage=2e-4, removal_error=0.03)
    with pytest.raises(InputError, match="no steady rate"):
        find_best_schedule(device, distance=3, vary="pattern")
    ladder = find_best_schedule(device, distance=3, vary="removal", precision=0.06, sampling=ONE_WORKER)
    assert ladder.rungs[1].schedule.removal == 1 and ladder.best.removal > 1 and ladder.rungs[-1].gain.low > 1
    assert "never removed" not in ladder.caveat


@pytest.mark.slow
def test_a_target_gives_the_fewest_qubits():
    """3x3 has about 0.42 errors a second, 3x5 0.27 and 3x7 0.21."""
    ladder = find_best_schedule(DEPHASING, target=0.335e-3, vary="shape", precision=0.06, sampling=ONE_WORKER)
    assert ladder.to_json()["target"]["qubits"] == 29 and ladder.advice.startswith("To reach")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "status"), [("--p 0.003 --max-seconds 0.001", "time ran out"), ("--p 0.1", "above threshold")]
)
def test_a_lever_that_could_not_be_judged_is_not_said_to_gain_nothing(cli, tmp_path, options, status):
    found = cli.json(
        "optimize --noise uniform --idle-rate 1 --qubits 49 --vary shape --processes 1", options, "--out", tmp_path
    )
    (row,) = found["results"]
    assert (row["status"], row["dt_opt"], row["gain"], found["best"]) == (status, None, None, None)
    assert all(rung["remark"].startswith("not settled") for rung in found["ladder"][2:])
    assert " use " not in found["advice"] and not list(tmp_path.glob("best/*"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("p", "decoder", "reason"), [(0.003, "pymatching", "the decoder qectempo"), (1e-5, "qectempo", "can be counted")]
)
def test_rechecking_is_passed_over_where_no_closed_loop_can_run(p, decoder, reason):
    noise, sampling = ScaledNoise(model="uniform", p=p, idle_rate=1), Sampling(decoder=decoder, processes=1, seed=0)
    ladder = find_best_schedule(noise, distance=3, vary="recheck", precision=0.4, sampling=sampling)
    assert ladder.rungs[-1].remark.startswith("not tried") and reason in ladder.rungs[-1].remark


def measured(noise, candidate, sigma):
    with Budget.opened(ONE_WORKER, None, work=200, max_seconds=None) as budget:
        rates = Rates(budget)
        setting = Comparison(Candidates(noise), rates, sigma=sigma).setting(candidate)
        assert rates.measure_to([setting], sigma=sigma, label="")
        return rates.known[setting], rates.is_estimated(setting.sweep)


@pytest.mark.slow
def test_a_rate_too_rare_to_count_is_estimated():
    """At d = 3 the rate falls as the square of the noise, so it follows from a count at a higher one."""
    candidate = Candidate(code=Patch(3), interval=1)
    rate, is_estimated = measured(ScaledNoise(model="uniform", p=1e-5), candidate, 0.1)
    louder = {"distance": 3, "noise": ScaledNoise(model="uniform", p=1e-3), "interval": 1, "rounds": 6}
    counted = sum(stock_rate(CircuitMemory(basis=basis, **louder).circuit(), 6, 200_000) for basis in "XZ")
    assert is_estimated and rate.value == pytest.approx(counted / 1e4, rel=0.35)


@pytest.mark.slow
def test_rechecking_runs_as_a_closed_loop():
    noise = DeviceNoise(read_device(DEPHASING), "ms")
    candidate = Candidate(code=Patch(3), interval=160, recheck=True)
    rate, _ = measured(noise, candidate, 0.1)
    assert all(each.custom_counts["rounds"] > each.shots * each.json_metadata["T"] / 160 for each in rate.known_stats)
    assert 0.2e-3 < rate.value < 0.6e-3


def test_a_gain_that_fresh_shots_do_not_show_goes_to_the_simpler_schedule():
    def runs(step, errors, **more):
        return [stat(10**6, errors, d=3, r=300, dt=2, b=basis, ladder_step=step, **more) for basis in "XZ"]

    stats = runs("no-wait", 40_000) + runs("shape", 20_000, d_bit=3, d_phase=5)
    stats += runs("pattern", 19_900, d_bit=3, d_phase=5, pattern="X-XZ")
    rungs = rungs_of(stats, levers={"shape": None, "pattern": None}, bare_rate=1)
    assert rungs[3].gain.value == pytest.approx(2.04, abs=0.01)
    assert rungs[4].remark == "gains nothing" and rungs[4].schedule == Candidate(code=Patch(3, 5), interval=2)


def test_a_lever_gets_no_credit_for_a_better_interval_that_was_found_in_its_step(monkeypatch):
    start, waiting = Candidate(code=Patch(3), interval=1), Candidate(code=Patch(3), interval=2)
    patterned = Candidate(code=Patch(3), interval=2, pattern=("X", "XZ"))
    found = {"interval": start, "shape": waiting, "pattern": patterned}
    monkeypatch.setattr(Comparison, "best", lambda self, incumbent, levers, reserve: found[levers[-1]])
    candidates = Candidates(ScaledNoise(model="uniform", p=0.003))
    comparison = Comparison(candidates, Rates(Budget(None, work=1, max_seconds=None)), sigma=0.1)
    winners = free_in_turn(question_of(candidates, ["shape", "pattern"]), comparison, qubits=17, reserve=0).steps
    assert winners == {"no wait": start, "interval": waiting, "shape": waiting, "pattern": patterned}


def test_a_schedule_whose_long_run_saturates_is_not_ranked_by_its_short_one_alone():
    def found(long_errors):
        runs = ((6, long_errors), (3, 250_000))
        return Rate({b: [stat(10**6, errors, d=3, r=r, dt=2, b=b) for r, errors in runs] for b in "XZ"})

    ordinary, saturated = found(375_000), found(490_000)
    assert ordinary.at_most == ordinary.value == pytest.approx(math.log(2) / 6, rel=0.01)
    assert saturated.at_most == pytest.approx(saturated.estimate.high, rel=0.01)
    assert saturated.at_most > 1.2 * saturated.value


def test_a_chip_offers_only_the_shapes_that_fit_it(tmp_path):
    write_chip(tmp_path / "chip.json", 7, 7)
    device = read_device(tmp_path / "chip.json").replace(cycle_time=5)
    candidates = Candidates(DeviceNoise(device), is_placed=True)
    start = candidates.without_wait(candidates.largest_square(1000))
    assert start.code == Patch(3) and {x.code.shape for x in candidates.beside(start, "shape", 1000)} == {"3x5", "5x3"}


def test_the_rank_of_a_place_leads_back_to_it_under_another_readout(tmp_path):
    """The left half has poor readout, which a longer one cures, and the right half slightly poorer gates."""
    halves = {"readout_error": (8, 1), "cz": (1, 1.3)}
    chip = write_chip(tmp_path / "chip.json", 7, 14, badness=lambda key, _, x: halves.get(key, (1, 1))[x // 7])
    device = read_device(chip).replace(cycle_time=5)
    candidates = Candidates(DeviceNoise(device), is_placed=True)
    candidate = Candidate(code=Patch(3), interval=5, readout=4)
    rank = candidates.place_rank(candidate)
    assert rank > 1 and placed_noise(device.with_readout(4), 3, rank).qubits == candidates.noise_of(candidate).qubits


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--device willow --qubits 10", "17"),
        ("--device willow --qubits 49 --vary colour", "colour"),
        ("--device willow --qubits 49 --basis X", "--basis"),
        ("--device willow --qubits 49 --code repetition", "--code"),
        ("--device willow --qubits 49 --place best", "chip"),
        ("--device willow --distance 3 --vary shape", "--distance"),
        ("--device willow --distance 7 --qubits 49", "fits"),
        ("--device willow --vary shape", "--qubits"),
        ("--device willow --qubits 49 --pattern X", "never measures the Z checks"),
        ("--p 0.01 --idle-rate 1 --qubits 49", "need gates"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(cli, tmp_path, options, cause):
    assert cause in cli.refuses("optimize", options, "--out", tmp_path)
