import math

import numpy as np
import pytest
from helpers import stat

from qectempo.circuits import Memory
from qectempo.studies._search import Search, Sweep


def test_the_main_job(cli, tmp_path):
    (row,) = cli.json("optimize --distance 5 --p 0.005 --idle-rate 1 --precision 0.07 --out", tmp_path)["results"]
    assert 0.56 < row["dt_opt"] < 0.95
    assert row["dt_opt_interval"][0] < row["dt_opt"] < row["dt_opt_interval"][1]
    assert row["rate"] == pytest.approx(7.36e-4, rel=0.08)
    assert row["source"] == "simulation" and row["predicted"]["dt_opt"] == pytest.approx(1 / 1.4)
    assert {"circuits", "stats.csv", "rate.png"} <= {path.name for path in tmp_path.iterdir()}


def test_rare_errors_are_labelled_as_extrapolated(cli, tmp_path):
    (row,) = cli.json("optimize --distance 7 --p 0.00001 --idle-rate 1 --max-seconds 8 --out", tmp_path)["results"]
    assert row["extrapolated"] and row["source"] in ("extrapolated", "ansatz")
    assert any("too rare" in note for note in row["notes"])
    assert 0.2 < row["rate"] / row["predicted"]["rate"] < 5


def simulate_search(flips_per_round, **sweep):
    """Runs the search against planted binomial counts."""
    rng = np.random.default_rng(0)
    search = Search(
        Sweep(
            distance=5,
            experiment=lambda dt, rounds: Memory(distance=5, p=1e-6, idle_rate=1, interval=dt, rounds=rounds),
            **{"flips_per_round": lambda dt: 1e-4, "baseline": 1} | sweep,
        ),
        precision=0.03,
    )
    for _ in range(40):
        stats = []
        for memory in search.experiments():
            probability = (1 - math.exp(-2 * memory.rounds * flips_per_round(memory.interval))) / 2
            shots = math.ceil((search.errors * 1.1 + 50) / probability)
            stats.append(stat(shots, rng.binomial(shots, probability), **memory.metadata()))
        search.update(stats)
        if search.done:
            return search
    raise AssertionError("the search does not end")


@pytest.mark.parametrize("guess", [0.02, 0.5, 20])
@pytest.mark.parametrize("scale", [1e-6, 4e-3])
def test_the_grid_moves_and_the_runs_shorten(guess, scale):
    search = simulate_search(lambda dt: scale * (1 + dt) ** 3, guess=guess)
    assert search.optimum.edge is None
    assert search.optimum.interval.value == pytest.approx(0.5, rel=0.06)
    assert search.optimum.gain.value == pytest.approx(8 / 6.75, rel=0.06)
    assert all(s.errors < 0.45 * s.shots for s in search.stats)


def test_the_search_respects_a_minimum_interval():
    search = simulate_search(lambda dt: 1e-5 * (1 + dt) ** 3, guess=2, min_interval=2, baseline=2)
    assert min(memory.interval for memory in search.experiments()) == 2
    assert search.optimum.at_minimum and search.optimum.gain.value == 1


def test_a_length_that_looked_saturated_is_not_tried_again():
    def counts(memory):
        probability = 0.47 if memory.rounds == 100 else (1 - math.exp(-2 * 0.0065 * memory.rounds)) / 2
        return stat(1000, round(1000 * probability), **memory.metadata())

    def experiment(dt, rounds):
        return Memory(distance=5, p=1e-6, idle_rate=1, interval=dt, rounds=rounds)

    search = Search(Sweep(distance=5, experiment=experiment, flips_per_round=lambda dt: 0.0065, guess=1, baseline=1), 1)
    lengths = []
    for _ in range(4):
        lengths.append({memory.interval: memory.rounds for memory in search.experiments()}[1])
        search.update([counts(memory) for memory in search.experiments()])
    assert lengths == [100, 15, 75, 75]
