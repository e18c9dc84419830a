"""Heralds, analog values, flags and correlations, through the one decoder."""

import itertools
import math
import re

import numpy as np
import pymatching
import pytest
import sinter
import stim
from helpers import CASES, RELEASED, matching_errors, sigmas_apart
from scipy.stats import norm

from qectempo.circuits import InputError, Memory, PhenomenologicalNoise, read_circuit, read_device
from qectempo.circuits.noise import soft_decay, with_soft_readout
from qectempo.sinter_tasks import collect, make_task, tasks_from_files
from qectempo.sinter_tasks.own_weights import WeightedMemory
from qectempo.sinter_tasks.rare import ReplicaTask

pytestmark = pytest.mark.filterwarnings("ignore::qectempo.circuits.QectempoWarning")


def errors(circuit, shots, **options):
    memory, rng = WeightedMemory(circuit, **options), np.random.default_rng(1)
    return sum(memory.count(min(1000, shots - done), rng).errors for done in range(0, shots, 1000))


def collected(circuit, shots, decoder="qectempo", **options):
    return collect([circuit], max_shots=shots, processes=1, seed=0, decoder=decoder, **options)[0]


def erased_chain(p):
    return stim.Circuit((CASES / "erasure.stim").read_text().replace("0.002", str(p)))


def with_erasures(circuit, p):
    """In place of the data's depolarizing at the start of each round, and with its detectors moved to match."""
    lines, shift = [], 0
    for line in str(circuit).splitlines():
        if found := re.match(r"\s*DEPOLARIZE1\(0.123\) (.*)", line):
            shift = len(found[1].split())
            lines += [f"HERALDED_ERASE({p}) {found[1]}", *(f"DETECTOR rec[-{k + 1}]" for k in range(shift))]
        elif "rec[" in line and not lines[-1].startswith("HERALDED") and not is_last(lines):
            checks = shift - 1
            lines.append(re.sub(r"rec\[-(\d+)\]", lambda m: f"rec[-{int(m[1]) + shift * (int(m[1]) > checks)}]", line))  # noqa: B023
        else:
            lines.append(line)
    return stim.Circuit("\n".join(lines))


def is_last(lines):
    return any(re.match(r"M[ (]", line) for line in lines)


def erased_memory(d, rounds, erasure):
    plain = stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=d,
        rounds=rounds,
        before_round_data_depolarization=0.123,
        after_clifford_depolarization=0.003,
    )
    return with_erasures(plain, erasure)


def test_heralds_are_used_by_default():
    p, shots = 0.3, 100_000
    expected = shots * p**3 / 2  # Only a chain that is all erased fails, and then half the time.
    assert abs(collected(erased_chain(p), shots).errors - expected) < 5 * math.sqrt(expected)
    assert collected(erased_chain(p), shots, "pymatching").errors > 2 * expected


def test_shots_that_were_decoded_without_their_heralds_are_not_resumed(tmp_path):
    erased_chain(0.3).to_file(tmp_path / "p=0.3.stim")
    (task,) = tasks_from_files(tmp_path)
    old = sinter.TaskStats(task.strong_id(), task.decoder, task.json_metadata, shots=100, errors=6)
    (tmp_path / "s.csv").write_text(f"{sinter.CSV_HEADER}\n{old.to_csv_line()}\n")
    with pytest.raises(InputError, match="without their heralds"):
        collect([task], max_shots=200, processes=1, out=tmp_path / "s.csv")
    with pytest.raises(InputError, match="no heralds"):
        collect([ReplicaTask(task)], max_shots=1, processes=1)


@pytest.mark.slow
def test_heralds_and_analog_values_in_windows_fail_as_in_one_history():
    noise = PhenomenologicalNoise(p=0.008, b_read=3, soft_readout=True)
    for circuit in (erased_memory(3, 300, 0.02), Memory(distance=5, noise=noise, interval=0.2, rounds=400).circuit()):
        windowed, whole = (errors(circuit, 2000, windowed=each) for each in (True, False))
        assert 50 < whole < 900 and sigmas_apart(windowed, 2000, whole, 2000) < 2
        assert windowed < 0.8 * matching_errors(circuit, 2000)


def papers_model(soft):
    noise = PhenomenologicalNoise(p=0.01, b_read=2, idle_rate=0, soft_readout=soft)
    return Memory(distance=5, noise=noise, interval=1, rounds=10)


def test_soft_readout_gives_the_values_of_an_independent_simulation():
    for soft, expected in ((False, 744), (True, 258)):
        stat = collected(papers_model(soft), 200_000)
        assert sigmas_apart(stat.errors, stat.shots, expected, 40_000) < 3
        assert ("soft_readout" in stat.json_metadata) == soft
    assert sigmas_apart(collected(papers_model(True), 40_000, "pymatching").errors, 40_000, 744, 40_000) < 5


@pytest.mark.parametrize("decay", [0, 0.1])
def test_the_sign_of_a_soft_result_is_wrong_as_often_as_stated(decay):
    circuit = with_soft_readout(stim.Circuit("M(0.1) 0\nOBSERVABLE_INCLUDE(0) rec[-1]"), decay)
    assert abs(errors(circuit, 100_000) - 10_000) < 5 * 95


def test_three_soft_readouts_of_one_bit_fail_as_their_sum_does():
    checks = "DETECTOR rec[-1] rec[-2]\nDETECTOR rec[-2] rec[-3]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    circuit = with_soft_readout(stim.Circuit(f"M(0.15) 0 1 2\n{checks}"))
    expected = 200_000 * norm.cdf(norm.ppf(0.15) * math.sqrt(3))
    assert abs(errors(circuit, 200_000) - expected) < 5 * math.sqrt(expected)


@pytest.mark.slow
def test_correlations_alone_fail_as_pymatchings_do():
    plain = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=5, rounds=5, after_clifford_depolarization=0.01
    )
    circuit = stim.Circuit("I_ERROR[qectempo-leak](1e-9) 0") + plain
    events, flips = plain.compile_detector_sampler(seed=0).sample(150_000, separate_observables=True)
    matching = pymatching.Matching.from_detector_error_model(
        plain.detector_error_model(decompose_errors=True), enable_correlations=True
    )
    stock = int((matching.decode_batch(events, enable_correlations=True) != flips).sum())
    assert sigmas_apart(errors(circuit, 150_000, correlated=True), 150_000, stock, 150_000) < 5
    assert sigmas_apart(errors(circuit, 150_000), 150_000, stock, 150_000) > 5


@pytest.mark.slow
def test_flags_correlations_and_analog_values_each_add_their_gain():
    def rate(correlated=False, **more):
        values = {"gate_leakage": 5e-4, "leakage_removal": 1, "removal_error": 0, "readout_error": 0.03}
        device = read_device(CASES / "atoms.toml").replace(**values, **more)
        circuit = Memory(distance=5, noise=device, interval="20ms", rounds=10, basis="X").circuit()
        return errors(circuit, 60_000, correlated=correlated)

    flags = {"leakage_flags": True}
    steps = [rate(), rate(**flags), rate(True, **flags), rate(True, soft_readout=True, **flags)]
    assert all(later < earlier - 2 * math.sqrt(earlier) for earlier, later in itertools.pairwise(steps))


def test_another_decoder_gets_the_shots_and_the_mean_effect_of_leakage():
    device = read_device(CASES / "atoms.toml").replace(gate_leakage=0.002, leakage_removal=1, removal_error=0)
    memory = Memory(distance=3, noise=device, interval="30ms", rounds=8, basis="X")
    ours, theirs = (collected(memory, 30_000, decoder) for decoder in ("qectempo", "pymatching"))
    assert (
        sigmas_apart(ours.errors, 30_000, theirs.errors, 30_000) < 5 and theirs.custom_counts["leaky_shots"] == 30_000
    )


def test_the_command_and_a_stored_circuit_have_soft_readout(cli, tmp_path):
    cli("generate --device willow --soft-readout --distance 3 --dt 2us --rounds 3 --out", tmp_path)
    (path,) = tmp_path.glob("*soft_readout=1*.stim")
    (stored,) = (RELEASED / "soft_readout").glob("*.stim")
    for circuit in (read_circuit(path), read_circuit(stored)):
        assert {soft_decay(op) for op in circuit.flattened() if op.name == "M"} == {round(0.84 / (2 * 68), 8)}
    assert make_task(papers_model(True)).strong_id() != make_task(papers_model(False)).strong_id()
    assert "soft readout" in cli.refuses("predict --p 0.01 --idle-rate 1 --distance 5 --soft-readout")
