"""Closed loops beyond bit flips, and bursts that decay, are local, recur or upset the readout."""

import contextlib
import dataclasses
import itertools
import math

import numpy as np
import pymatching
import pytest
import stim
from chips import uneven_noise
from helpers import PAULI_H2, sigmas_apart
from scipy.linalg import expm

from qectempo import analysis
from qectempo.circuits import (
    PAPER_WILLOW,
    BurstMemory,
    DeviceNoise,
    Feedback,
    Fixed,
    IdleProfile,
    InputError,
    Listed,
    Memory,
    Patch,
    ScaledNoise,
    ShapedBurst,
)
from qectempo.circuits.codes import error_model
from qectempo.sinter_tasks import Controller, Plan, collect, trace
from qectempo.sinter_tasks.control import ClosedLoop, _phase_filter
from qectempo.sinter_tasks.rounds import BitFlipSimulator, RoundModel, RoundSimulator, TrueNoise

SI1000 = ScaledNoise(model="si1000", p=0.002)
LOCAL = ShapedBurst(rate=25, start=4, decay=5, radius=2.5, centre=(2, 3), readout_error=0.1)
LINE = "generate --distance 3 --device willow --no-leakage --total-time 60 --burst-rate 20"


def feedback(controller, dt_low, dt_high, **settings):
    assumed = {"quiet_rate": 1, "burst_rate": 8, "burst_duration": 10}
    return Feedback(controller=controller, dt_low=dt_low, dt_high=dt_high, settings=settings, **assumed)


def memory(noise, **options):
    if isinstance(noise, str):
        return BurstMemory(noise=noise, p=0.01, **options)
    return Memory(noise=noise, **options)


def failures(loop, shots, seed=0):
    rng = np.random.default_rng(seed)
    batches = (loop.run(5000, rng) for _ in range(shots // 5000))
    return sum(int((each.predictions != each.flipped).sum()) for each in batches)


def stock_failures(circuit, shots):
    events, flips = circuit.compile_detector_sampler(seed=0).sample(shots, separate_observables=True)
    return int((pymatching.Matching(error_model(circuit)).decode_batch(events) != flips).sum())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("noise", "basis", "unit"),
    [
        ("bitflip", "X", 1),
        ("depolarizing", "Z", 1),
        (SI1000, "X", 1),
        (ScaledNoise(model="uniform", p=0.004), "Z", 1),
        (DeviceNoise(PAPER_WILLOW, "cycles"), "Z", 1),
        (DeviceNoise(PAULI_H2.replace(cycle_time=20_000), "ms"), "X", 20),
        (uneven_noise(), "X", 1),
    ],
)
def test_every_detector_and_pair_fires_as_often_as_in_stim(noise, basis, unit):
    burst = dataclasses.replace(LOCAL, start=4 * unit, decay=5 * unit)
    intervals, shots = unit * np.array([1.5, 1, 3, 2, 1.2]), 60_000
    run = {"distance": 3, "basis": basis, "profile": IdleProfile(1, shaped=[burst]), "total_time": intervals.sum()}
    listed = memory(noise, policy=Listed(tuple(intervals)), **run)
    model = RoundModel(code=Patch(3), noise=listed.faults if isinstance(noise, str) else noise, basis=basis)
    rng = np.random.default_rng(0)
    simulator = RoundSimulator(model, TrueNoise(run["profile"], code=Patch(3), total_time=1, shots=shots, rng=rng), rng)
    rounds = [simulator.measure(np.full(shots, end), np.ones(shots, bool)) for end in np.cumsum(intervals)]
    rounds.append(simulator.read_out(np.arange(shots)))
    circuit, places = listed.circuit(), [(check.x, check.y) for check in model.checks]
    detectors = [rounds[int(t)][places.index((x, y))] for x, y, t in circuit.get_detector_coordinates().values()]
    assert sum(each.sum() for each in detectors) == sum(each.sum() for each in rounds)
    ours = np.array([*detectors, simulator.flipped], np.float32)
    theirs = circuit.compile_detector_sampler(seed=0).sample(shots, append_observables=True).T.astype(np.float32)
    a, b = ours @ ours.T, theirs @ theirs.T
    assert (np.abs(a - b) / np.sqrt(a + b + 1)).max() < 5


def test_the_bit_flip_path_is_a_case_of_the_general_one():
    profile = IdleProfile.bursts(quiet_rate=0.5, burst_rate=9, starts=[1], duration=3, jitter=2)
    flips = BurstMemory(distance=3, p=0.02, b_read=2, profile=profile, total_time=6, policy=Fixed(2))
    model, shots, counts = RoundModel(code=Patch(3), noise=flips.faults, basis="Z"), 60_000, []
    for seed, kind in enumerate([BitFlipSimulator, RoundSimulator]):
        rng = np.random.default_rng(seed)
        simulator = kind(model, TrueNoise(profile, code=Patch(3), total_time=6, shots=shots, rng=rng), rng)
        rows = [simulator.measure(np.full(shots, end), np.ones(shots, bool)) for end in (2.0, 4.0, 6.0)]
        events = np.vstack([*rows, simulator.read_out(np.arange(shots)), simulator.flipped]).astype(np.float32)
        counts.append(events @ events.T)
    assert (np.abs(counts[0] - counts[1]) / np.sqrt(sum(counts) + 1)).max() < 5


@pytest.mark.slow
@pytest.mark.parametrize(("noise", "basis"), [(SI1000, "Z"), (DeviceNoise(PAPER_WILLOW, "cycles"), "X")])
def test_a_controller_that_never_fires_matches_the_open_loop(noise, basis):
    run = {"distance": 3, "basis": basis, "profile": IdleProfile(1), "total_time": 25}
    loop = ClosedLoop(memory(noise, policy=feedback("llr", 2, 1, W=2, theta=1000), **run))
    stock = stock_failures(memory(noise, policy=Fixed(2), **run).circuit(), 100_000)
    assert sigmas_apart(failures(loop, 100_000), 100_000, stock, 100_000) < 4


@pytest.mark.slow
def test_a_replayed_schedule_matches_its_exported_circuit():
    profile = IdleProfile(1, shaped=[ShapedBurst(rate=15, start=10, decay=6)])
    run = {"distance": 5, "basis": "X", "profile": profile, "total_time": 40}
    timeline = trace(memory(SI1000, policy=feedback("planner", 6, 1), **run), seed=1)
    intervals = np.diff(timeline.ends, prepend=0)
    assert intervals.min() >= 1 - 1e-9 and len(set(intervals.round(6))) > 2

    class Replay(Controller):
        is_told = True

        def plan(self, last):
            self.left = iter(intervals) if last is None else self.left
            return Plan(interval=float(np.clip(next(self.left, 1), 1, 6)), rate=1)

    loop = ClosedLoop(memory(SI1000, policy=feedback("replay", 6, 1), **run), {"replay": Replay})
    assert sigmas_apart(failures(loop, 100_000), 100_000, stock_failures(timeline.circuit(), 100_000), 100_000) < 4


def test_a_file_gives_back_its_experiment_and_no_round_is_below_the_cycle(tmp_path):
    loop = memory(
        uneven_noise(),
        distance=3,
        profile=IdleProfile(1, shaped=[LOCAL]),
        total_time=20.5,
        policy=feedback("bayes", 3, 1),
    )
    again = BurstMemory.from_circuit(stim.Circuit.from_file(loop.write(tmp_path)))
    assert (again.metadata(), again.circuit()) == (loop.metadata(), loop.circuit())
    lengths = np.diff(ClosedLoop(again).run(50, np.random.default_rng(0)).ends, axis=0, prepend=0)
    assert lengths[lengths > 0].min() >= 1 - 1e-9
    with pytest.raises(InputError, match="shorter than the cycle"):
        dataclasses.replace(loop, policy=feedback("bayes", 3, 0.5))


def test_a_local_burst_in_a_plain_file_is_the_closed_form():
    local = BurstMemory(distance=3, p=0.01, profile=IdleProfile(1, shaped=[LOCAL]), total_time=8, policy=Fixed(2))
    faults = [
        (op.gate_args_copy()[0], target.value)
        for op in local.circuit().flattened()
        if op.name == "X_ERROR"
        for target in op.targets_copy()
    ]
    last_round = {qubit: p for p, qubit in faults[-9:]}
    exposure = 2 + 24 * 5 * (math.exp(-2 / 5) - math.exp(-4 / 5))
    assert last_round[3] == pytest.approx(1 - 0.99 * math.exp(-0.01 * exposure), rel=1e-5)  # At (1, 3).
    assert last_round[8] == pytest.approx(1 - 0.99 * math.exp(-0.02), rel=1e-5)  # At (5, 5).


def test_recurring_bursts_come_as_often_as_asked():
    profile = IdleProfile(1, shaped=[ShapedBurst(rate=5, every=50, decay=4, radius=3)])
    loop = ClosedLoop(memory("bitflip", distance=3, profile=profile, total_time=100, policy=feedback("steady", 2, 2)))
    shots = loop.run(4000, np.random.default_rng(0))
    assert loop.activity(shots)["bursts"] == pytest.approx(8000, abs=5 * math.sqrt(8000))
    covered = (profile.typical_burst(Patch(3))[0] - 1) / (4 * (1 - math.exp(-2)) / 2)
    assert shots.believed_rates[[0, -1]].mean() == pytest.approx(1 + 4 * covered * 4 / 50, rel=0.02)


def test_the_phase_filter_against_a_sum_over_all_histories():
    rng, rounds = np.random.default_rng(0), 5
    generator = np.array([[-0.1, 0.1, 0], [0, -0.5, 0.5], [0.5, 0, -0.5]])
    moves, prior = np.array([expm(generator * dt) for dt in (1, 3)]), np.array([0.7, 0.2, 0.1])
    choices, ratios = rng.integers(2, size=(1, rounds), dtype=np.uint8), rng.lognormal(size=(1, rounds, 2)).astype("f")
    paths = np.array(list(itertools.product(range(3), repeat=rounds + 1)))
    ends_on = (paths[:, :-1] > 0).astype(int) + (paths[:, 1:] > 0)
    likelihoods = np.column_stack([np.ones(rounds), ratios[0]])[np.arange(rounds), ends_on]
    weights = prior[paths[:, 0]] * (moves[choices[0], paths[:, :-1], paths[:, 1:]] * likelihoods).prod(axis=1)
    shares, beliefs = np.empty((1, rounds), np.float32), prior[None].copy()
    _phase_filter.smooth(prior, moves, choices, ratios, shares)
    assert shares[0] == pytest.approx(weights @ ends_on / 2 / weights.sum(), rel=1e-5)
    for k in range(rounds):
        _phase_filter.advance(beliefs, moves, choices[:, k].copy(), ratios[:, k].T.copy())
    assert beliefs[0] == pytest.approx(np.bincount(paths[:, -1], weights) / weights.sum())


@pytest.mark.slow
def test_gains_are_split_and_the_bases_are_added(cli, tmp_path):
    policies = "--policy steady blind planner causal --dt 1.5 --dt-low 3 --dt-high 1 --basis both"
    cli(LINE, "--burst-every 200 --burst-decay 8 --burst-radius 2", policies, "--out", tmp_path)
    cli("collect", tmp_path, "--max-shots 1500 --processes 1 --out", tmp_path / "s.csv")
    x, z, total = cli.json("compare", tmp_path / "s.csv")["comparisons"]
    assert [each["group"]["b"] for each in (x, z, total)] == ["X", "Z", "X+Z"]
    for one, other, both in zip(x["results"], z["results"], total["results"], strict=True):
        assert both["rate"] == pytest.approx(one["rate"] + other["rate"]) and both["p_L"] is None
        assert both["total_gain"] == pytest.approx(both["gain"] * total["decoder_gain"])
    assert {row["policy"]: row["gain"] for row in total["results"]}["steady"] == 1


@pytest.mark.slow
def test_a_decoder_that_is_told_does_better_in_a_strong_burst():
    profile = IdleProfile.bursts(quiet_rate=0.1, burst_rate=15, starts=[2], duration=6)
    run = {"distance": 5, "p": 0.002, "b_read": 30, "profile": profile, "total_time": 9}
    assumed = {"dt_low": 1, "dt_high": 1, "quiet_rate": 0.1, "burst_rate": 15, "burst_duration": 6}
    loops = [BurstMemory(policy=Feedback(controller=name, **assumed), **run) for name in ("steady", "blind")]
    stats = collect([BurstMemory(policy=Fixed(1), **run), *loops], max_shots=40_000, processes=1)
    (comparison,) = analysis.compare_policies(stats)
    steady = comparison.of("steady")[0].point
    assert sigmas_apart(steady.errors, 40_000, comparison.baseline.errors, 40_000) < 5
    assert comparison.decoder_gain.low > 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--burst-start 5 --burst-radius 3", "never ends"),
        ("--burst-start 5 --burst-decay 3 --burst-centre 1,1", "--burst-radius"),
        ("--burst-start 5 --burst-decay 3 --burst-radius 2 --burst-centre middle", "5,5"),
        ("--burst-start 5 --burst-decay 3 --burst-every 9", "--burst-start"),
        ("--burst-start 5 --burst-decay 3 --burst-seed 1", "--burst-seed"),
        ("--burst-every 0.01 --burst-decay 3", "past the limit"),
        ("--burst-start 5 --burst-decay 3 --burst-readout 0.6", "below 0.5"),
    ],
)
def test_bad_bursts_are_refused(cli, tmp_path, options, words):
    assert words in cli.refuses(LINE, "--dt 1", options, "--out", tmp_path)


@pytest.mark.parametrize(("version", "words"), [("2", "later release"), ('"one"', "write format = 1"), ('"1"', "")])
def test_a_burst_file_of_another_format_is_refused(tmp_path, version, words):
    (path := tmp_path / "b.toml").write_text(
        f"format = {version}\nidle_rate = 1\n[[burst]]\nrate = 3\nstart = 1\ndecay = 2"
    )
    with pytest.raises(InputError, match=words) if words else contextlib.nullcontext():
        assert IdleProfile.from_file(path).shaped[0].rate == 3
