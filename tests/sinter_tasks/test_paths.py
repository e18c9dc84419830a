"""Importance sampling along logical paths, against closed forms, exact sums and counts. All draws are seeded."""

import math
from unittest import mock

import numpy as np
import pytest
import stim
from helpers import matching_errors

from qectempo.circuits import Memory
from qectempo.sinter_tasks.rare import _along_paths, _logical_paths
from qectempo.sinter_tasks.rare._annealing import Annealer, Failures
from qectempo.sinter_tasks.rare._decoders import make_fault_decoder
from qectempo.sinter_tasks.rare._estimator import Estimator
from qectempo.sinter_tasks.rare._population import Problem
from qectempo.sinter_tasks.rare._shots import GivenShots

pytestmark = pytest.mark.slow
NOISES = ("after_clifford_depolarization", "before_measure_flip_probability")


def problem_of(circuit, *, correlated=False):
    errors = circuit.detector_error_model(decompose_errors=True)
    shots = GivenShots(circuit, None, make_fault_decoder(None, errors, correlated=correlated), is_correlated=correlated)
    return Problem(shots.model, shots), errors


def replicas(circuit, count):
    estimator = Estimator(*problem_of(circuit), np.random.default_rng(0))
    return np.array([estimator.replica().probability for _ in range(count)])


def surface(d, p):
    return stim.Circuit.generated("surface_code:rotated_memory_z", distance=d, rounds=d, **dict.fromkeys(NOISES, p))


def test_the_sums_of_a_single_path():
    circuit = stim.Circuit.generated(
        "repetition_code:memory", distance=5, rounds=1, before_round_data_depolarization=0.03
    )
    paths, mean = _along_paths.logical_paths(problem_of(circuit)[0]), -math.log(1 - 2 * 0.02) / 2
    assert paths.total == pytest.approx((2 * math.sqrt(mean)) ** 5)
    sums = paths.sums(np.array([[-1, -1, -1], [0, 2, 4], [1, 1, -1]]))
    assert sums == pytest.approx(mean**2.5 * np.array([1, (1 + 1 / mean) ** 3, 1 + 2 / mean]))


def test_the_weights_undo_the_planting():
    """Weighted, planted shots have two or more faults as often as plain ones do."""
    problem, rng = problem_of(surface(3, 0.01))[0], np.random.default_rng(0)
    paths, shots, mean = _along_paths.logical_paths(problem), 200_000, problem.model.mean
    planted, multiples = paths.draw(shots, rng)
    sets = np.hstack([planted, problem.model.draw(len(planted), rng)])
    weights = paths.total * multiples / paths.sums(sets) * ((sets >= 0).sum(axis=1) >= 2)
    assert weights.sum() / shots == pytest.approx(1 - math.exp(-mean) * (1 + mean), rel=0.05)


def test_the_shots_that_carry_a_large_codes_failures_are_all_kept():
    """The products are spread as at d = 31, where those from 1e-11 to 1e-7 give a sixth of the probability."""
    products = 10 ** np.random.default_rng(0).normal(-1.5, 9, 10_000)
    chances = _logical_paths._worth(products)
    assert (chances[(products > 1e-11) & (products < 1)] == 1).all()
    assert chances[products < 1e-20].max() < 0.1


def test_more_paths_than_shots_steady_their_weights(monkeypatch):
    paths = _along_paths.logical_paths(problem_of(surface(7, 0.001), correlated=True)[0])

    def weights():
        return np.array([paths.draw(500, np.random.default_rng(seed))[1].clip(max=100).sum() for seed in range(200)])

    many = weights()
    monkeypatch.setattr(_logical_paths, "_PATHS_PER_SHOT", 1)
    assert many.var() < weights().var() / 2


def test_pilots_that_end_on_unlikely_failures_do_not_rule_out_the_paths():
    """In a large code about half do. A shot with no fault stands for those here, since its S is small too."""
    problem, rng = problem_of(surface(7, 0.001))[0], np.random.default_rng(0)
    annealer, unlikely = Annealer(problem, rng), Failures(np.full((1, 1), -1), np.array([1e-20]))
    annealer.failures = mock.Mock(side_effect=[unlikely, *[unlikely, annealer.failures()] * 3])
    assert _along_paths.AlongPaths(problem, _along_paths.logical_paths(problem), annealer, rng).pays


def test_it_agrees_with_a_count():
    circuit, shots = surface(5, 0.002), 2_000_000
    found, errors = replicas(circuit, 30), matching_errors(circuit, shots)
    assert found.mean() == pytest.approx(errors / shots, rel=4 / math.sqrt(errors))


def test_it_needs_fewer_shots_than_annealing_alone(monkeypatch):
    def shots_times_variance():
        problem, errors = problem_of(surface(9, 0.0005))
        estimator = Estimator(problem, errors, np.random.default_rng(0))
        problem.shots.mistakes = decoded = mock.Mock(wraps=problem.shots.mistakes)
        variance = np.var([estimator.replica().probability for _ in range(20)])
        return variance * sum(len(call.args[0]) - 1 for call in decoded.call_args_list)

    along_paths = shots_times_variance()
    monkeypatch.setattr(_along_paths, "_MOST_ANNEALED", -1)
    assert along_paths < shots_times_variance() / 2


def test_under_faint_noise_every_replica_has_many_failures():
    """Five of nine flips, each with the probability 1e-5. A replica with under a hundred would scatter by 10%."""
    circuit = stim.Circuit.generated(
        "repetition_code:memory", distance=9, rounds=1, before_round_data_depolarization=1.5e-5
    )
    assert replicas(circuit, 20) == pytest.approx(math.comb(9, 5) * 1e-25, rel=0.4, abs=0)


def test_failures_that_the_paths_leave_out_are_annealed(monkeypatch):
    """With this bound the paths give less than half of them."""
    circuit = Memory(distance=5, p=0.002, idle_rate=1, interval=1, rounds=5).circuit()
    whole = replicas(circuit, 20).mean()
    monkeypatch.setattr(_along_paths, "_LEAST_SUM", 100)
    monkeypatch.setattr(_along_paths, "_MOST_ANNEALED", 0.99)
    monkeypatch.setattr(_along_paths, "_ANNEALINGS_PER_SHARE", 0.7)
    assert replicas(circuit, 150).mean() == pytest.approx(whole, rel=0.25)


def test_a_graph_with_two_observables_has_no_paths():
    circuit = stim.Circuit("X_ERROR(0.01) 0 1\nM 0 1\nDETECTOR rec[-1] rec[-2]")
    circuit += stim.Circuit("OBSERVABLE_INCLUDE(0) rec[-1]\nOBSERVABLE_INCLUDE(1) rec[-2]")
    assert _along_paths.logical_paths(problem_of(circuit)[0]) is None
