import math

import numpy as np
import pytest
from helpers import planted, stat
from scipy.optimize import minimize
from scipy.stats import binom

from qectempo.analysis import Point, find_optimum, fit_ansatz, fit_threshold, measure_optima
from qectempo.analysis.fits import sweep_groups
from qectempo.analysis.stats import bulk_points
from qectempo.circuits import InputError, QectempoWarning

TRUTH = {"A": 1.2, "g": 0.75, "beta": 2.1, "p_th": 0.031}


def covers(estimate, truth):
    return estimate.low <= truth <= estimate.high


@pytest.mark.slow
@pytest.mark.parametrize("shots", [300, 20_000])
def test_ansatz_intervals_cover_the_truth(shots):
    rng = np.random.default_rng(1)
    fits = [fit_ansatz(planted(rng, shots=shots), free=list(TRUTH))[0] for _ in range(400)]
    for name, truth in TRUTH.items():
        assert 0.92 <= np.mean([covers(fit.estimates[name], truth) for fit in fits]) <= 0.98, name
        assert np.median([fit.estimates[name].value for fit in fits]) == pytest.approx(truth, rel=0.04)


def test_the_fit_is_the_binomial_maximum():
    stats = planted(np.random.default_rng(2), shots=200)
    assert any(s.errors == 0 for s in stats)
    stats = [s for s in stats if s.errors < 0.4 * s.shots]

    def cost(x):
        total = 0
        for s in stats:
            m = s.json_metadata
            flips = m["r"] * x[0] / m["d"] ** 2 * (m["p"] / 0.029 * (1 + m["dt"]) ** x[1]) ** ((m["d"] + 1) / 2)
            total -= binom.logpmf(s.errors, s.shots, (1 - math.exp(-2 * flips)) / 2)
        return total

    (fit,) = fit_ansatz(stats, free=["A", "g"])
    assert [fit.ansatz.A, fit.ansatz.g] == pytest.approx(minimize(cost, [1, 0.8], method="Nelder-Mead").x, rel=1e-3)


def test_unidentifiable_parameters_are_named():
    with pytest.raises(InputError, match="cannot identify A and p_th"):
        fit_ansatz(planted(np.random.default_rng(3), distances=[5]), free=["A", "g", "p_th"])


def test_unlike_tasks_are_not_pooled_and_p_th_follows_b_read():
    rng = np.random.default_rng(4)
    same = {"A": 1, "g": 0.8, "beta": 2}
    stats = planted(rng, **same, p_th=0.029) + planted(rng, **same, p_th=0.023, b_read=2)
    stats += planted(rng, **same | {"A": 0.5}, p_th=0.029, decoder="other")
    found = {
        (f.group.labels["decoder"], f.group.labels["b_read"], f.ansatz.p_th): f.ansatz.A for f in fit_ansatz(stats)
    }
    expected = {("pymatching", 1, 0.029): 1, ("pymatching", 2, 0.023): 1, ("other", 1, 0.029): 0.5}
    assert found == pytest.approx(expected, rel=0.03)


def test_saturated_points_are_flagged_and_left_out():
    stats = planted(np.random.default_rng(5), distances=[5, 7])
    extra = stat(10**6, 500_100, d=5, p=0.01, lam=1, dt=0.5, r=15, noise="bitflip", b_read=1)
    (plain,), (flagged,) = fit_ansatz(stats), fit_ansatz([*stats, extra])
    assert flagged.ansatz == plain.ansatz
    assert any("1 saturated" in note for note in flagged.notes)


@pytest.mark.parametrize(("shots", "errors", "flag"), [(500, 224, "saturated"), (5000, 2240, None), (10, 1, None)])
def test_a_point_that_luck_took_from_one_half_is_saturated(shots, errors, flag):
    assert Point(shots=shots, errors=errors, values={}).flag == flag


def test_a_wrong_model_is_reported_and_widens_the_interval():
    (fit,) = fit_ansatz(planted(np.random.default_rng(6), g=0.6, shots=10**6))
    assert fit.goodness.p_value < 1e-6 and "widened" in fit.notes[-1]
    assert fit.estimates["A"].log_sigma > 0.01


def test_unusable_tasks():
    foreign = stat(100, 3, distance=5)
    with pytest.raises(InputError, match="no usable task; 1 tasks skipped: no d"):
        fit_ansatz([foreign])
    with pytest.warns(QectempoWarning, match="1 tasks skipped"):
        fit_ansatz([foreign, *planted(np.random.default_rng(7))])


@pytest.mark.slow
def test_measured_optima_cover_the_truth_without_assuming_g():
    rng = np.random.default_rng(8)
    scans = [measure_optima(planted(rng, g=0.65, ps=[0.01], distances=[5, 7, 9]))[0] for _ in range(100)]
    found = []
    for optimum in (o for scan in scans for o in scan.optima):
        d, alpha = optimum.distance, 0.65 * (optimum.distance + 1) / 2
        k = alpha**alpha / (alpha - 1) ** (alpha - 1)
        rate = 1.2 / d**2.1 * (0.01 / 0.031) ** ((d + 1) / 2) * k
        found.append([covers(optimum.interval, 1 / (alpha - 1)), covers(optimum.rate, rate)])
        if d == 9:
            found[-1].append(covers(optimum.gain, 2**alpha / k))
    assert 0.91 <= np.mean([x for row in found for x in row]) <= 0.98
    assert np.mean([covers(scan.line[0], 0.325) for scan in scans]) >= 0.88


def test_a_minimum_outside_the_grid_is_flagged():
    stats = [s for s in planted(np.random.default_rng(9), ps=[0.01], distances=[5]) if s.json_metadata["dt"] < 0.6]
    (optimum,) = measure_optima(stats)[0].optima
    assert (optimum.edge, optimum.gain) == ("high", None)


def scaling_stats(rng, ps):
    stats = []
    for d in (7, 11, 15):
        for p in ps:
            x = (p - 0.03) * d
            stats.append(stat(5000, rng.binomial(5000, 0.2 + 2.2 * x + 5 * x**2), d=d, p=float(p), r=3 * d))
    return stats


@pytest.mark.slow
def test_threshold_intervals_cover_the_truth():
    rng = np.random.default_rng(10)
    fits = [fit_threshold(scaling_stats(rng, np.linspace(0.026, 0.034, 7)))[0] for _ in range(200)]
    assert 0.91 <= np.mean([covers(fit.p_th, 0.03) for fit in fits]) <= 0.99
    assert np.median([fit.nu.value for fit in fits]) == pytest.approx(1, abs=0.03)


def test_no_threshold_is_invented_where_curves_do_not_cross():
    with pytest.raises(InputError, match="do not clearly cross"):
        fit_threshold(scaling_stats(np.random.default_rng(11), np.linspace(0.024, 0.028, 5)))


def test_only_the_smallest_code_is_allowed_steps():
    (scan,) = measure_optima(planted(np.random.default_rng(0), distances=(3, 5), ps=(0.006,), shots=10**8))
    assert all(optimum.sampling_errors["interval"] < 0.01 for optimum in scan.optima)
    smallest, larger = (optimum.interval.high / optimum.interval.low for optimum in scan.optima)
    assert smallest > 1.3 and larger < 1.15


def test_ends_that_are_far_heavier_than_usual_are_still_removed():
    """Each run has 1e-4 flips a round, and its ends are worth 12 rounds."""
    shots = 1_000_000
    runs = [stat(shots, round(shots * 1e-4 * (rounds + 12)), d=5, dt=1, r=rounds, p=0.01) for rounds in (5, 50)]
    (point,) = bulk_points(sweep_groups(runs)[0].points)
    assert point.rate().value == pytest.approx(1e-4, rel=0.02)


def test_of_two_valleys_the_one_with_the_lower_points_is_best():
    # Counts of a d = 3 memory on noisy_device.toml, as (interval, rounds, shots, errors). A step above 16 bends the
    # smooth curve down to 45. Separate runs of 3 million shots give 3.65e-3 at 16, and 3.82e-3 at 45.
    runs = [
        *[(4, 3, 200592, 13160), (4, 30, 368528, 130982), (5.66, 3, 249744, 18761), (5.66, 21, 397200, 130243)],
        *[(8, 3, 204768, 18832), (8, 21, 352144, 130837), (11.3, 3, 229344, 26371), (11.3, 15, 360336, 129946)],
        *[(16, 3, 290784, 43484), (16, 9, 401296, 130987), (22.6, 3, 327648, 65207), (22.6, 6, 401296, 130096)],
        *[(32, 2, 464960, 86738), (32, 3, 512384, 129733), (45.3, 2, 352144, 86627), (45.3, 3, 409568, 130697)],
    ]
    points = [
        Point(shots=shots, errors=errors, values={"d": 3, "dt": dt, "r": rounds, "T": dt * rounds})
        for dt, rounds, shots, errors in runs
    ]
    assert 11 < find_optimum(points, baseline=4, min_interval=4).interval.value < 20
