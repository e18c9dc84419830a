"""Any code, schedule, noise and decoder run together, unless the manual's table says why not."""

import runpy

import numpy as np
import pytest
from helpers import ROOT, matching_errors, sigmas_apart
from hypothesis import given, settings
from hypothesis import strategies as st

from qectempo.circuits import (
    PAPER_WILLOW,
    WILLOW,
    ColourCode,
    DeviceNoise,
    Feedback,
    IdleProfile,
    InputError,
    Leakage,
    Memory,
    Oracle,
    Patch,
    PhenomenologicalNoise,
    RepetitionCode,
    ScaledNoise,
    ShapedBurst,
    ToricCode,
)
from qectempo.sinter_tasks import collect, make_task
from qectempo.sinter_tasks.control import ClosedLoop
from qectempo.sinter_tasks.rare import ReplicaTask

pytestmark = pytest.mark.filterwarnings("ignore::qectempo.circuits.QectempoWarning")
UnrotatedPatch = runpy.run_path(str(ROOT / "examples" / "own_code.py"))["UnrotatedPatch"]


def loop(controller, **settings):
    assumed = {"dt_low": 2, "dt_high": 1, "quiet_rate": 1, "burst_rate": 4, "burst_duration": 4}
    return Feedback(controller=controller, settings=settings, **assumed)


BURST = IdleProfile.bursts(quiet_rate=1, burst_rate=4, starts=[6], duration=4)
LOCAL = IdleProfile(1, shaped=(ShapedBurst(rate=4, start=6, decay=2, radius=3, centre=(2, 2)),))
HYPEREDGES = "a code that matching does not suit"
# Each choice is under the names of the features that it has, as the manual's table has them.
CODES = {
    "square": Patch(3),
    "long": Patch(3, 5),
    "chain": RepetitionCode(3),
    "own": UnrotatedPatch(3),
    "a code with no boundary": ToricCode(3),
    HYPEREDGES: ColourCode(5),
}
ROUNDS = {"plain": {}, "no reset": {"reset": False}, "a pattern": {"pattern": "Z,XZ"}}
SCHEDULES = {
    "equal": {"interval": 2},
    "open": {"profile": BURST, "policy": Oracle(dt_low=2, dt_high=1)},
    "local": {"profile": LOCAL, "interval": 2},
    "a closed loop; llr": {"profile": BURST, "policy": loop("llr", W=2, theta=0.05)},
    "a closed loop; bayes": {"profile": LOCAL, "policy": loop("bayes")},
    "a closed loop; planner": {"profile": BURST, "policy": loop("planner", recheck=0.4)},
}
NOISES = {
    "phenomenological noise; bit flips": PhenomenologicalNoise(p=0.01),
    "phenomenological noise; depolarizing": PhenomenologicalNoise(p=0.01, model="depolarizing"),
    "si1000": ScaledNoise(model="si1000", p=0.002),
    "device": DeviceNoise(PAPER_WILLOW.replace(cycle_time=1.2), "cycles"),
    "soft readout": DeviceNoise(PAPER_WILLOW.replace(cycle_time=1.2, soft_readout=True), "cycles"),
    "leakage": DeviceNoise(WILLOW.replace(cycle_time=1.2), "cycles"),
    "leakage; soft readout": DeviceNoise(
        WILLOW.replace(cycle_time=1.2, soft_readout=True, leakage_flags=True), "cycles"
    ),
}
DECODERS = {
    "plain": "qectempo",
    "correlated matching": "qectempo-correlated",
    "another decoder; PyMatching; whole": "pymatching",
    "another decoder; PyMatching; in windows": "windowed-pymatching",
    "another decoder; belief propagation": "qectempo-bposd",
}
METHODS = ("a count", "a rare-event estimate")
AXES = (CODES, ROUNDS, SCHEDULES, NOISES, DECODERS, METHODS)
SHOTS = 2000


def rules():
    """The pairs of features that the manual says are refused, each with words of its message."""
    page = (ROOT / "docs" / "features.md").read_text(encoding="utf-8").partition("## What is refused")[2]
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in page.splitlines() if line.startswith("|")]
    return {(first, second): message.strip("“”") for first, second, message, _ in rows[2:]}


def run(code, rounds, schedule, noise, decoder, method):
    memory = Memory(code=CODES[code], noise=NOISES[noise], total_time=16, **ROUNDS[rounds], **SCHEDULES[schedule])
    task = make_task(memory, decoder=DECODERS[decoder])
    if method != "a count":
        task = ReplicaTask(task)
    (stat,) = collect([task], max_shots=SHOTS if method == "a count" else 1, processes=1, seed=0)
    return memory, stat


@pytest.mark.slow
@settings(max_examples=60)
@given(st.tuples(*(st.sampled_from(list(axis)) for axis in AXES)))
def test_a_draw_runs_or_is_refused_by_a_rule_of_the_manual(draw):
    features = {feature for choice in draw for feature in choice.split("; ")}
    broken = [message for pair, message in rules().items() if features.issuperset(pair)]
    if broken:
        with pytest.raises(InputError) as refusal:
            run(*draw)
        assert any(message in str(refusal.value) for message in broken)
        return
    memory, stat = run(*draw)
    assert stat.shots == (SHOTS if "a count" in features else 1)
    if "a count" in features and not features & {"a closed loop", "leakage", "soft readout", HYPEREDGES}:
        stock = matching_errors(memory.circuit(), SHOTS)
        errors = max(stat.errors, stock) if "correlated matching" in features else stat.errors
        assert abs(errors - stock) <= 5 * (errors + stock) ** 0.5


@pytest.mark.slow
@pytest.mark.parametrize("pair", rules(), ids=" with ".join)
def test_each_rule_of_the_manual_is_one_that_holds(pair):
    plain = ["square", "plain", "equal", "si1000", "plain", "a count"]
    draw = [next((x for x in axis if set(pair) & set(x.split("; "))), y) for axis, y in zip(AXES, plain, strict=True)]
    with pytest.raises(InputError, match=rules()[pair]):
        run(*draw)


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind",
    [
        {"code": Patch(3, 5), "reset": False, "basis": "X"},
        {"code": Patch(3), "pattern": "X,X,XZ"},
        {"code": Patch(5, 3), "pattern": "X,Z", "reset": False},
        {"code": RepetitionCode(3), "reset": False},
        {"code": UnrotatedPatch(3)},
    ],
    ids=["no reset", "pattern", "both", "chain", "own code"],
)
def test_a_closed_loop_that_never_reacts_fails_as_its_circuit_does_under_stock_matching(kind):
    run = {"noise": ScaledNoise(model="si1000", p=0.003), "profile": IdleProfile(1), "total_time": 26} | kind
    steady = Feedback(controller="steady", dt_low=2, dt_high=2, quiet_rate=1, burst_rate=3, burst_duration=5)
    stored = Memory.from_circuit(Memory(policy=steady, **run).circuit())
    ours = ClosedLoop(stored).count(30_000, np.random.default_rng(0)).errors
    assert sigmas_apart(ours, 30_000, matching_errors(Memory(interval=2, **run).circuit(), 30_000), 30_000) < 5


def test_a_block_fails_if_any_of_its_logical_qubits_does():
    memory = Memory(code=ToricCode(3), p=0.03, idle_rate=1, interval=1, rounds=3)
    assert memory.circuit().num_observables == memory.metadata()["observables"] == 2
    (stat,) = collect([memory], max_shots=20_000, processes=1, seed=0)
    assert sigmas_apart(stat.errors, 20_000, matching_errors(memory.circuit(), 20_000), 20_000) < 5


@pytest.mark.slow
def test_a_shots_own_weights_are_matched_on_a_torus_as_pymatching_does():
    noise = ScaledNoise(model="uniform", p=0.002, leakage=Leakage(gate_leakage=1e-9, leakage_removal=1))
    memory = Memory(code=ToricCode(3), noise=noise, interval=1, rounds=6)
    (stat,) = collect([memory], max_shots=40_000, processes=1, seed=0)
    assert sigmas_apart(stat.errors, 40_000, matching_errors(memory.circuit(), 40_000), 40_000) < 5
