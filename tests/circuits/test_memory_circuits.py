import math

import numpy as np
import pytest
import sinter
import stim
from hypothesis import given
from hypothesis import strategies as st

from qectempo.circuits import InputError, Memory, Patch, PhenomenologicalNoise, Schedule, memory_circuit

POINT = {"distance": 3, "p": 0.01, "idle_rate": 2, "interval": 0.5, "rounds": 4}


def test_literal_circuit():
    circuit = Memory(**POINT, b_read=2).circuit()
    assert 1 - 0.99 * math.exp(-0.01) == pytest.approx(0.0198507, abs=1e-7)
    assert circuit[9:] == stim.Circuit("""
        R 0 1 2 3 4 5 6 7 8
        TICK
        MPP Z4*Z1*Z3*Z0 Z5*Z2 Z6*Z3 Z8*Z5*Z7*Z4
        TICK
        REPEAT 4 {
            X_ERROR(0.0198507) 0 1 2 3 4 5 6 7 8
            MPP(0.02) Z4*Z1*Z3*Z0 Z5*Z2 Z6*Z3 Z8*Z5*Z7*Z4
            DETECTOR(2, 2, 0) rec[-4] rec[-8]
            DETECTOR(6, 2, 0) rec[-3] rec[-7]
            DETECTOR(0, 4, 0) rec[-2] rec[-6]
            DETECTOR(4, 4, 0) rec[-1] rec[-5]
            SHIFT_COORDS(0, 0, 1)
            TICK
        }
        M(0.02) 0 1 2 3 4 5 6 7 8
        DETECTOR(2, 2, 0) rec[-5] rec[-8] rec[-6] rec[-9] rec[-13]
        DETECTOR(6, 2, 0) rec[-4] rec[-7] rec[-12]
        DETECTOR(0, 4, 0) rec[-3] rec[-6] rec[-11]
        DETECTOR(4, 4, 0) rec[-1] rec[-4] rec[-2] rec[-5] rec[-10]
        OBSERVABLE_INCLUDE(0) rec[-9] rec[-8] rec[-7]
    """)


@pytest.mark.parametrize("noise", ["bitflip", "depolarizing"])
@pytest.mark.parametrize("basis", "XZ")
@pytest.mark.parametrize("d", [3, 5, 7, 9, 11])
def test_shortest_error_has_weight_d(d, basis, noise):
    circuit = Memory(**POINT | {"distance": d, "rounds": d}, basis=basis, noise=noise).circuit()
    assert len(circuit.shortest_graphlike_error()) == d


@pytest.mark.parametrize("basis", "XZ")
def test_depolarizing_model_equals_stims_generator(basis):
    def errors(circuit):
        where = circuit.get_detector_coordinates()
        found = {}
        for error in circuit.flattened().detector_error_model():
            if error.type == "error":
                key = frozenset(
                    tuple(where[t.val]) if t.is_relative_detector_id() else "L" for t in error.targets_copy()
                )
                found[key] = error.args_copy()[0]
        return found

    ours = errors(Memory(**POINT | {"distance": 5}, noise="depolarizing", basis=basis).circuit())
    theirs = errors(
        stim.Circuit.generated(
            f"surface_code:rotated_memory_{basis.lower()}",
            distance=5,
            rounds=4,
            before_round_data_depolarization=0.0198507,
            before_measure_flip_probability=0.01,
        )
    )
    # Stim starts from a product state, so its first round lacks the other sector.
    later = {key for key in theirs if all(c == "L" or c[2] >= 2 for c in key)}
    assert len(later) > 150
    assert {key: ours[key] for key in later} == pytest.approx({key: theirs[key] for key in later})


def test_checks_commute_with_each_other_and_the_logicals():
    patch = Patch(7)
    xs = [set(c.qubits) for c in patch.checks("X")] + [set(patch.logical("X"))]
    zs = [set(c.qubits) for c in patch.checks("Z")] + [set(patch.logical("Z"))]
    assert [(i, j) for i, x in enumerate(xs) for j, z in enumerate(zs) if len(x & z) % 2] == [(24, 24)]


def test_stretches_are_repeat_blocks():
    schedule = Schedule.from_rounds(intervals=[2] * 50 + [0.5] * 30 + [1], exposures=[0.1] * 50 + [3] * 30 + [0.2])
    circuit = memory_circuit(distance=3, schedule=schedule, noise=PhenomenologicalNoise(p=0.01))
    assert [op.repeat_count for op in circuit if isinstance(op, stim.CircuitRepeatBlock)] == [50, 30]
    faults = [op.gate_args_copy()[0] for op in circuit.flattened() if op.name == "X_ERROR"]
    assert faults[49:51] == pytest.approx([1 - 0.99 * math.exp(-0.001), 1 - 0.99 * math.exp(-0.03)], rel=1e-5)
    assert len(str(Memory(**POINT | {"rounds": 1_000_000}).circuit())) < 1500


@given(p=st.floats(1e-9, 0.05), rate=st.floats(0, 3), dt=st.floats(1e-6, 3), rounds=st.integers(1, 10**6))
def test_sinter_recovers_the_metadata_exactly(p, rate, dt, rounds):
    memory = Memory(distance=np.int64(5), p=np.float64(p), idle_rate=rate, interval=dt, rounds=rounds)
    assert repr(sinter.comma_separated_key_values(memory.file_name())) == repr(memory.metadata())


def test_metadata_has_the_time_really_run():
    memory = Memory(distance=3, p=0.01, idle_rate=1, interval=0.3, total_time=10)
    assert (memory.metadata()["r"], memory.metadata()["T"]) == (33, 9.9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"distance": 4}, "odd"),
        ({"distance": 1}, "3 or more"),
        ({"distance": 1001}, "limit"),
        ({"p": -0.1}, "`p` is -0.1"),
        ({"p": 0.5}, "maximum"),
        ({"idle_rate": math.nan}, "`idle_rate` is nan"),
        ({"interval": 0}, "above zero"),
        ({"interval": 40}, "maximum of 0.5"),
        ({"interval": 80, "noise": "depolarizing"}, "maximum of 0.75"),
        ({"b_read": 50}, "b_read"),
        ({"rounds": 2.5}, "whole number"),
        ({"rounds": 10**9}, "limit"),
        ({"basis": "Y"}, "X, Z"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(InputError, match=message):
        Memory(**POINT | change)
