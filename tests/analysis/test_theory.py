import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

from qectempo import analysis
from qectempo.analysis import Ansatz, BurstDetection
from qectempo.circuits import Schedule


def test_willow_table(cli):
    rows = cli.json("predict --device willow --route budget --distance 3 5 7 9 15 27")["results"]
    assert [round(row["dt_opt"], 3) for row in rows] == [5.376, 2.304, 1.466, 1.075, 0.597, 0.316]
    assert [round(row["gain"], 3) for row in rows] == [1.724, 1.208, 1.049, 1.002, 1.134, 2.283]


def test_willow_budget_and_suppression():
    assert analysis.WILLOW_BUDGET.p() / 0.029 == pytest.approx(0.293)
    gain = Ansatz().suppression_gain(idle_rate=analysis.WILLOW_IDLE_RATE, interval=1)
    assert round(analysis.WILLOW_SUPPRESSION * gain, 3) == 2.656


@given(d=st.integers(3, 41), idle_rate=st.floats(0.01, 30), g=st.floats(0.6, 1))
def test_closed_forms_agree_with_a_numerical_minimum(d, idle_rate, g):
    ansatz, at = Ansatz(g=g), {"distance": d, "idle_rate": idle_rate}

    def rate(dt):
        return ansatz.rate(p=0.01, interval=dt, **at)

    best = math.exp(minimize_scalar(lambda x: math.log(rate(math.exp(x))), bounds=(-12, 12)).x)
    assert ansatz.optimal_interval(**at) == pytest.approx(best, rel=1e-4)
    assert ansatz.gain(baseline=2, **at) == pytest.approx(rate(2) / rate(best))
    prefactor = (0.01 / 0.029) ** ((d + 1) / 2) / d**2
    assert ansatz.optimal_rate(p=0.01, **at) == pytest.approx(
        prefactor * analysis.k_alpha(g * (d + 1) / 2) * idle_rate, rel=1e-9, abs=0
    )
    assert [rate(dt) / rate(best) for dt in ansatz.near_optimal_range(**at)] == pytest.approx([1.05, 1.05])


def test_large_distance_limits():
    ansatz, at = Ansatz(), {"distance": 2001, "idle_rate": 0.5}
    best = ansatz.optimal_interval(**at)
    assert ansatz.asymptotic_interval(**at) == pytest.approx(best, rel=2e-3)
    assert ansatz.asymptotic_rate(p=0.028, **at) / ansatz.optimal_rate(p=0.028, **at) == pytest.approx(1, rel=2e-3)
    assert ansatz.gain(baseline=1, **at) / ansatz.asymptotic_gain(baseline=1, **at) == pytest.approx(1.5**0.4, rel=2e-3)
    for ratio in (0.1, 1, 3):
        assert ansatz.gain(baseline=ratio * best, **at) == pytest.approx(analysis.mistiming_penalty(ratio), rel=1e-2)
    rates = [ansatz.rate(distance=d, p=0.02, idle_rate=0.5, interval=1) for d in (2001, 2003)]
    assert rates[0] / rates[1] == pytest.approx(ansatz.suppression_factor(p=0.02, idle_rate=0.5, interval=1), rel=3e-3)


def test_minimum_interval_and_no_optimum(cli):
    (row,) = cli.json("predict --paper --distance 11 --p 0.01 --idle-rate 1 --min-dt 0.5")["results"]
    assert (row["dt_opt"], row["dt_within_5_percent"][0]) == (0.5, 0.5)
    assert row["gain"] == pytest.approx(2**4.8 / (1.5**4.8 / 0.5))
    assert Ansatz(g=0.5).optimal_interval(distance=3, idle_rate=1) == math.inf
    assert Ansatz(g=0.5).gain(distance=3, idle_rate=1, baseline=1) == pytest.approx(2)
    (row,) = cli.json("predict --distance 3 --p 0.01 --idle-rate 1 --fix g=0.4")["results"]
    assert row["dt_opt"] is None and "alpha <= 1" in row["notes"][0]


def test_distance_saving():
    ansatz, noise = Ansatz(), {"p": 0.008, "idle_rate": 1}
    saved = ansatz.distance_saving(distance=25, interval=1, **noise)
    assert ansatz.optimal_rate(distance=25 - saved, **noise) / ansatz.rate(
        distance=25, interval=1, **noise
    ) == pytest.approx(1)
    log_fixed = math.log(0.029 / 0.008 / 2**0.8)
    limit = 26 * (1 - log_fixed / (log_fixed + 0.8 * math.log(2)))
    assert ansatz.distance_saving(distance=25, interval=1, asymptotic=True, **noise) == pytest.approx(limit)
    assert 0 < saved < limit


@given(rate=st.floats(1e-18, 0.02))
def test_rate_round_trip(rate):
    probability = analysis.error_probability(rate=rate, total_time=100)
    assert analysis.error_rate(probability=probability, total_time=100) / rate == pytest.approx(1)
    assert analysis.error_rate(probability=0.501, total_time=30) == math.inf


def test_the_ansatz_summed_over_a_schedule():
    schedule = Schedule.from_rounds(intervals=[2, 2, 0.25], exposures=[0.06, 0.06, 0.5])
    flips = (0.01 / 0.029) ** 4 / 49 * (2 * 1.06**3.2 + 1.5**3.2)
    assert Ansatz().probability(distance=7, p=0.01, schedule=schedule) == pytest.approx((1 - math.exp(-2 * flips)) / 2)


@pytest.mark.parametrize(("b_read", "a", "g", "p_th"), [(0.5, 2.7, 0.85, 0.036), (2, 1.35, 0.8, 0.023)])
def test_predict_uses_the_papers_fit_for_each_readout(cli, b_read, a, g, p_th):
    (row,) = cli.json(f"predict --paper --distance 9 --p 0.01 --idle-rate 1 --b-read {b_read}")["results"]
    best = 1 / (5 * g - 1)

    def rate(dt, d=9):
        return a / d**2 * (0.01 / p_th * (1 + dt) ** g) ** ((d + 1) / 2) / dt

    assert (row["dt_opt"], row["rate"], row["notes"]) == (pytest.approx(best), pytest.approx(rate(best)), [])
    assert [row["cost_at_half"], row["cost_at_twice"]] == pytest.approx([rate(k * best) / rate(best) for k in (0.5, 2)])
    smaller = 9 - row["distance_saving"]
    assert rate(1 / (g * (smaller + 1) / 2 - 1), smaller) == pytest.approx(rate(1))


def test_predict_for_a_burst(cli):
    line = "predict --distance 7 --p 0.002 --idle-rate 0.3 --burst-rate 2 --burst-duration 32"
    assert "--total-time is missing" in cli.refuses(line)
    (burst,) = cli.json(line, "--total-time 500")["burst"]

    def mean_rate(quiet, loud):
        return 0.936 * (1 + 0.3 * quiet) ** 3.2 / quiet + 0.064 * (1 + 2 * loud) ** 3.2 / loud

    fixed = min(mean_rate(k / 1000, k / 1000) for k in range(200, 1600))
    assert burst["ideal_gain"] == pytest.approx(fixed / mean_rate(burst["dt_low"], burst["dt_high"]), rel=1e-4)
    detection = BurstDetection(distance=7, p=0.002, quiet_rate=0.3, burst_rate=2, interval=burst["dt_low"])

    def wrong(window):
        verdicts = (detection.false_positive, detection.false_negative)
        return min(max(each(window=window, threshold=k / 1e4) for each in verdicts) for k in range(-100, 100))

    assert (
        wrong(burst["window"]) <= 0.0101 < wrong(burst["window"] - 2) and burst["window"] < burst["sufficient_window"]
    )
