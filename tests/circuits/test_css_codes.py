"""Codes from check matrices, held to brute force and to Stim's own search."""

import itertools
import json

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from qectempo.circuits import (
    WILLOW,
    BicycleCode,
    ColourCode,
    CssCode,
    DeviceNoise,
    InputError,
    Memory,
    ScaledNoise,
    ToricCode,
    read_code,
)

NOISE = ScaledNoise(model="uniform", p=0.001)
HAMMING = [[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]]


def words(qubits):
    return np.array(list(itertools.product((0, 1), repeat=qubits)))


def span(rows):
    return {tuple(word) for word in words(len(rows)) @ rows % 2}


def fewest_faults(circuit):
    limits = {"dont_explore_detection_event_sets_with_size_above": 6, "dont_explore_edges_with_degree_above": 99}
    return len(
        circuit.search_for_undetectable_logical_errors(**limits, dont_explore_edges_increasing_symptom_degree=False)
    )


@given(st.integers(4, 10), st.integers(1, 4), st.integers(1, 4), st.integers(0, 10**6))
def test_a_random_code_has_its_logical_qubits_and_the_distances_that_it_states(qubits, x_checks, z_checks, seed):
    rng, every = np.random.default_rng(seed), words(qubits)[1:]
    hx = rng.choice(every, x_checks)
    commuting = every[~(every @ hx.T % 2).any(axis=1)]
    assume(len(commuting))
    hz = rng.choice(commuting, z_checks)
    held = qubits - round(np.log2(len(span(hx)) * len(span(hz))))
    assume(held)
    code = CssCode(hx, hz)
    assert code.logical_qubits == held
    for basis, own, other in (("Z", hz, hx), ("X", hx, hz)):
        trivial = span(other)
        unseen = [word.sum() for word in every[~(every @ own.T % 2).any(axis=1)] if tuple(word) not in trivial]
        assert code.distances[basis] == min(unseen)
        circuit = Memory(code=code, noise=NOISE, interval=1, rounds=2, basis=basis).circuit()
        assert circuit.detector_error_model().num_observables == held  # Stim refuses detectors that are random.
        assert code.circuit_distance(basis) == (fewest_faults(circuit), True)


@pytest.mark.parametrize(
    ("name", "size"),
    [("bb72", (72, 12)), ("bb90", (90, 8)), ("bb108", (108, 8)), ("gross", (144, 12)), ("bb288", (288, 12))],
)
def test_the_bicycle_codes_have_their_published_sizes_in_seven_layers(name, size):
    code = BicycleCode(name)
    assert (len(code.data), code.logical_qubits) == size and len(code.all_checks[0].corners) == 7
    assert Memory(code=code, noise=NOISE, interval=1, rounds=1, basis="X").circuit().detector_error_model().num_errors


def test_the_search_finds_a_bicycle_codes_distance_from_its_matrices_alone():
    assert CssCode(*map(BicycleCode("bb72").matrix, "XZ")).distances == {"X": 6, "Z": 6}


@pytest.mark.parametrize(("code", "kept"), [(ColourCode(3), 2), (ColourCode(5), 4), (ToricCode(4), 4)])
def test_a_built_in_code_keeps_the_distance_that_it_states(code, kept):
    circuit = Memory(code=code, noise=NOISE, interval=1, rounds=1).circuit()
    assert code.circuit_distance("Z") == (kept, True) and fewest_faults(circuit) == kept


def test_a_deeper_code_pays_for_its_layers_and_for_its_moves():
    device = WILLOW.replace(cycle_time=2, one_qubit_time=0, two_qubit_time=0.05)
    cycles = [
        DeviceNoise(each).for_code(BicycleCode("bb72")).cycle_time for each in (device, device.replace(move_time=0.1))
    ]
    assert cycles == pytest.approx([2 + 3 * 0.05, 2 + 3 * 0.15])


@pytest.mark.parametrize(
    ("hx", "hz", "message"),
    [
        ([[1, 1, 0]], [[0, 1, 1]], "do not commute"),
        ([[2, 0, 0]], [[0, 1, 1]], "not binary"),
        ([["1", "1"]], [[1, 1]], "not binary"),
        ([[1, 1]], [[1, 1]], "no logical qubit"),
        ([[1, 1]], [[1, 1, 0]], "2 columns and hz has 3"),
        ([[1, 1], [1]], [[1, 1]], "differ in length"),
        (np.eye(2, 5000), np.eye(2, 5000), "past the limit of 1,000"),
        (np.eye(1, 100), np.eye(1, 100, 1), "past the limit of 64"),
    ],
)
def test_bad_matrices_get_one_line(hx, hz, message):
    with pytest.raises(InputError, match=message):
        CssCode(hx, hz)


def test_a_code_is_read_from_either_kind_of_file_and_no_pickle_is_opened(tmp_path, cli):
    np.savez(tmp_path / "a.npz", Hx=HAMMING, H_Z=np.array(HAMMING, bool))
    (tmp_path / "a.json").write_text(json.dumps({"hx": HAMMING, "hz": HAMMING}), encoding="utf-16")
    assert read_code(tmp_path / "a.npz") == read_code(tmp_path / "a.json") == CssCode(HAMMING, HAMMING)
    np.savez(tmp_path / "pickled.npz", hx=np.array([{}]), hz=HAMMING)
    np.savez(tmp_path / "half.npz", hx=HAMMING)
    line = "generate --p 0.01 --idle-rate 1 --dt 1 --rounds 3 --out"
    assert "no plain arrays" in cli.refuses(line, tmp_path, "--code", tmp_path / "pickled.npz")
    assert "has no hz" in cli.refuses(line, tmp_path, "--code", tmp_path / "half.npz")
    (tmp_path / "comma.json").write_text('{"hx": [[1, 1]],\n"hz": [[1, 1],]}')
    assert "line 2" in cli.refuses(line, tmp_path, "--code", tmp_path / "comma.json")


def test_two_codes_of_one_size_have_other_metadata():
    assert CssCode(HAMMING, HAMMING).terms() != CssCode(*[np.fliplr(HAMMING)] * 2).terms()
