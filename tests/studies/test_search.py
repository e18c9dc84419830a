"""The search and its fits, against planted counts whose truth is known."""

import collections
import functools
import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest
import sinter
from helpers import stat

from qectempo.analysis import Estimate, fit_suppression, group_stats, measure_optima
from qectempo.analysis.predicting import Limits
from qectempo.circuits import Memory, Patch
from qectempo.circuits.records import Replica, replica_counts
from qectempo.sinter_tasks.rare import ReplicaTask
from qectempo.studies.measuring import Budget, Memories, Rates, Setting, Sweep
from qectempo.studies.search import recommend_all, search_intervals
from qectempo.studies.search._grids import CurveGrid


def probability(flips):
    return (1 - math.exp(-2 * flips)) / 2


def new_sweep(bases="Z", baseline=1, min_interval=0, flips_per_round=lambda dt: 1e-4, distance=5, **sweep):
    def memory(basis, dt, rounds):
        return Memory(distance=5, p=1e-6, idle_rate=1, interval=dt, rounds=rounds, basis=basis)

    memories = {basis: Memories(functools.partial(memory, basis), flips_per_round=flips_per_round) for basis in bases}
    options = {"guess": 1, "has_light_ends": True} | sweep
    return Sweep(distance=distance, bases=memories, limits=Limits(baseline, min_interval), **options)


class Planted:
    """A collector that draws binomial counts. `flips` gives those of a run, from its basis, interval and rounds."""

    workers, decoder = 1, "qectempo"

    def __init__(self, flips, seed=0):
        self.flips, self.rng, self.passes, self.totals = flips, np.random.default_rng(seed), 0, {}

    def can_estimate(self):
        return False

    def known_shots(self, task):
        empty = sinter.TaskStats(strong_id=task.strong_id(), decoder=task.decoder, json_metadata=task.json_metadata)
        return self.totals.get(task.strong_id(), empty)

    def collect(self, tasks, *, max_seconds, label):
        self.passes += 1
        assert self.passes < 60, "the search does not end"
        for task in tasks:
            known = self.known_shots(task)
            total = known.to_anon_stats() + self.draw(task, known)
            counts = {key: getattr(total, key) for key in ("shots", "errors", "discards", "custom_counts")}
            self.totals[task.strong_id()] = known.with_edits(**counts)
        return list(map(self.known_shots, tasks))

    def draw(self, task, known):
        rules, values = task.collection_options, task.json_metadata
        chance, shots = probability(self.flips(values["b"], values["dt"], values["r"])), 0
        if known.errors < rules.max_errors and known.shots < rules.max_shots:
            wanted = ((rules.max_errors - known.errors) * 1.1 + 50) / max(chance, 1e-12)
            shots = min(math.ceil(wanted), rules.max_shots - known.shots)
        return sinter.AnonTaskStats(shots=shots, errors=int(self.rng.binomial(shots, chance)))


def planted_rates(collector, work=1e12):
    return Rates(Budget(collector, work=work, max_seconds=None), for_curves=True)


def simulate(flips, seed=0, precision=0.03, work=1e12, **sweep):
    return search_intervals([new_sweep(**sweep)], planted_rates(Planted(flips, seed), work), precision=precision)[0]


def recommend(search):
    return recommend_all([search])[0]


@pytest.mark.slow
@pytest.mark.parametrize("guess", [0.02, 0.5, 20])
@pytest.mark.parametrize("scale", [1e-6, 4e-3])
def test_the_grid_moves_and_the_runs_shorten(guess, scale):
    search = simulate(lambda _, dt, r: r * scale * (1 + dt) ** 3, guess=guess)
    assert search.optimum.edge is None
    assert search.optimum.interval.value == pytest.approx(0.5, rel=0.06)
    assert search.optimum.gain.value == pytest.approx(8 / 6.75, rel=0.06)
    assert all(run.errors < 0.45 * run.shots for rate in search.measured for run in rate.known_stats)


@pytest.mark.slow
@pytest.mark.parametrize("guess", [0.7, 8])
def test_a_coarse_search_of_a_flat_valley_does_not_stop_at_an_end_of_its_grid(guess):
    """A confidence interval that an end of the grid cuts off looks narrow, and so may seem to meet the precision."""
    for seed in range(10):
        search = simulate(lambda _, dt, r: r * 1e-3 * (1 + dt) ** 1.5, seed, precision=0.5, guess=guess)
        assert search.optimum.edge is None


def test_a_search_that_may_go_no_further_ends_and_says_that_it_is_not_bracketed():
    result = recommend(simulate(lambda _, dt, r: r * 1e-3 * (1 + dt) ** 0.5, max_interval=4))
    assert (result.status, result.optimum.edge, result.optimum.interval.value) == ("measured", "high", 4)


def test_the_search_respects_a_minimum_interval():
    search = simulate(lambda _, dt, r: r * 1e-5 * (1 + dt) ** 3, guess=2, min_interval=2, baseline=2)
    assert min(search.curve.intervals) == 2
    assert search.optimum.at_minimum and search.optimum.gain.value == 1


def test_a_length_that_looked_saturated_is_not_tried_again():
    collector = Planted(lambda _, dt, r: 1.4 if r == 100 else 0.0065 * r)
    rates, setting, lengths = planted_rates(collector), Setting(new_sweep(flips_per_round=lambda dt: 0.0065), 1), []
    for _ in range(4):
        lengths.append(rates.lengths(setting, "Z")[0])
        rates.measure({setting: 3000}, work=1e6, label="")
    assert lengths == [100, 15, 75, 75]


@pytest.mark.slow
def test_the_ends_of_short_runs_do_not_move_the_optimum():
    """The runs are 10 to 50 rounds long, and their ends go from +1 to -1 round across the grid."""
    found = [
        simulate(lambda _, dt, r: (r - math.log(2 * dt)) * 0.009 * (1 + dt) ** 3, seed=seed).optimum
        for seed in range(20)
    ]
    assert np.mean([o.interval.value for o in found]) == pytest.approx(0.5, rel=0.02)
    assert np.mean([o.rate.value for o in found]) == pytest.approx(0.009 * 6.75, rel=0.01)
    assert sum(o.interval.low < 0.5 < o.interval.high for o in found) >= 16


def test_the_sum_of_both_bases_is_minimised_and_split():
    def flips(basis, dt, rounds):
        return rounds * (1e-4 * (1 + dt) ** 3 if basis == "X" else 1e-4 * 12)

    # The total is 1e-4 ((1 + dt)³ + 12) / dt, which is least at 2 dt³ + 3 dt² = 13.
    optimum = simulate(flips, bases="XZ", precision=0.015).optimum
    assert optimum.interval.value == pytest.approx(1.4762, rel=0.06)
    parts = {basis: rate.value for basis, rate in optimum.rate_by_basis.items()}
    assert parts == pytest.approx({"X": 1.0285e-3, "Z": 8.129e-4}, rel=0.06)


def test_a_basis_that_never_fails_does_not_hold_the_search_up():
    optimum = simulate(lambda basis, dt, r: r * 1e-4 * (1 + dt) ** 3 * (basis == "X"), bases="XZ").optimum
    assert optimum.interval.value == pytest.approx(0.5, rel=0.06) and optimum.rate_by_basis["Z"].value < 1e-6


@pytest.mark.parametrize(
    ("flips", "work", "status"), [(0, 30, "too rare"), (0, 0.5, "time ran out"), (1e-7, 1, "time ran out")]
)
def test_rare_errors_and_a_lack_of_time_are_told_apart(flips, work, status):
    result = recommend(simulate(lambda _, dt, r: r * flips, work=work, flips_per_round=lambda dt: 2e-8))
    assert result.status == status and f"{result.errors} errors in {result.shots:,} shots" in result.notes[0]


@pytest.mark.slow
@pytest.mark.parametrize(("factor", "status"), [(1.3, "above threshold"), (1, "measured"), (0.5, "measured")])
def test_a_larger_code_that_is_worse_is_above_threshold(factor, status):
    sizes = ((7, factor), (5, 1))
    results = recommend_all(
        [simulate(lambda _, dt, r, x=x: r * x * 1e-4 * (1 + dt) ** 3, distance=d) for d, x in sizes]
    )
    assert [result.status for result in results] == [status, "measured"]


def sweep_stats(rng, lengths, ends):
    stats = []
    for dt, rounds in lengths:
        chance = probability((rounds + ends) * 2e-3 * (1 + dt) ** 3)
        stats.append(stat(10**6, rng.binomial(10**6, chance), d=3, lam=1, dt=dt, r=rounds))
    return stats


def test_fit_does_not_take_runs_of_unlike_length_for_one_curve():
    lengths = zip((0.18, 0.25, 0.35, 0.5, 0.7, 1, 1.4), (30, 30, 30, 30, 3, 3, 3), strict=True)
    (optimum,) = measure_optima(sweep_stats(np.random.default_rng(0), lengths, ends=-0.5))[0].optima
    assert optimum.interval.value == pytest.approx(0.5, rel=0.05)


def test_sinters_own_counts_show_how_many_observables_a_block_has():
    rng = np.random.default_rng(0)
    wrong = rng.random((50_000, 3)) < probability(0.4)
    masks, counts = np.unique(wrong[wrong.any(axis=1)], axis=0, return_counts=True)
    combos = {
        "obs_mistake_mask=" + "".join("_E"[int(b)] for b in m): int(n) for m, n in zip(masks, counts, strict=True)
    }
    task = stat(50_000, counts.sum(), d=3, r=10).with_edits(custom_counts=collections.Counter(combos))
    (found,) = group_stats([task], swept=(), needs=("r",))[0].points
    assert task.errors > task.shots / 2 and found.flag is None
    fails = 1 - (1 - probability(0.4)) ** 3
    assert found.rate("r").low < -7 / 8 * math.log(1 - 8 / 7 * fails) / 10 < found.rate("r").high < 0.11


def test_lambda_of_the_total():
    stats = [
        stat(10**7, 10**7 * probability(10 * x / 4**k), d=2 * k - 1, r=10, b=b)
        for k in (2, 3)
        for b, x in (("X", 0.01), ("Z", 0.03))
    ]
    *_, total = fit_suppression(stats, totals=True)
    assert total.group.labels["b"] == "X+Z" and len(fit_suppression(stats)) == 2
    assert (total.factor.value, total.fitted_rate(3)) == pytest.approx((4, 0.04 / 16), rel=1e-3)


def stepped(dt, steps, power=1.6):
    """A shallow valley, whose rate jumps by some percent at each of a few intervals."""
    return 2e-3 * (1 + dt) ** power * math.prod(1 + size for place, size in steps if dt > place)


@pytest.mark.slow
def test_the_confidence_intervals_of_the_smallest_code_cover_a_rate_with_steps():
    fine, found, widths = np.geomspace(0.4, 7, 2000), [], []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        steps = [(10 ** rng.uniform(-0.4, 0.85), rng.choice([-1, 1]) * rng.uniform(0.02, 0.05)) for _ in range(4)]
        rates = np.array([stepped(dt, steps) / dt for dt in fine])
        runs = [(dt, r, probability(r * stepped(dt, steps))) for dt in 0.5 * 2 ** (np.arange(8) / 2) for r in (3, 15)]
        stats = [stat(10**5, rng.binomial(10**5, chance), d=3, dt=float(dt), r=r) for dt, r, chance in runs]
        (optimum,) = measure_optima(stats, baseline=0.5)[0].optima
        truths = fine[rates.argmin()], stepped(0.5, steps) / 0.5 / rates.min(), rates.min()
        estimates = optimum.interval, optimum.gain, optimum.rate
        found.append([x.low <= truth <= x.high for x, truth in zip(estimates, truths, strict=True)])
        widths.append([x.high / x.low for x in estimates])
    assert min(np.sum(found, axis=0)) >= 35 and all(np.median(widths, axis=0) < [2.2, 1.1, 1.1])


@pytest.mark.slow
def test_they_cover_the_rate_and_the_gain_at_the_advised_interval_of_a_flat_valley():
    """Draws of the lowest rate alone cover this rate two times in three."""
    found = []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        steps = [(10 ** rng.uniform(-0.1, 1.15), rng.choice([-1, 1]) * rng.uniform(0.02, 0.05)) for _ in range(4)]
        runs = [(dt, r, probability(r * stepped(dt, steps, 1.3))) for dt in 2 ** (np.arange(8) / 2) for r in (3, 15)]
        stats = [stat(10**6, rng.binomial(10**6, chance), d=3, dt=float(dt), r=r) for dt, r, chance in runs]
        (optimum,) = measure_optima(stats)[0].optima
        rate = stepped(optimum.interval.value, steps, 1.3) / optimum.interval.value
        gain = stepped(1, steps, 1.3) / rate
        found.append([optimum.rate.low <= rate <= optimum.rate.high, optimum.gain.low <= gain <= optimum.gain.high])
    assert min(np.sum(found, axis=0)) >= 52


class PlantedReplicas(Planted):
    """A collector whose replicas are those of 10 rounds of the ansatz, with ends that favour long intervals."""

    def can_estimate(self):
        return True

    def replica(self, dt):
        rounds = 10 - 0.15 * math.log(dt / 0.5)
        slope = (3 * dt / (1 + dt) - 0.15 / rounds) * (1 + 0.03 * self.rng.standard_t(4))
        chance = rounds * 1e-12 * (1 + dt) ** 3 * self.rng.lognormal(-0.045, 0.3)
        return Replica(str(self.rng.random()), chance, {"waiting": 3.0}, slope, 0, 0)

    def draw(self, task, known):
        replicas = [
            self.replica(task.json_metadata["dt"]) for _ in range(task.collection_options.max_shots - known.shots)
        ]
        return sinter.AnonTaskStats(shots=len(replicas), discards=len(replicas), custom_counts=replica_counts(replicas))


@pytest.mark.slow
def test_the_slope_search_finds_the_bulk_optimum_from_far_away_and_its_intervals_cover():
    optima = []
    for seed in range(40):
        sweep = new_sweep(guess=(0.03, 0.6, 9)[seed % 3], baseline=2, flips_per_round=lambda dt: 1e-12)
        (search,) = search_intervals([sweep], planted_rates(PlantedReplicas(None, seed)), precision=0.03)
        optima.append(search.optimum)
    assert all(
        o.interval.value == pytest.approx(0.5, rel=0.1) and o.interval.high < 1.15 * o.interval.low for o in optima
    )
    assert sum(o.interval.low < 0.5 < o.interval.high for o in optima) >= 36
    assert sum(o.gain.low < 13.5 / 6.75 < o.gain.high for o in optima) >= 36


class PlantedBoth(PlantedReplicas):
    """Counts and replicas of one memory, whose short runs fail a tenth too seldom."""

    def replica(self, dt):
        slope = (3 * dt / (1 + dt) - 0.15 / 10) * (1 + 0.05 * self.rng.standard_normal())
        chance = 0.9 * 10 * 1e-5 * (1 + dt) ** 3 * self.rng.lognormal(-0.005, 0.1)
        return Replica(str(self.rng.random()), chance, {"waiting": 3.0}, slope, 0, 0)

    def draw(self, task, known):
        return (PlantedReplicas if isinstance(task, ReplicaTask) else Planted).draw(self, task, known)


@pytest.mark.slow
def test_where_counts_would_not_end_slopes_place_the_minimum_and_counts_still_give_its_rate():
    rate, found = 1e-5 * 6.75, []
    for seed in range(12):
        rates = planted_rates(PlantedBoth(lambda _, dt, r: r * 1e-5 * (1 + dt) ** 3, seed), work=10)
        (search,) = search_intervals([new_sweep(guess=0.6, code=Patch(5))], rates, precision=0.03)
        found.append(result := recommend(search))
        assert search.slopes and (result.status, result.method) == ("measured", "counted")
        assert result.optimum.interval.value == pytest.approx(0.5, rel=0.1) and 4000 < result.errors < 30_000
    assert sum(each.optimum.rate.low < rate < each.optimum.rate.high for each in found) >= 9
    assert all(each.optimum.rate.high < 1.1 * each.optimum.rate.low for each in found)


def test_with_no_wait_the_errors_are_counted_where_the_rate_is_wanted():
    search = simulate(lambda _, dt, r: r * 1e-5 * (1 + dt) ** 4, guess=2, min_interval=2, baseline=2)
    at_best, *others = (rate.point.errors for rate in search.measured)
    assert search.done and at_best > 4000 > sum(others)


@pytest.mark.parametrize(("decoder", "added"), [("qectempo", 0.02), ("qectempo-correlated", 0.07)])
def test_a_slope_at_circuit_level_is_corrected_for_the_weights_that_it_holds_fixed(decoder, added):
    """The true slope is 3 dt / (8 + dt), which is 1 at dt = 4. The replicas lack what the weights add."""
    stats = []
    for dt, rounds in itertools.product((3, 6), (10, 30)):
        chance, slope = rounds * 1e-12 * (8 + dt) ** 3, 3 * dt / (8 + dt) - added
        scatter = np.linspace(-1, 1, 20)
        replicas = [Replica(str(x), chance * (1 + x / 2), {"waiting": 3.0}, slope + x**2 / 1e3, 0, 0) for x in scatter]
        task = stat(20, 0, decoder, d=5, dt=dt, r=rounds, cycle=1, noise="uniform", noiseless_ends=1)
        stats.append(task.with_edits(discards=20, custom_counts=replica_counts(replicas)))
    (optimum,) = measure_optima(stats)[0].optima
    assert optimum.interval.value == pytest.approx(4, rel=0.01) and optimum.interval.high > 4.2


def test_the_errors_for_the_rate_follow_a_best_interval_that_moves_by_one_step():
    """Left at the neighbour, they would grow without end and never narrow the rate."""
    grid = CurveGrid(SimpleNamespace(limits=Limits(1, 1), guess=1.41, max_interval=math.inf, distance=3))
    grid.ask_for_more({"rate": 2})
    grid.follow(SimpleNamespace(interval=Estimate(1, 1, 1.1)), is_at_an_end=False)
    assert max(grid.intervals, key=grid.errors_at) == 1


class PlantedOutlier(PlantedReplicas):
    """The first replica of the shorter run at the baseline is twenty times too high."""

    def draw(self, task, known):
        dt, rounds, count = task.json_metadata["dt"], task.json_metadata["r"], task.collection_options.max_shots
        chances = rounds * 1e-12 * (1 + dt) ** 3 * self.rng.lognormal(0, 0.05, count - known.shots)
        chances[:1] *= 20 if dt == 1 and rounds < 30 and not known.shots else 1
        replicas = [Replica(str(x), x, {"waiting": 3.0}, 3 * dt / (1 + dt), 0, 0) for x in chances.tolist()]
        return sinter.AnonTaskStats(shots=len(replicas), discards=len(replicas), custom_counts=replica_counts(replicas))


def test_a_run_whose_replicas_disagree_gets_more_though_the_others_meet_the_precision():
    sweep = new_sweep(min_interval=1, has_light_ends=False, flips_per_round=lambda dt: 1e-12)
    (search,) = search_intervals([sweep], planted_rates(PlantedOutlier(None)), precision=0.3)
    assert search.done and search.is_sampled
