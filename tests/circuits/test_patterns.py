"""Circuits whose rounds do not all measure the same checks."""

import re

import pytest
import stim
from helpers import CASES

from qectempo.circuits import Coherence, InputError, UserCircuit, find_rounds, read_circuit, retime
from qectempo.studies import optimize_circuit

TIMES = {"t1": "68us", "t2": "89us", "cycle_time": "1us", "max_seconds": 0.01, "processes": 1}


def case(name):
    return read_circuit(CASES / f"{name}.stim")


@pytest.mark.parametrize(
    ("name", "rounds", "data"),
    [
        ("pattern_memory_x", 12, 9),
        ("pattern_memory_z", 12, 9),
        ("alternating_checks", 12, 5),
        ("ends_mid_pattern", 13, 5),
    ],
)
def test_a_wait_follows_each_readout(cli, tmp_path, name, rounds, data):
    found = cli.json("retime", CASES / f"{name}.stim", "--wait 2us --t1 68us --t2 89us --out", tmp_path / "out.stim")
    assert (found["rounds"], found["waits"]) == (rounds, rounds - 1)
    waits = [op for op in read_circuit(tmp_path / "out.stim") if op.name == "PAULI_CHANNEL_1"]
    assert [[target.value for target in op.targets_copy()] for op in waits] == [list(range(data))] * (rounds - 1)


def without_times(circuit):
    return stim.Circuit(re.sub(r"DETECTOR\([^)]*\)", "DETECTOR", str(circuit)))


def test_a_pattern_needs_neither_times_nor_detectors():
    assert find_rounds(without_times(case("ends_mid_pattern"))).count == 13
    assert find_rounds(stim.Circuit(re.sub(r"DETECTOR.*", "", str(case("pattern_memory_z"))))).count == 12
    assert find_rounds(without_times(case("alternating_checks"))).count == 6  # Each half has half of the checks.


@pytest.mark.parametrize("gates", ["ancillas", "products"])
def test_three_kinds_of_check_in_turn_are_read_alike_in_any_gate_set(gates):
    """The order is that of the honeycomb code, which repeats only after six layers."""
    lines = []
    for time, kind in enumerate([0, 1, 2, 0, 2, 1] * 5):
        by_ancilla = f"CX {kind} {4 + kind} {kind + 1} {4 + kind}\nMR(0.01) {4 + kind}"
        lines += [
            by_ancilla if gates == "ancillas" else f"MPP(0.01) Z{kind}*Z{kind + 1}",
            f"DETECTOR(0, {time}) rec[-1]",
        ]
    assert find_rounds(stim.Circuit("\n".join([*lines, "M 0 1 2 3", "OBSERVABLE_INCLUDE(0) rec[-1]"]))).count == 30


def test_a_looped_pattern():
    short, long = "CX 0 3 1 3\nMR(0.01) 3\nDETECTOR rec[-1]", "CX 0 3 1 4 1 3 2 4\nMR(0.01) 3 4\nDETECTOR rec[-1]"
    circuit = stim.Circuit(f"REPEAT 1000 {{\n{short}\n{short}\n{long}\n}}\nM 0 1 2\nOBSERVABLE_INCLUDE(0) rec[-1]")
    retimed = retime(circuit, wait=1, coherence=Coherence(68, 89))
    assert find_rounds(circuit).count == 3000 and str(retimed.flattened()).count("PAULI_CHANNEL_1") == 2999


@pytest.mark.slow
def test_two_memories_are_added_only_if_they_are_one_schedule():
    x, z = case("pattern_memory_x"), case("pattern_memory_z")
    result = optimize_circuit([x, z], **TIMES)
    assert result.basis == "both" and sum("has 12 rounds" in note for note in result.notes) == 2
    patterns = (UserCircuit(circuit=each, coherence=Coherence(68, 89), cycle_time=1).gate_pattern() for each in (x, z))
    assert [list(map(len, pattern)) for pattern in patterns] == [[24, 12]] * 2
    plain = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=3, rounds=12, after_clifford_depolarization=0.003
    )
    with pytest.raises(InputError, match="different schedules, with a mean of 18 and of 24"):
        optimize_circuit([x, plain], **TIMES)
