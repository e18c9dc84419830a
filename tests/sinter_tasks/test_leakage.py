"""The sampler and decoder for leakage, against Stim, deltakit-stim and an independent simulation's values."""

import collections
import itertools
import re

import numpy as np
import pymatching
import pytest
import stim
from helpers import CASES, generated, matching_errors, model_of, sigmas_apart

from qectempo.circuits import PAPER_WILLOW, CircuitMemory, Coherence, InputError, Leakage, read_device, retime
from qectempo.sinter_tasks import sample_with_leakage
from qectempo.sinter_tasks.own_weights import WeightedMemory
from qectempo.studies.paper._loss_threshold import (
    PUBLISHED_DISTANCE,
    PUBLISHED_FAILURES,
    PUBLISHED_SHOTS,
    LossOnlyMemory,
)

ATOMS = read_device(CASES / "atoms.toml")
SETTINGS = "I_ERROR[qectempo-leakage:1,partner={},flags=no]\n"
# Two rounds of XXXX and ZZZZ. The second has other frames, an echo, and an ancilla that is not reset.
SMALL = """
R 0 1 2 3 5
RX 4
I_ERROR[qectempo-leak](0.3) 0
CX 4 0 4 1
I_ERROR[qectempo-leak](0.3) 4
CX 4 2 4 3
CX 0 5 1 5
I_ERROR[qectempo-leak](0.3) 2
CX 2 5 3 5
MRX 4
M 5
I_ERROR[qectempo-seep](0.4) 2
I_ERROR[qectempo-remove] 0
X 0 1 2
S 1 3
I_ERROR[qectempo-leak](0.3) 1
CX 4 0
CY 4 1
CX 4 2
CY 4 3
SQRT_X 0
YCX 0 5
CX 1 5 2 5 3 5
MX 4
M 5
MY 0
M 1 !2 3
"""


def one_history(circuit, happens, scrambles):
    """The plain Stim circuit in which just these leaks and seepages happen, and its results that must read 1."""
    plain, leaked, ones, happens = stim.Circuit(), set(), {}, iter(happens)
    for op in circuit:
        for group in op.target_groups():
            qubits = {target.value for target in group}
            if op.tag == "qectempo-leak":
                leaked |= qubits if next(happens) else set()
            elif op.tag in ("qectempo-seep", "qectempo-remove"):
                if op.tag == "qectempo-remove" or next(happens):
                    plain.append("DEPOLARIZE1", qubits & leaked, 0.75)
                    leaked -= qubits
            elif len(group) == 2 and qubits & leaked:
                plain.append("DEPOLARIZE1", qubits if scrambles else [], 0.75)
            else:
                if op.num_measurements and qubits & leaked:
                    ones[plain.num_measurements] = not group[0].is_inverted_result_target
                plain.append(op.name, group)
                leaked -= qubits if stim.gate_data(op.name).is_reset else set()
    return plain, ones


@pytest.mark.parametrize("partner", ["unharmed", "scrambled"])
def test_every_outcome_is_as_likely_as_with_one_stim_circuit_for_each_history(partner):
    circuit, shots = stim.Circuit(SMALL), 400_000
    chances = [op.gate_args_copy()[0] for op in circuit if op.gate_args_copy() for _ in op.targets_copy()]
    weights = 1 << np.arange(circuit.num_measurements)
    exact = np.zeros(2**circuit.num_measurements)
    for happens in itertools.product((False, True), repeat=len(chances)):
        plain, ones = one_history(circuit, happens, partner == "scrambled")
        results = plain.compile_sampler(seed=1).sample(20_000)
        results[:, list(ones)] = list(ones.values())
        outcomes = np.unique(results @ weights)  # A stabilizer circuit's outcomes are all equally likely.
        exact[outcomes] += np.prod(np.where(happens, chances, 1 - np.array(chances))) / len(outcomes)
    ours = sample_with_leakage(stim.Circuit(SETTINGS.format(partner) + SMALL), shots, seed=1).measurements
    counts = np.bincount(ours @ weights, minlength=len(exact))
    assert not counts[exact == 0].any()
    squares = (counts - shots * exact)[exact > 0] ** 2 / (shots * exact[exact > 0])
    assert squares.sum() < len(squares) + 5 * np.sqrt(2 * len(squares))


def assert_alike(ours, theirs):
    """The firing of each detector, and of each two together."""
    a, b = (each.astype(np.float32).T @ each.astype(np.float32) / len(each) for each in (ours, theirs))
    assert (np.abs(a - b) < 5.5 * np.sqrt((a + b + 1e-5) / len(ours))).all()


def test_the_scrambling_model_is_that_of_deltakit_stim():
    """A leaked qubit reads at random there, so ours is given a random result too."""
    deltakit = pytest.importorskip("deltakit_stim")
    leakage, shots = Leakage(gate_leakage=0.01, leaked_partner="scrambled"), 100_000
    memory = generated("surface_code:rotated_memory_x", 3, 4, 0.003)
    circuit = retime(memory, wait=0, coherence=Coherence(1, 1), leakage=leakage)
    text = re.sub(r"I_ERROR\[qectempo-leakage.*", "", str(circuit)).replace("I_ERROR[qectempo-leak]", "LEAKAGE")
    theirs = deltakit.Circuit(text).compile_detector_sampler(seed=1).sample(shots, append_observables=True)
    ours = sample_with_leakage(circuit, shots, seed=1)
    results = ours.measurements ^ (ours.flags & (np.random.default_rng(1).random(ours.flags.shape) < 0.5))
    assert_alike(circuit.compile_m2d_converter().convert(measurements=results, append_observables=True), theirs)


@pytest.mark.parametrize("reset", [True, False])
def test_pauli_noise_is_sampled_as_stim_does(reset):
    circuit = CircuitMemory(distance=3, noise=PAPER_WILLOW, interval=9, rounds=5, basis="X", reset=reset).circuit()
    ours = sample_with_leakage(circuit, 100_000, seed=2)
    theirs = circuit.compile_detector_sampler(seed=2).sample(100_000, append_observables=True)
    assert_alike(np.hstack([ours.events, ours.observables]), theirs)


def atoms(d, rounds, interval, basis="X", reset=True, **values):
    noise = ATOMS.replace(**values)
    return CircuitMemory(distance=d, rounds=rounds, interval=interval, basis=basis, noise=noise, reset=reset).circuit()


def errors_of(circuit, shots, **options):
    memory, rng = WeightedMemory(circuit, **options), np.random.default_rng(3)
    return sum(memory.count(min(1984, shots - done), rng).errors for done in range(0, shots, 1984))


Reference = collections.namedtuple("Reference", "d rounds dt gate partner removal firing plain flagged shots")
REFERENCES = [  # From an independent simulation, with one exact Stim circuit for each shot.
    Reference(3, 8, 30, 0.002, "unharmed", 0, 0.0979, 6610, None, 50_000),
    Reference(3, 8, 30, 0.001, "scrambled", 0, 0.0753, 5590, None, 50_000),
    Reference(3, 8, 30, 0.002, "unharmed", 1, 0.0706, 5165, 3861, 50_000),
    Reference(5, 10, 20, 0.002, "unharmed", 1, 0.0761, 1916, 1029, 30_000),
]


@pytest.mark.parametrize("known", REFERENCES)
def test_the_reference_values(known):
    values = {"gate_leakage": known.gate, "leaked_partner": known.partner, "leakage_removal": known.removal}
    values["leakage_time"] = "inf" if known.partner == "scrambled" else "20s"
    circuit, count = atoms(*known[:3], **values), 100_000
    shots = sample_with_leakage(circuit, count, seed=4)
    by_shot = shots.events.mean(axis=1)
    rounding = 0.00005
    assert abs(by_shot.mean() - known.firing) < 3 * by_shot.std() * np.sqrt(1 / count + 1 / known.shots) + rounding
    plain = (pymatching.Matching(model_of(circuit)).decode_batch(shots.events) != shots.observables).sum()
    assert sigmas_apart(plain, count, known.plain, known.shots) < 3
    for flags, theirs in ((False, known.plain), (True, known.flagged)):
        if theirs:
            ours = errors_of(atoms(*known[:3], leakage_flags=flags, **values), count)
            assert sigmas_apart(ours, count, theirs, known.shots) < 3


@pytest.mark.parametrize("loss", [0.012, 0.016])
def test_pure_loss_fails_as_often_as_perrin_and_others_found(loss):
    ours = errors_of(LossOnlyMemory(PUBLISHED_DISTANCE, loss).circuit(), 50_000)
    assert sigmas_apart(ours, 50_000, PUBLISHED_FAILURES[loss], PUBLISHED_SHOTS) < 3


def test_the_mean_effect_of_leakage_is_in_the_weights():
    """With all but no Pauli noise on the ancillas, weights that leave leakage out cannot explain a false readout."""
    quiet = dict.fromkeys(("one_qubit_error", "two_qubit_error", "readout_error", "reset_error"), 1e-8)
    circuit = atoms(5, 5, 20, gate_leakage=0.003, leakage_removal=1, **quiet)
    shots = sample_with_leakage(circuit, 20_000, seed=5)
    plain = (pymatching.Matching(model_of(circuit)).decode_batch(shots.events) != shots.observables).sum()
    assert errors_of(circuit, 20_000) < 0.7 * plain


@pytest.mark.parametrize("reset", [True, False])
def test_flags_help_even_when_a_loss_is_seen_rounds_later(reset):
    perfect = dict.fromkeys(("one_qubit_error", "two_qubit_error", "readout_error", "reset_error"), 0)
    values = {"t2": "inf", "leakage_removal": 3, "gate_leakage": 0.002, "reset": reset, **perfect}
    without, flagged = (errors_of(atoms(3, 6, 5, leakage_flags=flags, **values), 100_000) for flags in (False, True))
    assert without > 200 and flagged < without / 3


def test_with_next_to_no_leakage_it_decodes_as_pymatching():
    circuit = atoms(5, 8, 30, gate_leakage=1e-9, leakage_flags=True)
    assert sigmas_apart(errors_of(circuit, 60_000), 60_000, matching_errors(circuit, 60_000), 60_000) < 4


@pytest.mark.parametrize("values", [{"leakage_removal": 3}, {"seepage_time": "8ms"}])
def test_windows_decode_the_same_shots_as_the_whole_history(values):
    circuit = atoms(5, 301, 5, "Z", gate_leakage=0.002, leakage_flags=True, **values)
    windowed, whole = (WeightedMemory(circuit, windowed=each) for each in (True, False))
    assert windowed.bytes < whole.bytes / 4
    in_windows, at_once = (each.mistakes(1984, np.random.default_rng(6)) for each in (windowed, whole))
    assert at_once.sum() > 100
    assert (in_windows != at_once).sum() < 0.05 * at_once.sum()


def test_the_decoder_does_not_grow_with_the_rounds():
    sizes = {
        WeightedMemory(atoms(5, rounds, 5, gate_leakage=0.001, leakage_removal=2)).bytes for rounds in (1001, 100_001)
    }
    assert len(sizes) == 1
    with pytest.raises(InputError, match="remove leakage more often"):
        WeightedMemory(atoms(5, 100_001, 5, gate_leakage=0.001))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("RX 0 1 2\nCZ 0 1 1 2 2 0\nMX 0 1 2", "CSS"),
        ("RX 0\nS 0\nCZ 0 1\nMX 0", "CSS"),
        ("MPP X0*X1", "MPP"),
        ("ISWAP 0 1", "ISWAP"),
        ("M 0\nCX rec[-1] 1", "feedback"),
        ("H 0\nM 0\nDETECTOR rec[-1]", "not deterministic"),
        ("I_ERROR[qectempo-leakage:2,anything]", "upgrade"),
        ("I_ERROR[qectempo-leakage:1,partner=hurt,flags=no]", "unclear"),
        ("I_ERROR[qectempo-seep] 0", "probabilities"),
    ],
)
def test_what_it_cannot_simulate_exactly_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        sample_with_leakage(stim.Circuit(f"I_ERROR[qectempo-leak](0.1) 0\n{text}"), 10)
