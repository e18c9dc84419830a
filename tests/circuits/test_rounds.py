"""Finding the rounds, and the qubits that wait, in other people's circuits."""

import pytest
import stim
from helpers import CASES, matching_errors
from hypothesis import given
from hypothesis import strategies as st
from memories import QUBITS, Style, mid_out_memory, surface_memory, walking_memory

from qectempo.circuits import Coherence, InputError, RetimedMemory, UserCircuit, find_rounds, read_circuit, retime
from qectempo.circuits.retiming import WaitPlan, with_loop

DECAY = Coherence(68, 89)
WAIT = "PAULI_CHANNEL_1(0.00364957, 0.00364957, 0.00193696)"
RETIME = "--wait 10us --t1 300us --t2 300us --out"
PLAIN = Style(names=tuple(range(QUBITS)))
CONTROL = (CASES / "reference_qubit_control.stim").read_text()


def waits(circuit, **options):
    """The qubits of each wait, in order."""
    retimed = retime(circuit, wait=1, coherence=DECAY, **options).flattened()
    return [sorted(t.value for t in op.targets_copy()) for op in retimed if op.name == "PAULI_CHANNEL_1"]


def errors(circuit):
    model = circuit.detector_error_model(approximate_disjoint_errors=True, flatten_loops=True)
    return {str(e.targets_copy()): pytest.approx(e.args_copy()[0]) for e in model.flattened() if e.type == "error"}


@st.composite
def styles(draw):
    copies = draw(st.integers(1, 2))
    return Style(
        names=tuple(draw(st.permutations(range(QUBITS * copies + 5)))),
        axes=tuple(draw(st.permutations(range(3)) | st.just(()))),
        looped=draw(st.booleans()),
        ancillas=draw(st.sampled_from([8, 4, 3, 1])),
        z_first=draw(st.booleans()),
        split=draw(st.booleans()),
        copies=copies,
    )


@pytest.mark.slow
@given(styles(), st.sampled_from([2, 3, 5, 16]))
def test_rewriting_a_memory_changes_neither_its_rounds_nor_its_waits(style, rounds):
    circuit = surface_memory(style, rounds)
    data = sorted(style.names[copy * QUBITS + q] for copy in range(style.copies) for q in range(9))
    found = find_rounds(circuit)
    assert (found.count, found.waits) == (rounds, rounds - 1)
    assert waits(circuit) == [data] * (rounds - 1)
    by_hand = surface_memory(Style(names=tuple(range(QUBITS * 2)), copies=style.copies), rounds, wait=WAIT)
    assert {k: v.expected for k, v in errors(retime(circuit, wait=1, coherence=DECAY)).items()} == errors(by_hand)


@pytest.mark.parametrize(
    ("name", "rounds", "qubits"),
    [
        ("readout_before_first_round", 15, [0, 1, 2]),
        ("mpp_only_at_the_end", 15, [0, 1, 2]),
        ("heralded_start", 15, [0, 1, 2]),
        ("reference_qubit", 15, [0, 1, 2]),
        ("no_reset", 15, [0, 1, 2, 3, 4]),
        ("flag_twice_a_round", 4, [0, 1]),
        ("shared_ancillas_15_rounds", 15, list(range(9))),
    ],
)
def test_awkward_circuits(cli, tmp_path, name, rounds, qubits):
    found = cli.json("retime", CASES / f"{name}.stim", RETIME, tmp_path / "out.stim")
    assert (found["rounds"], found["waits"], found["waiting_qubits"]) == (rounds, rounds - 1, qubits)
    assert str(read_circuit(tmp_path / "out.stim").flattened()).count("PAULI_CHANNEL_1") == rounds - 1


def test_ancillas_that_are_not_reset_suffer_from_the_wait(cli, tmp_path):
    cli("retime", CASES / "no_reset.stim", RETIME, tmp_path / "out.stim")
    assert matching_errors(read_circuit(tmp_path / "out.stim"), 200_000) / 200_000 == pytest.approx(0.082, abs=0.003)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("MR(0.01) 3 4\n", "M(0.01) 3 4\nCX rec[-2] 3 rec[-1] 4\n"),  # An active reset.
        ("MR(0.01) 3 4\n", "M(0.01) 3 4\nR 3 4\n"),
        ("R 0 1 2 3 4\n", "R 0 1 2 3 4\nMPP Z0*Z1 Z1*Z2\n"),
        ("M(0.01) 0 1 2\n", "MPP Z0*Z1*Z2*Z3 Z1*Z3 Z2*Z3\n"),
        ("M(0.01) 0 1 2\n", "CX 0 1\nCX 0 1\nM(0.01) 0 1 2\n"),  # Gates on the data alone are no round.
        ("SHIFT_COORDS(0, 1)\n", ""),
    ],
)
def test_other_beginnings_resets_and_endings(old, new):
    assert waits(stim.Circuit(CONTROL.replace(old, new))) == [[0, 1, 2]] * 14


def test_repeated_readout():
    body = "CX 0 1 2 1\nREPEAT 20 {\nM(0.1) 1\n}\nDETECTOR rec[-1] rec[-2]\nDETECTOR rec[-1]\nR 1\n"
    assert waits(stim.Circuit(f"REPEAT 30 {{\n{body}}}\nM 0 2")) == [[0, 2]] * 29


def test_swaps_carry_the_state_to_other_qubits():
    there, back = "CX 0 1 2 1\nSWAP 0 1\nMR 0\nDETECTOR rec[-1]\n", "CX 1 0 2 0\nSWAP 0 1\nMR 1\nDETECTOR rec[-1]\n"
    assert waits(stim.Circuit(f"REPEAT 20 {{\n{there}{back}}}\nM 0 2")) == ([[1, 2], [0, 2]] * 20)[:-1]


def test_a_walking_circuit():
    assert waits(walking_memory(20)) == ([[1, 3, 5], [0, 2, 4]] * 20)[:-1]
    assert find_rounds(walking_memory(10**6)).count == 2 * 10**6


@pytest.mark.parametrize("timed", [True, False])
def test_each_layer_of_a_mid_out_circuit_is_a_round(timed):
    circuit = mid_out_memory(5, 8, timed=timed)
    assert find_rounds(circuit).count == 8
    # Nothing is reset, so every qubit holds a state. Stim also checks here that the detectors are deterministic.
    retimed = retime(circuit, wait=1, coherence=DECAY)
    assert retimed.detector_error_model(approximate_disjoint_errors=True).num_errors
    assert waits(circuit)[1:] == [list(range(25))] * 6


def halves(step):
    """Two checks that share an ancilla, with the time rising by `step` after each."""
    half = "CX {} 3 {} 3\nMR 3\nDETECTOR(0, 0) rec[-1]\nSHIFT_COORDS(0, " + str(step) + ")\n"
    return stim.Circuit(f"REPEAT 6 {{\n{half.format(0, 1)}{half.format(1, 2)}}}\nM 0 1 2")


def test_half_rounds_with_fractions_of_time_are_joined():
    assert find_rounds(halves(0.5)).count == 6


@pytest.mark.parametrize(
    ("circuit", "words"),
    [
        (halves(1), "measured in 2 readouts, but its detectors' time rises once in 1"),
        ("REPEAT 3 {\nREPEAT 2 {\nCX 0 1\nMR 1\nDETECTOR(0) rec[-1]\n}\nSHIFT_COORDS(1)\n}\nM 0", "once in 2"),
        ("REPEAT 3 {\nCX 0 3 1 3\nMR 3\nCX 1 3 2 3\nMR 3\n}\nM 0 1 2", "different checks in turn"),
        ("CX 0 1\nMR 1\nM 0", "measured twice"),
        ("MPP Z0*Z1\nMPP Z0*Z1", "MPP"),
        ("REPEAT 3 {\nCX 0 1\nMR 0 1\n}", "every qubit"),
        ("REPEAT 4 {\nCX 0 1\nMR 1\nR 0\n}\nM 0", "none holds the data"),
    ],
)
def test_doubt_is_refused_with_the_override(circuit, words):
    with pytest.raises(InputError, match=words) as refusal:
        find_rounds(stim.Circuit(str(circuit)))
    assert "TICK[qectempo-wait]" in str(refusal.value)


def test_a_bystander_in_a_noiseless_circuit_is_refused_until_the_qubits_are_named():
    circuit = read_circuit(CASES / "reference_qubit.stim").without_noise()
    with pytest.raises(InputError, match=r"qubit 5 .* `wait_qubits`"):
        find_rounds(circuit)
    assert waits(circuit, wait_qubits=[0, 5]) == [[0, 5]] * 14


def test_a_bare_qubit_beside_the_code_waits_if_it_is_noisy():
    extra = "X_ERROR(0.01) 9\nM 9\nOBSERVABLE_INCLUDE(1) rec[-1]"
    assert waits(stim.Circuit(f"{CONTROL}\n{extra}")) == [[0, 1, 2, 9]] * 14


def test_marks_settle_the_place_and_the_qubits(cli, tmp_path):
    text = "REPEAT 3 {\nCX 0 3 1 3\nMR 3\nCX 1 3 2 3\nMR 3\nMARK\n}\nM 0 1 2"
    marked = stim.Circuit(text.replace("MARK", "TICK[qectempo-wait]"))
    assert (find_rounds(marked).count, waits(marked)) == (3, [[0, 1, 2]] * 3)
    assert waits(stim.Circuit(text.replace("MARK", "I[qectempo-wait] 0 2"))) == [[0, 2]] * 3
    (path := tmp_path / "c.stim").write_text(text.replace("MARK", "TICK[nap]"))
    found = cli.json("retime --wait-tag nap --wait-qubits 1 2", path, RETIME, tmp_path / "out.stim")
    assert (found["rounds"], found["waits"], found["waiting_qubits"]) == (3, 3, [1, 2])
    assert "TICK[doze]" in cli.refuses("retime", path, "--wait-tag doze", RETIME, tmp_path / "out.stim")
    assert "qubit 7" in cli.refuses("retime", path, "--wait-tag nap --wait-qubits 7", RETIME, tmp_path / "out.stim")


def source(circuit, t1=300, t2=300):
    return UserCircuit(circuit=circuit, coherence=Coherence(t1, t2), cycle_time=1)


def generated(task, rounds):
    return stim.Circuit.generated(task, distance=3, rounds=rounds, after_clifford_depolarization=0.005)


@pytest.mark.parametrize(("task", "rounds"), [("surface_code:rotated_memory_x", 40), ("color_code:memory_xyz", 41)])
def test_a_resized_loop_is_what_the_generator_gives(task, rounds):
    user = source(generated(task, 14))
    assert user.nearest_rounds(40) == rounds  # The colour code's ending fits every third length.
    assert RetimedMemory(user, 1, rounds).circuit() == generated(task, rounds)


def test_an_ending_that_reaches_across_the_loop_keeps_its_length():
    circuit = stim.Circuit(CONTROL.replace("OBSERVABLE_INCLUDE(0) rec[-1]", "OBSERVABLE_INCLUDE(0) rec[-1] rec[-33]"))
    assert not source(circuit).is_resizable and source(circuit).nearest_rounds(100) == 15


@pytest.mark.parametrize("task", ["surface_code:rotated_memory_x", "repetition_code:memory"])
def test_a_flat_circuit_gets_its_loop_back(task):
    def flat(rounds):
        return stim.Circuit.generated(task, distance=3, rounds=rounds, after_clifford_depolarization=0.01).flattened()

    longer = RetimedMemory(source(flat(6)), 3, 11).circuit()
    assert longer.flattened() == RetimedMemory(source(flat(11)), 3).circuit()
    first, _, rest = str(flat(9)).rpartition("DEPOLARIZE2(0.01)")
    middle = len(first) * 3 // 4
    uneven = first[:middle] + first[middle:].replace("(0.01)", "(0.02)", 1) + "DEPOLARIZE2(0.01)" + rest
    assert not source(stim.Circuit(uneven)).is_resizable


def test_the_basis_is_read_from_the_logical_operator():
    x, z = (source(generated(f"surface_code:rotated_memory_{b}", 5), t1=300, t2=60) for b in "xz")
    assert (x.basis, z.basis) == ("X", "Z") and x.is_conjugate_to(z) and not z.is_conjugate_to(z)
    assert (x.unseen_share, z.unseen_share) == pytest.approx((1 / 6, 5 / 6))
    bell = "MPP X0*X1*X9 Z0*Z9\nOBSERVABLE_INCLUDE(0) rec[-2]\nOBSERVABLE_INCLUDE(1) rec[-1]\n"
    rounds = "REPEAT 4 {\nDEPOLARIZE1(0.01) 0 1\nCX 0 2 1 2\nMR 2\nDETECTOR rec[-1]\n}\n"
    both = source(stim.Circuit(bell + rounds + bell))
    assert (both.basis, both.unseen_share, both.rounds.references) == ("both", 0, (9,))


def test_deep_nesting_is_refused_before_stim_sees_it(cli, tmp_path):
    (path := tmp_path / "c.stim").write_text("REPEAT 1 {\n" * 100_000 + "M 0\n" + "}\n" * 100_000)
    assert "limit of 100 levels" in cli.refuses("collect", path, "--max-shots 1 --out", tmp_path / "s.csv")
    path.write_text("# {\nTICK[{]\nREPEAT 2 {\nH 0\n}\n" * 200)
    assert read_circuit(path).num_ticks == 200


@pytest.mark.parametrize("name", ["pattern_memory_x", "pattern_memory_z", "x_then_z", "ends_mid_pattern"])
def test_rolling_a_loop_changes_nothing_else(name):
    flat = read_circuit(CASES / f"{name}.stim").flattened()
    assert with_loop(flat, WaitPlan(flat).round_starts).flattened() == flat
