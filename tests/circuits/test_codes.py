"""Codes, with and without resets, against Stim's generator and against what their error models must be."""

import runpy
from dataclasses import dataclass

import pytest
import stim
from helpers import ROOT, error_table, model_of
from hypothesis import given
from hypothesis import strategies as st

from qectempo.circuits import (
    CircuitMemory,
    DeviceNoise,
    InputError,
    Memory,
    Patch,
    RepetitionCode,
    Rule,
    ScaledNoise,
    Schedule,
    Wait,
    memory_circuit,
)
from qectempo.circuits.devices import PAPER_WILLOW
from qectempo.circuits.experiments import needs_noiseless_ends

UnrotatedPatch = runpy.run_path(ROOT / "examples" / "own_code.py")["UnrotatedPatch"]
UNIFORM = ScaledNoise(model="uniform", p=0.004)
NOISES = [UNIFORM, ScaledNoise(model="si1000", p=0.001), DeviceNoise(PAPER_WILLOW.replace(cycle_time=1.2), "cycles")]
STIMS_NOISES = (
    "after_clifford_depolarization",
    "before_round_data_depolarization",
    "before_measure_flip_probability",
    "after_reset_flip_probability",
)
odd = st.sampled_from([3, 5, 7])
codes = st.one_of(
    st.builds(Patch, odd, odd),
    st.builds(RepetitionCode, odd, st.sampled_from("XZ")),
    st.builds(UnrotatedPatch, st.sampled_from([2, 3, 4])),
)


def by_first_and_last_coordinate(table):
    return {frozenset(x if x == "L" else (x[0], x[-1]) for x in key): p for key, p in table.items()}


@pytest.mark.parametrize(("distance", "rounds"), [(3, 1), (5, 2), (9, 7)])
def test_the_repetition_code_is_stims(distance, rounds):
    noise = dict.fromkeys(STIMS_NOISES, UNIFORM.p)
    theirs = stim.Circuit.generated("repetition_code:memory", distance=distance, rounds=rounds, **noise)
    ours = CircuitMemory(code="repetition", distance=distance, noise=UNIFORM, interval=1, rounds=rounds).circuit()
    assert ours.num_qubits == theirs.num_qubits
    expected = by_first_and_last_coordinate(error_table(theirs))
    assert by_first_and_last_coordinate(error_table(ours)) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("noise", [*NOISES, None])
@pytest.mark.parametrize(("basis", "distance"), [("Z", 3), ("X", 7)])
def test_a_3x7_patch(noise, basis, distance):
    run = {"distance": "3x7", "basis": basis, "interval": 2, "rounds": 3}
    memory = CircuitMemory(noise=noise, **run) if noise else Memory(p=0.01, idle_rate=1, noise="depolarizing", **run)
    assert len(memory.circuit().shortest_graphlike_error()) == distance
    assert memory.circuit().num_qubits == (41 if noise else 21)
    assert [memory.metadata()[key] for key in ("d", "d_bit", "d_phase")] == [3, 3, 7]


@pytest.mark.slow
@given(codes, st.sampled_from(NOISES), st.booleans(), st.lists(st.sampled_from([1, 2.5]), min_size=1, max_size=6))
def test_every_code_has_deterministic_detectors_and_its_full_distance(code, noise, reset, intervals):
    schedule = Schedule.from_rounds(intervals=intervals, exposures=intervals, reset=reset)
    for basis in code.bases:
        circuit = memory_circuit(code=code, schedule=schedule, noise=noise, basis=basis)
        events, flips = circuit.without_noise().compile_detector_sampler().sample(64, separate_observables=True)
        assert not events.any() and not flips.any()
        own, rounds = len(code.checks(basis)), len(intervals)
        assert circuit.num_detectors == 2 * own + len(code.all_checks) * (rounds - 1)
        assert len(model_of(circuit).shortest_graphlike_error()) == code.distances[basis]


@pytest.mark.parametrize(("reset", "apart"), [(True, 1), (False, 2)])
def test_without_resets_a_wrong_readout_fires_detectors_two_rounds_apart(reset, apart):
    class WrongReadouts(ScaledNoise):
        def rules(self):
            return {"H": Rule(), "CZ": Rule(), "R": Rule(), "M": Rule(flip=0.01)}

    noise = WrongReadouts(model="si1000", p=0.001, idle_rate=0)
    circuit = CircuitMemory(code=RepetitionCode(3), noise=noise, interval=1, rounds=8, reset=reset).circuit()
    in_the_bulk = [sorted(key) for key in error_table(circuit) if "L" not in key and 0 < min(key)[2] < 6]
    assert {last[2] - first[2] for first, last in in_the_bulk} == {apart}
    assert sum(op.name == "R" for op in circuit.flattened()) == (8 if reset else 1)


@pytest.mark.parametrize("reset", [True, False])
def test_a_channel_that_adds_records_leaves_the_detectors_whole(reset):
    @dataclass(frozen=True, kw_only=True)
    class Erasing(ScaledNoise):
        channel: str = "HERALDED_ERASE"

        def rules(self):
            # An erasure leaves a qubit fully mixed, as depolarizing with three quarters of its probability does.
            loss = [(self.channel, (0.004 if self.channel == "HERALDED_ERASE" else 0.003,))]
            return {"H": Rule(after=loss, idle=loss), "CZ": Rule(), "R": Rule(), "M": Rule(after=loss, idle=loss)}

    def circuit(channel):
        noise = Erasing(model="si1000", p=0.001, channel=channel)
        return CircuitMemory(distance=3, noise=noise, interval=2, rounds=7, reset=reset).circuit()

    heralded, plain = circuit("HERALDED_ERASE"), circuit("DEPOLARIZE1")
    assert heralded.num_measurements > 2 * plain.num_measurements
    ours, expected = (error_table(each) for each in (heralded, plain))
    assert ours == pytest.approx(expected, rel=0.01)


def test_the_layers_of_a_round_last_its_interval():
    timed = CircuitMemory(distance=3, noise=DeviceNoise(PAPER_WILLOW), interval="3us", rounds=4).timed_circuit()
    block = timed.blocks[-1]
    assert block.wait.duration + sum(layer.duration for layer in block.cycle) == pytest.approx(3)
    assert [layer.duration for layer in timed.layers() if isinstance(layer, Wait)] == pytest.approx([3 - 1.108] * 4)


def test_noiseless_ends_leave_only_the_rounds_to_fail():
    poor_readout = DeviceNoise(PAPER_WILLOW.replace(readout_error=0.08), "cycles")
    assert needs_noiseless_ends(poor_readout, Patch(5), "Z", reset=True)
    assert not any(needs_noiseless_ends(noise, Patch(5), "XZ", reset=True) for noise in NOISES)
    run = {"code": RepetitionCode(3), "noise": poor_readout, "interval": 1, "rounds": 3}
    memories = [CircuitMemory(noiseless_ends=choice, **run) for choice in (False, True)]
    noisy, perfect = (max(p for key, p in error_table(each.circuit()).items() if "L" in key) for each in memories)
    assert perfect < 0.02 < 0.08 < noisy
    assert memories[0].file_name() != memories[1].file_name()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"distance": "4x7"}, "two odd distances"),
        ({"distance": "3x"}, "a shape like 3x7"),
        ({"distance": "3x7", "code": "repetition"}, "one distance and no shape"),
        ({"code": RepetitionCode(3, "X"), "basis": "Z"}, "guards only the X basis"),
        ({"code": Patch(3), "distance": 5}, "leave the distance out"),
        ({"code": "floquet", "distance": 3}, "surface"),
    ],
)
def test_an_impossible_code_is_refused_with_its_cause(arguments, words):
    with pytest.raises(InputError, match=words):
        CircuitMemory(noise=UNIFORM, interval=1, rounds=3, **arguments)
