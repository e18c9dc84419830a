import dataclasses
import itertools
import math

import numpy as np
import pymatching
import pytest
import sinter
import stim
from helpers import ROOT, run, sigmas_apart, stock_collect

from qectempo.analysis import compare_policies
from qectempo.circuits import (
    BurstMemory,
    Feedback,
    Fixed,
    IdleProfile,
    InputError,
    PhenomenologicalNoise,
    Schedule,
    memory_circuit,
    write_circuits,
)
from qectempo.sinter_tasks import (
    BayesController,
    Controller,
    Plan,
    PlannerController,
    Round,
    collect,
    tasks_from_files,
    trace,
)
from qectempo.sinter_tasks.control import _closed_loop
from qectempo.sinter_tasks.control._closed_loop import ClosedLoop
from qectempo.sinter_tasks.control._evidence import PairedEvidence, _sweep
from qectempo.sinter_tasks.control._phase_filter import advance, smooth
from qectempo.sinter_tasks.decoding.weighted._compiled import match_window
from qectempo.sinter_tasks.rounds import BitFlipSimulator as Simulator
from qectempo.sinter_tasks.rounds._compiled import toggle
from qectempo.sinter_tasks.sampling._sampler import load_compiled_code

ASSUMED = {"dt_low": 2, "dt_high": 0.25, "quiet_rate": 0.03, "burst_rate": 3, "burst_duration": 30}
LLR = Feedback(controller="llr", settings={"W": 3, "theta": 0.1}, **ASSUMED)
BAYES = Feedback(controller="bayes", **ASSUMED)
PLANNER = Feedback(controller="planner", **ASSUMED)
RECHECKING = dataclasses.replace(PLANNER, dt_low=4, dt_high=0.02, settings={"recheck": 0.45})
BURST = IdleProfile.bursts(quiet_rate=0.03, burst_rate=3, starts=[100], duration=30)
LINE = "generate --distance 5 --p 0.005 --idle-rate 0.03 --total-time 300 --burst-rate 3 --burst-duration 30"
OURS = ["--decoders", "qectempo", "--custom_decoders_module_function", "qectempo.sinter_tasks:decoders"]


def memory(policy=LLR, profile=BURST, **options):
    return BurstMemory(**{"distance": 5, "p": 0.005, "total_time": 300} | options, profile=profile, policy=policy)


def errors(shots):
    return int((shots.predictions != shots.flipped).sum())


@pytest.mark.slow
def test_the_reference_through_stock_sinter(cli, tmp_path):
    cli(LINE, "--burst-start 100 --policy llr --dt-low 2 --dt-high 0.25 --window 3 --threshold 0.1 --out", tmp_path)
    (stat,) = stock_collect(tmp_path, tmp_path / "s.csv", *OURS, "--max_shots", 20_000)
    assert sigmas_apart(stat.errors, stat.shots, 2784, 20_000) < 5
    assert stat.custom_counts["rounds"] / stat.shots == pytest.approx(343.4, rel=0.02)
    (row,) = cli.json("compare", tmp_path / "s.csv")["comparisons"][0]["results"]
    assert row["triggers"] > row["false_triggers"] > 0 and 1 < row["latency"] < 10 and row["missed"] < 0.05

    stock_collect(tmp_path, tmp_path / "open.csv", "--decoders", "pymatching", "--max_shots", 100)
    assert "ignores its controller" in cli.refuses("compare", tmp_path / "open.csv")
    assert "ignores its controller" in cli.refuses("plot", tmp_path / "open.csv", "--out", tmp_path)
    assert "would ignore" in cli.refuses(
        "collect", tmp_path, "--decoder pymatching --max-shots 9 --out", tmp_path / "x.csv"
    )
    assert "constant noise" in cli.refuses("fit", tmp_path / "s.csv")


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"basis": "X", "b_read": 0}, {"distance": 3, "b_read": 3, "total_time": 21}])
def test_a_controller_that_never_fires_is_the_fixed_circuit(options):
    never = dataclasses.replace(LLR, quiet_rate=0.5, settings={"W": 3, "theta": 1000})
    options = {"profile": IdleProfile(0.5), "p": 0.008, "total_time": 201} | options
    shots = ClosedLoop(memory(never, **options)).run(30_000, np.random.default_rng(0))
    (stock,) = collect([memory(Fixed(2), **options)], max_shots=30_000, decoder="pymatching", processes=1)
    assert sigmas_apart(errors(shots), 30_000, stock.errors, stock.shots) < 5
    assert set(shots.rounds) == {stock.json_metadata["r"]} and not shots.triggers.any()


def recording(monkeypatch):
    """Makes simulators keep every event that they give out."""
    tape = []

    class Recorded(Simulator):
        def measure(self, *arguments):
            tape.append(super().measure(*arguments))
            return tape[-1]

        def read_out(self, shots):
            tape.append(super().read_out(shots))
            return tape[-1]

    monkeypatch.setattr(_closed_loop, "BitFlipSimulator", Recorded)
    return tape


@pytest.mark.slow
@pytest.mark.parametrize("policy", [LLR, BAYES, PLANNER, RECHECKING])
def test_controller_and_decoder_cannot_see_the_true_rate(monkeypatch, policy):
    tape = recording(monkeypatch)
    first = ClosedLoop(memory(policy))
    seen = first.run(200, np.random.default_rng(0))
    replay = iter(list(tape))
    monkeypatch.setattr(_closed_loop, "BitFlipSimulator", Simulator)
    monkeypatch.setattr(Simulator, "measure", lambda *_: next(replay))
    monkeypatch.setattr(Simulator, "read_out", lambda *_: next(replay))
    other = ClosedLoop(
        memory(policy, IdleProfile.bursts(quiet_rate=0.5, burst_rate=1, starts=[5], duration=9, jitter=200))
    )
    again = other.run(200, np.random.default_rng(1))
    assert first.setup == other.setup and seen.alarms.any() and seen.predictions.any()
    for name in ("ends", "believed_rates", "predictions"):
        assert np.array_equal(getattr(seen, name), getattr(again, name))


def test_llr_against_a_plain_loop_over_one_shot(monkeypatch):
    tape = recording(monkeypatch)
    timeline = trace(memory(), seed=3)
    weights = ClosedLoop(memory()).setup.check_weights

    def click(weight, rate, dt):
        return (1 - (1 - 2 * (1 - 0.995 * math.exp(-0.005 * rate * dt))) ** weight * 0.99**2) / 2

    time, hold, scores, ends = 0, 0, [], []
    for events in tape[:-1]:
        dt = min(0.25 if time < hold else 2, 300 - time)
        ends.append(time := time + dt)
        pairs = [(click(w, 3, dt), click(w, 0.03, dt)) for w in weights]
        scores.append(
            np.mean(
                [math.log(a / b if e else (1 - a) / (1 - b)) for (a, b), e in zip(pairs, events[:, 0], strict=True)]
            )
        )
        if len(scores) >= 3 and np.mean(scores[-3:]) >= 0.1 and time >= hold:
            hold = time + 30
    assert timeline.ends.tolist() == ends and hold > 0
    assert timeline.statistic[2:] == pytest.approx(np.convolve(scores, np.ones(3) / 3, "valid"), abs=1e-6)


@pytest.mark.parametrize("basis", "XZ")
def test_paired_evidence_is_calibrated_and_tells_more_than_independent_detectors(basis):
    setup, shots, rounds = ClosedLoop(memory(BAYES, distance=7, basis=basis)).setup, 20_000, 3
    scores = {}
    for rate in (0.03, 3):
        schedule = Schedule.constant(interval=1, idle_rate=rate, rounds=rounds)
        circuit = memory_circuit(distance=7, schedule=schedule, noise=setup.noise, basis=basis)
        events = circuit.compile_detector_sampler(seed=0).sample(shots).reshape(shots, rounds + 1, -1)
        seen = [Round(events=events[:, k], interval=np.ones(shots), elapsed=np.ones(shots)) for k in range(rounds)]
        evidence = PairedEvidence(setup, shots)
        scores[rate] = np.array([sum(map(score, seen)) for score in (evidence.update, setup.evidence)])
    # An even mix of both cases: with a true likelihood ratio, the posterior is right as often as it says.
    margins = np.concatenate([-scores[0.03], scores[3]], axis=1)
    claimed, right = (1 / (1 + np.exp(-np.abs(margins)))).mean(axis=1), (margins > 0).mean(axis=1)
    assert abs(claimed[0] - right[0]) < 0.015 and claimed[1] - right[1] > 0.04
    assert right[0] > right[1] + 0.015


@pytest.mark.slow
@pytest.mark.parametrize("shots", [1, 3000])
def test_a_run_compiles_nothing_that_was_not_loaded_before_its_clock_started(shots):
    load_compiled_code(closed_loops=True)
    for noise in ("bitflip", "depolarizing"):
        ClosedLoop(memory(PLANNER, noise=noise, total_time=110)).run(shots, np.random.default_rng(0))
    assert [len(each.signatures) for each in (_sweep, advance, smooth, toggle, match_window)] == [1] * 5


def test_bayes_against_a_sum_over_all_histories():
    setup = ClosedLoop(memory(dataclasses.replace(BAYES, burst_duration=8, settings={"onsets": 20}))).setup
    rng, count, shots = np.random.default_rng(0), 6, 300
    controller, filtered, ratios = BayesController(setup, shots), [], []
    evidence = PairedEvidence(setup, shots)
    for k in range(count):
        seen = Round(
            events=rng.random((shots, 12)) < 0.09, interval=np.full(shots, 2.0), elapsed=np.full(shots, 2.0 * k)
        )
        ratios.append(np.exp(evidence.update(seen)))
        filtered.append(controller.plan(seen).statistic)
    up, down = 20 / 300, 1 / 8
    start = np.array([down, up]) / (up + down)
    step = start + (np.eye(2) - start) * math.exp(-2 * (up + down))
    paths = np.array(list(itertools.product([0, 1], repeat=count)))
    weights = (start[paths[:, 0]] * step[paths[:, :-1], paths[:, 1:]].prod(axis=1))[:, None] * np.exp(
        paths @ np.log(ratios)
    )
    smoothed = paths.T @ weights / weights.sum(axis=0)
    assert filtered[-1] == pytest.approx(smoothed[-1])
    assert controller.smoothed() == pytest.approx(smoothed, abs=1e-4)
    assert 0.1 < (smoothed > 0.5).mean() < 0.9


@pytest.mark.parametrize("policy", [PLANNER, RECHECKING])
def test_only_a_planner_that_rechecks_hurries_after_an_event_with_no_partner(policy):
    setup = ClosedLoop(memory(policy, distance=7)).setup
    inner = [k for k, check in enumerate(setup.checks) if 4 <= min(check.x, check.y) <= max(check.x, check.y) <= 10]
    first = setup.checks[inner[0]]
    partner = next(k for k in inner[1:] if set(setup.checks[k].qubits) & set(first.qubits))
    events = np.zeros((3, len(setup.checks)), bool)
    events[1, inner[0]] = events[2, [inner[0], partner]] = True
    controller = PlannerController(setup, 3)
    interval = controller.plan(None).interval
    clean, lone, paired = controller.plan(Round(events=events, interval=interval, elapsed=interval)).interval
    assert (lone < paired) == (policy is RECHECKING) and paired <= clean


@pytest.mark.slow
def test_rechecking_beats_the_best_fixed_interval_with_no_burst_at_all():
    steady = {"profile": IdleProfile(1), "p": 0.005, "total_time": 50}
    policy = dataclasses.replace(RECHECKING, quiet_rate=1, dt_low=2, settings={"recheck": 0.45, "onsets": 1e-6})
    ours = errors(ClosedLoop(memory(policy, **steady)).run(50_000, np.random.default_rng(0)))
    fixed = []
    for interval in (0.5, 0.7, 1):
        circuit = memory(Fixed(interval), **steady).circuit()
        events, flips = circuit.compile_detector_sampler(seed=0).sample(50_000, separate_observables=True)
        fixed.append((pymatching.Matching(circuit.detector_error_model()).decode_batch(events) != flips).sum())
    assert ours < 0.93 * min(fixed)  # It is about 0.8 of it, and so 4 sigma below the bound.


def test_recheck_is_a_share_and_leaves_the_id_alone_at_zero():
    off = dataclasses.replace(PLANNER, settings={"recheck": 0})
    assert memory(off).circuit() == memory(PLANNER).circuit() and "recheck" not in off.terms()
    assert "recheck" not in memory(off).metadata() and memory(RECHECKING).metadata()["recheck"] == 0.45
    assert BurstMemory.from_circuit(memory(RECHECKING).circuit()).policy == RECHECKING
    for share in (-0.1, 1):
        with pytest.raises(InputError, match="give a share"):
            dataclasses.replace(PLANNER, settings={"recheck": share})


@pytest.mark.slow
@pytest.mark.parametrize(("trust", "onsets", "keys"), [(1.15, 1, {"recheck", "c_lam"}), (10 / 9, 8 / 9, {"c_hash"})])
def test_a_controller_with_many_digits_still_gets_a_file_of_its_own(tmp_path, trust, onsets, keys):
    settings = {"trust": trust, "caution": 4 / 9, "g": 7 / 9, "onsets": onsets}
    policies = [
        dataclasses.replace(PLANNER, quiet_rate=0.02, settings=settings | {"recheck": share})
        for share in (1 / 3, 4 / 9)
    ]
    memories = [memory(policy, noise="depolarizing", min_interval=0.125, total_time=110) for policy in policies]
    paths = write_circuits(memories, tmp_path)
    assert len(set(paths)) == 2
    for each, task in zip(memories, tasks_from_files(paths), strict=True):
        assert task.json_metadata == each.metadata() and BurstMemory.from_circuit(task.circuit) == each
        assert task.json_metadata.keys() & {"recheck", "c_lam", "c_lam_high", "c_hash"} == keys
    (comparison,) = compare_policies(collect(memories, max_shots=20, processes=1))
    assert len(comparison.of("planner")) == 2


def test_batches_are_sized_by_the_rounds_that_shots_take_and_not_by_the_most_that_they_could(monkeypatch):
    monkeypatch.setattr(_closed_loop, "_BATCH_BYTES", 400_000)
    loop = ClosedLoop(memory(RECHECKING, total_time=110))
    assert loop._fitting_shots() == 1 and loop.batch_shots > 10


def test_shots_decoded_in_small_groups_get_the_same_predictions(monkeypatch):
    loop = ClosedLoop(memory(p=0.008, total_time=150, profile=dataclasses.replace(BURST, jitter=30)))
    together = loop.run(300, np.random.default_rng(0))
    monkeypatch.setattr("qectempo.sinter_tasks.rounds._history._DECODED_ROUNDS", 7 * len(together.ends))
    apart = loop.run(300, np.random.default_rng(0))
    assert len(set(together.rounds)) > 1 and 50 < together.predictions.sum() < 250
    assert (apart.predictions == together.predictions).all()


@pytest.mark.slow
@pytest.mark.parametrize("window", [10_000, 7])
def test_the_decoder_predicts_what_pymatching_does_with_a_graph_for_each_shot(monkeypatch, window):
    loop = ClosedLoop(memory(p=0.008, total_time=150, profile=dataclasses.replace(BURST, jitter=30)))
    loop.decoder._window = window
    seen, decode = [], loop.decoder.decode
    monkeypatch.setattr(
        loop.decoder, "decode", lambda history, *rest: seen.append(history.copy()) or decode(history, *rest)
    )
    shots = loop.run(300, np.random.default_rng(0))
    differences = 0
    for k, rounds in enumerate(shots.rounds):
        intervals = np.diff(shots.ends[:rounds, k], prepend=0)
        schedule = Schedule.from_rounds(
            intervals=intervals.round(9), exposures=(intervals * shots.believed_rates[:rounds, k]).round(6)
        )
        circuit = memory_circuit(distance=5, schedule=schedule, noise=PhenomenologicalNoise(p=0.008))
        events = np.unpackbits(seen[0][k, : rounds + 1], axis=1, count=12, bitorder="little").ravel()
        differences += pymatching.Matching(circuit.detector_error_model()).decode(events)[0] != shots.predictions[k]
    assert errors(shots) > 45 and differences <= 2


class Clockwork(Controller):
    """Raises the alarm from time 50 to 60, and from 110 to 120."""

    def plan(self, last):
        alarm = last is not None and (
            (last.elapsed >= 50) & (last.elapsed < 60) | (last.elapsed >= 110) & (last.elapsed < 120)
        )
        return Plan(interval=self.policy.settings["wait"], rate=0.03, alarm=alarm)


def test_counts():
    profile = IdleProfile.bursts(quiet_rate=0.03, burst_rate=3, starts=[100, 200], duration=30)
    policy = Feedback(controller="clockwork", settings={"wait": 2}, **ASSUMED)
    loop = ClosedLoop(memory(policy, profile), {"clockwork": Clockwork})
    expected = {
        "rounds": 150,
        "triggers": 2,
        "false_triggers": 1,
        "bursts": 2,
        "missed_bursts": 1,
        "latency_micro": 10**7,
    }
    assert loop.activity(loop.run(3, np.random.default_rng(0))) == {key: 3 * count for key, count in expected.items()}
    with pytest.raises(InputError, match="within dt_high and dt_low"):
        trace(memory(dataclasses.replace(policy, settings={"wait": 0})), controllers={"clockwork": Clockwork})


def test_each_shot_draws_its_own_burst():
    shots = ClosedLoop(memory(BAYES, dataclasses.replace(BURST, jitter=150), distance=7)).run(
        300, np.random.default_rng(0)
    )
    believed = (shots.believed_rates > 1) * np.diff(shots.ends, axis=0, prepend=0)
    centres = (believed * shots.ends).sum(axis=0) / (believed.sum(axis=0) + 1e-9)
    assert np.ptp(shots.truth.delays) > 140 and np.median(np.abs(centres - 115 - shots.truth.delays)) < 8


def test_trace_exports_the_realised_schedule(cli, tmp_path):
    path = memory(BAYES).write(tmp_path)
    shot = cli.json("trace", path, "--seed 1 --out", tmp_path / "shot.stim", "--plot", tmp_path / "shot.png")
    faults = [
        op.gate_args_copy()[0]
        for op in stim.Circuit.from_file(tmp_path / "shot.stim").flattened()
        if op.name == "X_ERROR"
    ]
    assert len(faults) == len(shot["ends"]) > 200 and (tmp_path / "shot.png").exists()
    assert -np.log((1 - np.array(faults)) / 0.995).sum() / 0.005 == pytest.approx(270 * 0.03 + 30 * 3, rel=1e-3)


@pytest.mark.slow
def test_the_example_controller_beats_not_reacting(tmp_path):
    lines = run("python", ROOT / "examples" / "own_controller.py", cwd=tmp_path).stdout.splitlines()
    found = {line.split()[0]: float(line.split()[3]) for line in lines}
    assert 0.01 < found["cusum"] < found["fixed"]


@pytest.mark.slow
def test_tune_reports_fresh_shots(cli, tmp_path):
    scenario = (
        "--distance 5 --p 0.008 --idle-rate 0.03 --total-time 60 --burst-rate 4 --burst-duration 6 --burst-start random"
    )
    rows = cli.json("tune", scenario, "--policy llr --window 2 --search-shots 8000 --final-shots 6000 --out", tmp_path)[
        "results"
    ]
    rows = {row["policy"]: row for row in rows}
    assert {row["shots"] for row in rows.values()} == {6000} and rows["llr"]["settings"]["W"] == 2
    assert rows["oracle"]["gain_interval"][0] > 1 and rows["oracle"]["rate"] < rows["llr"]["rate"]
    assert sum(s.shots for s in sinter.read_stats_from_csv_files(tmp_path / "search.csv")) > 6000
    assert rows["causal"]["gain"] > rows["llr"]["gain"] and rows["blind"]["total_gain"] == 1
    assert "best fixed interval" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert {"policies.png", "trigger.png"} <= {path.name for path in tmp_path.iterdir()}
