import pytest
import stim
from helpers import SHARED, matching_errors, needs_real_files, sigmas_apart

from qectempo.circuits import Coherence, exact_text, find_rounds, retime

DECAY = Coherence(68, 89)
WAIT = "PAULI_CHANNEL_1(0.00364957, 0.00364957, 0.00193696)"
TIMES = "--t1 68us --t2 89us"


def generated(task="surface_code:rotated_memory_x", rounds=6):
    return stim.Circuit.generated(task, distance=3, rounds=rounds, after_clifford_depolarization=0.005)


def test_against_a_literal_circuit_with_gaps_sweep_bits_and_separate_resets():
    text = """
        RX 3 20
        CX sweep[0] 3
        CZ 7 3 7 20
        M 7
        R 7
        X_ERROR(0.01) 3
        {wait}
        H 3
        CZ 7 3 7 20
        M 7
        MX 3 20
    """
    assert retime(stim.Circuit(text.format(wait="")), wait=1, coherence=DECAY) == stim.Circuit(
        text.format(wait=f"{WAIT} 3 20")
    )


@pytest.mark.parametrize(
    "task", ["surface_code:rotated_memory_x", "surface_code:unrotated_memory_z", "color_code:memory_xyz"]
)
def test_loops_stay_and_agree_with_the_flat_circuit(task):
    circuit = generated(task)
    looped, flat = (retime(c, wait=1, coherence=DECAY) for c in (circuit, circuit.flattened()))
    assert looped.flattened() == flat and "REPEAT" in str(looped)
    assert sum(op.name == "PAULI_CHANNEL_1" for op in flat) == find_rounds(circuit).count - 1 == 5
    assert stim.Circuit("\n".join(x for x in str(flat).splitlines() if "PAULI_CHANNEL" not in x)) == circuit.flattened()
    assert retime(circuit, wait=0, coherence=DECAY) == circuit


@pytest.mark.parametrize("tail", ["", "X 0 2"])
@pytest.mark.parametrize("loops", ["REPEAT 6 {{\n{}\n}}", "REPEAT 2 {{\nREPEAT 3 {{\n{}\n}}\n}}"])
def test_a_loop_that_holds_every_round_is_peeled(loops, tail):
    circuit = stim.Circuit(loops.format(f"CX 0 1 2 1\nMR 1\n{tail}") + "\nM 0 2")
    result = retime(circuit, wait=1, coherence=DECAY)
    assert result.flattened() == retime(circuit.flattened(), wait=1, coherence=DECAY)
    assert str(result.flattened()).count("PAULI") == 5 and "REPEAT" in str(result)


def test_a_million_rounds_stay_small():
    assert len(str(retime(generated(rounds=10**6), wait=1, coherence=DECAY))) < 5000


def test_the_command_keeps_every_digit_and_tag(cli, tmp_path):
    text = (
        "REPEAT[loop] 3 {\nCX 0 1\nX_ERROR[a(b)\\C](0.0123456789012) 0\nMR 1\nDETECTOR(1.23456789, 0) rec[-1]\n}\nM 0"
    )
    assert stim.Circuit(exact_text(stim.Circuit(text))) == stim.Circuit(text)
    (tmp_path / "in.stim").write_text(text, encoding="utf-16")
    found = cli.json("retime", tmp_path / "in.stim", "--wait 0", TIMES, "--out", tmp_path / "out.stim")
    assert (found["rounds"], found["data_qubits"]) == (3, [0])
    assert stim.Circuit.from_file(tmp_path / "out.stim") == stim.Circuit(text)
    assert "overwrite" in cli.refuses(
        "retime", tmp_path / "in.stim", "--wait 1us", TIMES, "--out", tmp_path / "in.stim"
    )


@pytest.mark.slow
@needs_real_files
@pytest.mark.parametrize(("pattern", "before", "after"), [("*si1000*", 1075, 19_767), ("*d5*noisy*", 113_841, 183_270)])
def test_reference_values(cli, tmp_path, pattern, before, after):
    path = next((SHARED / "circuits").glob(pattern))
    for wait, expected in (("0us", before), ("2us", after)):
        cli("retime", path, "--wait", wait, TIMES, "--out", tmp_path / "out.stim")
        errors = matching_errors(stim.Circuit.from_file(tmp_path / "out.stim"), 50_000)
        assert sigmas_apart(errors, 50_000, expected, 10**6) < 4


def test_optimize_refuses_a_circuit_that_cannot_fail_or_does_not_wait(cli, tmp_path):
    text = "REPEAT 3 {\nX_ERROR(0.1) 0\nCX 0 1 0 2 0 3\nMR 1 2 3\nTICK\n}\n"
    text += "DETECTOR rec[-1]\nDETECTOR rec[-2]\nDETECTOR rec[-3]\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    (tmp_path / "c.stim").write_text(text)
    line = f"optimize {TIMES} --cycle-time 1us --circuit"
    assert "makes a logical error" in cli.refuses(line, tmp_path / "c.stim", "--out", tmp_path)
    generated().without_noise().to_file(tmp_path / "c.stim")
    assert "do not wait" in cli.refuses(line, tmp_path / "c.stim", "--out", tmp_path)
