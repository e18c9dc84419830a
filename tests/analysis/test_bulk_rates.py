"""Rates from several run lengths, from several observables and from unlike tasks."""

import collections
import math

import numpy as np
import pytest
from helpers import CASES, stat, write_stats

from qectempo import analysis
from qectempo.analysis.stats import pool_replicas
from qectempo.circuits import InputError, QectempoWarning
from qectempo.circuits.records import Replica, replica_counts

SHOTS = 10**6
CHAIN = {"noise": "device", "code": "repetition", "cycle": 1, "d": 5}


def failures(flips):
    return round(SHOTS * -math.expm1(-2 * flips) / 2)


def sweep(lengths, *, end_rounds, **labels):
    """The bulk rate is 1e-4 (1 + dt)² / dt, and so 4e-4 at its best interval of 1."""
    grid = [(dt, r) for dt in (0.4, 0.6, 0.8, 1, 1.3, 1.8, 2.5) for r in lengths]
    return [stat(SHOTS, failures(1e-4 * (r * (1 + dt) ** 2 + 4 * end_rounds)), dt=dt, r=r, **labels) for dt, r in grid]


def test_all_lengths_count_and_their_scatter_is_in_the_interval(cli):
    (fit,) = cli.json("fit", CASES / "many_lengths.csv")["suppression"]
    row = fit["results"][-1]
    assert (row["d"], row["rate_per_round"]) == (7, pytest.approx(3.91e-3, rel=0.005))
    assert fit["Lambda"] == pytest.approx(1.60, abs=0.01) and len(fit["runs"]) == 18
    low, high = row["rate_per_round_interval"]
    assert 3.4e-3 < low < 3.75e-3 and 4.05e-3 < high < 4.5e-3  # The six runs scatter by 7%.


@pytest.mark.parametrize("scatter", [0, 0.07])
def test_that_interval_covers(scatter):
    rng, covered = np.random.default_rng(0), 0
    for _ in range(200):
        flips = {r: 4e-3 * r * rng.lognormal(0, scatter) for r in range(10, 70, 10)}
        runs = [stat(200_000, rng.binomial(200_000, failures(x) / SHOTS), d=7, r=r) for r, x in flips.items()]
        rate = analysis.fit_suppression(runs)[0].group.points[0].rate("r")
        covered += rate.low < 4e-3 < rate.high
    assert covered >= 180


def test_one_length_of_a_chain_gives_no_bulk_rate_and_two_give_the_right_one(cli, tmp_path):
    labels = CHAIN | {"cycle": 0.4}
    one = write_stats(tmp_path / "one.csv", sweep([15], end_rounds=4, **labels))
    assert "no bulk rate" in cli.refuses("fit", one)
    assert cli.json("fit", one, "--set ends=light")["optima"][0]["results"][0]["rate"] > 1.2 * 4e-4
    two = write_stats(tmp_path / "two.csv", sweep([15, 45], end_rounds=4, **labels))
    (row,) = cli.json("fit", two)["optima"][0]["results"]
    assert (row["rate"], row["dt_opt"]) == (pytest.approx(4e-4, rel=0.01), pytest.approx(1, rel=0.05))
    alone = write_stats(tmp_path / "alone.csv", [stat(SHOTS, 900, dt=1, r=15, **CHAIN)])
    assert cli.json("fit", alone)["suppression"][0]["results"][0]["rate_per_round"] is None


@pytest.mark.parametrize("errors", [0, 2])
def test_a_short_run_with_hardly_any_errors_shows_that_the_ends_are_light(errors):
    runs = [stat(15_000, 150, dt=1, r=300, **CHAIN), stat(15_000, errors, dt=1, r=5, **CHAIN)]
    (fit,) = analysis.fit_suppression(runs)
    low, high = fit.to_json()["results"][0]["rate_per_round_interval"]
    assert 2.6e-5 < low < 0.01 / 300 < high < 4.2e-5


def test_generate_gives_several_lengths_and_marks_a_patch_with_heavy_ends(cli, tmp_path):
    line = "generate --device willow --distance 3 --dt 2 --rounds d 3d --out", tmp_path
    assert [name.count("ends=") for name in cli.json(*line)["files"]] == [0, 0]
    poor_readout = "--set readout_error=0.05 two_qubit_error=1e-4 --t1 9ms --t2 9ms"
    assert [name.count("ends=heavy") for name in cli.json(*line, poor_readout)["files"]] == [1, 1]


def test_a_final_readout_that_is_worse_than_a_round_is_heavy_in_the_papers_model_too():
    paper = {"noise": "bitflip", "p": 0.001, "lam": 1, "d": 15}
    assert analysis.measure_optima(sweep([30], end_rounds=0, b_read=1, **paper))
    with pytest.raises(InputError, match="no bulk rate"):
        analysis.measure_optima(sweep([30], end_rounds=0, b_read=5, **paper))


def test_runs_of_fewer_than_d_rounds_are_not_fitted():
    runs = [stat(SHOTS, failures(r * 0.01 / 2 ** (d // 2)), d=d, r=r) for d, r in ((3, 9), (5, 15))]
    (fit,) = analysis.fit_suppression([*runs, stat(SHOTS, 1, d=7, r=2)])
    assert fit.factor.value == pytest.approx(2, rel=0.01) and "left out" in fit.notes[0]


@pytest.mark.parametrize("told_by", ["metadata", "counts"])
def test_a_block_fails_when_any_of_its_observables_does(told_by):
    """Each failure here flips half of the observables, so the sum of their rates would be six times the block's."""
    ceiling = 1 - 2**-12
    errors = round(SHOTS * ceiling * -math.expm1(-10 * 0.1 / ceiling))
    counts = collections.Counter({f"observable_errors_{k}": errors // 2 for k in range(12)})
    task = stat(SHOTS, errors, d=6, r=10, **({"observables": 12} if told_by == "metadata" else {}))
    (fit,) = analysis.fit_suppression([task.with_edits(custom_counts=counts) if told_by == "counts" else task])
    assert errors > SHOTS / 2 and fit.to_json()["results"][0]["rate_per_round"] == pytest.approx(0.1, rel=1e-4)


def test_tasks_with_equal_metadata_and_other_ids_are_kept_apart():
    twins = [
        stat(SHOTS, errors, d=3, r=9).with_edits(strong_id=name * 64) for name, errors in (("a", 900), ("b", 2700))
    ]
    with pytest.warns(QectempoWarning, match="kept apart"):
        fits = analysis.fit_suppression(twins)
    assert [fit.group.points[0].errors for fit in fits] == [900, 2700]
    assert analysis.fit_suppression(analysis.relabel(twins, ignore=["strong_id"]))[0].group.points[0].errors == 3600


def replicas(probabilities, slope=None):
    return [
        Replica(name=str(k), probability=p, budget={"gates": 3.0}, slope=slope, model_error=0, stratified_share=0)
        for k, p in enumerate(probabilities)
    ]


@pytest.mark.parametrize("probabilities", [[1e-9] * 8, [1e-9] * 23 + [1e-6]], ids=["eight", "unlike"])
def test_replicas_that_are_few_or_disagree_give_no_number(probabilities):
    from qectempo.studies.estimating._estimate import _Circuit

    result = _Circuit("c", None, None, 0.1, pooled=pool_replicas(replicas(probabilities))).result(is_timed=True)
    assert (result.probability, result.confidence_interval) == (None, None) and "for a number" in result.notes[0]


@pytest.mark.parametrize("lengths", [[10], [10, 30]])
def test_the_ends_are_taken_out_of_a_slope(lengths):
    """The bulk's best interval is 1. The ends lower each slope of 2d rounds by 0.016, as measured, or a third of it."""
    labels = {"noise": "bitflip", "p": 0.001, "lam": 1} if len(lengths) == 1 else CHAIN | {"cycle": 0.5}
    stats = []
    for dt, r in ((dt, r) for dt in (0.5, 1, 2) for r in lengths):
        ends = 1 - 0.16 * math.log(dt) / r
        slope = 2 * dt / (1 + dt) - 0.16 / r / ends - 0.02 * ("cycle" in labels)  # The last is for the weights.
        counts = replica_counts(replicas([1e-9 * r * (1 + dt) ** 2 * ends] * 16, slope))
        task = stat(16, 0, **{"d": 5, "dt": dt, "r": r} | labels)
        stats.append(task.with_edits(discards=16, custom_counts=collections.Counter(counts)))
    (optimum,) = analysis.measure_optima(stats)[0].optima
    assert optimum.interval.value == pytest.approx(1, rel=0.01)  # It would be 1.03.
