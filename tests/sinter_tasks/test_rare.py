"""The rare-event estimate, against closed forms, exact sums, MODEL.md's values and counts."""

import json
import math
from types import SimpleNamespace

import numpy as np
import pytest
import sinter
import stim
from helpers import ROOT
from scipy.stats import binom

from qectempo import studies
from qectempo.analysis import Estimate, Optimum, read_stats
from qectempo.analysis.stats import pool_replicas
from qectempo.circuits import InputError, QectempoWarning
from qectempo.circuits.records import Replica, replicas_in
from qectempo.sinter_tasks.rare._decoders import make_fault_decoder
from qectempo.sinter_tasks.rare._estimator import Estimator
from qectempo.sinter_tasks.rare._population import Problem
from qectempo.sinter_tasks.rare._shots import GivenShots
from qectempo.studies.search import _sizes

RELEASED = ROOT / "tests" / "released" / "estimates.jsonl"


def repetition(d, p, gate="X_ERROR"):
    """One round with perfect checks."""
    lines = [f"{gate}({p}) {' '.join(map(str, range(d)))}", f"M {' '.join(map(str, range(d)))}"]
    lines += [f"DETECTOR rec[-{k}] rec[-{k + 1}]" for k in range(1, d)]
    return stim.Circuit("\n".join([*lines, "OBSERVABLE_INCLUDE(0) rec[-1]"]))


def surface(d, p):
    noises = "after_clifford_depolarization before_round_data_depolarization before_measure_flip_probability"
    noise = dict.fromkeys([*noises.split(), "after_reset_flip_probability"], p)
    return stim.Circuit.generated("surface_code:rotated_memory_z", distance=d, rounds=d, **noise)


def anneal(circuit, count, decoder=None):
    """The mean of seeded replicas, its standard error, and the mean budget."""
    errors = circuit.detector_error_model(decompose_errors=True)
    decoder = decoder or make_fault_decoder(None, errors)
    shots = GivenShots(circuit, None, decoder, is_correlated=False)
    estimator = Estimator(Problem(shots.model, shots), errors, np.random.default_rng(0))
    probabilities, budgets, _ = map(np.array, zip(*(estimator.replica() for _ in range(count)), strict=True))
    return probabilities.mean(), probabilities.std(ddof=1) / math.sqrt(count), np.average(budgets, 0, probabilities)


@pytest.mark.slow
@pytest.mark.parametrize(("d", "p"), [(3, 0.2), (9, 1e-5)])
def test_the_exact_tail_of_a_repetition_code(d, p):
    mean, error, budget = anneal(repetition(d, p), 150)
    assert abs(mean - binom.sf(d // 2, d, p)) < 4 * error < 0.2 * mean
    if p < 0.01:
        assert mean < 1e-20 and budget.sum() == pytest.approx((d + 1) / 2, abs=0.05)


@pytest.mark.slow
def test_a_decoder_whose_failures_more_faults_often_mend():
    class Fussy:
        """It is wrong on three neighbouring flips alone, so that nearly any further fault mends the failure."""

        numbers, is_watched = np.arange(8), np.ones(8, bool)

        def predict(self, events):
            flips = np.cumsum(np.pad(np.unpackbits(events, axis=1, bitorder="little"), ((0, 0), (1, 0))), axis=1) % 2
            is_heavy = flips.sum(axis=1) > 4
            lighter = flips ^ is_heavy[:, None].astype(flips.dtype)
            in_a_row = (lighter[:, 2:] & lighter[:, 1:-1] & lighter[:, :-2]).any(axis=1)
            return (is_heavy ^ (in_a_row & (lighter.sum(axis=1) == 3))).astype(np.uint64)

    mean, error, _ = anneal(repetition(9, 1e-3), 100, Fussy())
    assert abs(mean - 7e-9 * 0.999**6) < 4 * error < 0.2 * mean


@pytest.mark.slow
def test_a_reference_value_and_its_budget():
    mean, error, budget = anneal(surface(5, 1e-4), 30)
    assert abs(mean - 1.337e-7) < 3 * math.hypot(error, 0.019 * 1.337e-7) < 0.2 * mean
    assert budget.sum() == pytest.approx(3, abs=0.05) and budget[1] > budget[0] > budget[2] > 0.1


def test_the_budget_names_the_noise_that_is_to_blame():
    for noise, source in [("before_round_data_depolarization", 0), ("before_measure_flip_probability", 2)]:
        circuit = stim.Circuit.generated("repetition_code:memory", distance=5, rounds=1, **{noise: 1e-4})
        assert anneal(circuit, 2)[2] == pytest.approx(3 * np.eye(7)[source], abs=0.02)


def replicas(probabilities):
    return [Replica(str(k), x, {"gates": 3.0}, None, 0) for k, x in enumerate(probabilities)]


@pytest.mark.parametrize("spread", [0.3, 1, 2])
def test_an_interval_covers_the_mean_or_is_withheld(spread):
    rng = np.random.default_rng(0)
    pools = [pool_replicas(replicas(1e-9 * rng.lognormal(-(spread**2) / 2, spread, 24))) for _ in range(400)]
    given = [pool for pool in pools if pool.log_sigma is not None]
    assert sum(abs(math.log(pool.probability / 1e-9)) > 1.96 * pool.log_sigma for pool in given) < 0.08 * len(pools)
    assert len(given) == len(pools) if spread < 1 else len(given) < len(pools)
    assert all("disagree" in pool.notes[0] for pool in pools if pool.log_sigma is None)


@pytest.mark.slow
def test_the_command_counts_or_anneals_and_resumes(cli, tmp_path):
    for p in (0.2, 1e-4):
        repetition(9, p).to_file(tmp_path / f"d=9,r=1,p={p}.stim")
    line = ("estimate --processes 1 --precision 0.15", tmp_path, "--out", tmp_path / "out")
    rare, common = cli.json(*line)["results"]
    assert (rare["method"], common["method"]) == ("annealed", "counted")
    for row, p in ((rare, 1e-4), (common, 0.2)):
        assert row["p_L"] == pytest.approx(binom.sf(4, 9, p), rel=0.39)
        assert row["p_L_interval"][1] < 1.18 * row["p_L"]
    saved = tmp_path / "out" / "estimates.jsonl"
    with saved.open("a") as file:
        file.write('{"qectempo_estimates":1,"strong_id":"cut off by a ki')
    assert cli.json(*line)["results"][0]["p_L"] == pytest.approx(rare["p_L"])
    assert "Excess faults" in cli(*line).out and (tmp_path / "out" / "budget.png").exists()
    with pytest.raises(ValueError):
        sinter.read_stats_from_csv_files(saved)


@pytest.mark.slow
def test_another_decoder_and_an_approximate_model():
    circuit = stim.Circuit("HERALDED_ERASE(0.01) 9") + repetition(7, 1e-4)
    (result,) = studies.estimate(circuit, decoder="pymatching", processes=1)
    assert result.probability == pytest.approx(binom.sf(3, 7, 1e-4), rel=0.26)
    assert "only approximate" in result.notes[0]


@pytest.mark.slow
def test_a_circuit_that_cannot_fail_is_refused():
    with pytest.raises(InputError, match="does not fail"):
        studies.estimate(repetition(5, 1e-3, "Z_ERROR"), processes=1)


def test_the_released_file_is_fitted_and_a_replica_counts_once(cli, tmp_path):
    lines = [json.loads(line) for line in RELEASED.read_text().splitlines()]
    (tmp_path / "copy.jsonl").write_bytes(b"\xef\xbb\xbf" + RELEASED.read_bytes().replace(b"\n", b"\r\n"))
    stats = read_stats(RELEASED, tmp_path / "copy.jsonl")
    assert sum(len(replicas_in(stat.custom_counts)) for stat in stats) == sum(len(each["replicas"]) for each in lines)
    assert all(stat.errors == 0 and stat.discards == stat.shots for stat in stats)
    (row,) = cli.json("fit", RELEASED)["optima"][0]["results"]
    assert row["dt_opt"] == pytest.approx(0.240, rel=0.03) and row["gain"] == pytest.approx(3.1, rel=0.1)
    assert row["gain_interval"][1] / row["gain_interval"][0] > 1.1  # Its eight replicas at dt = 0.5 agree by luck.


def test_damaged_lines_are_named_and_a_later_format_is_refused(tmp_path):
    path = tmp_path / "estimates.jsonl"
    path.write_text(RELEASED.read_text().replace('"probability":', '"probability":-', 1))
    with pytest.warns(QectempoWarning, match="line 1 of"):
        read_stats(path)
    path.write_text(RELEASED.read_text().replace('"qectempo_estimates":1', '"qectempo_estimates":2'))
    with pytest.raises(InputError, match="upgrade"):
        read_stats(path)


@pytest.mark.parametrize(("rate", "best", "plain"), [(2e-12, 19, 23), (0.5, 3, 3), (2e-6, 9, 11)])
def test_the_smallest_distance_that_reaches_a_rate(monkeypatch, rate, best, plain):
    def result(d):
        around = lambda x: Estimate(x, 0.9 * x, 1.1 * x)  # noqa: E731
        optimum = Optimum.__new__(Optimum)
        vars(optimum).update(distance=d, rate=around(0.3 * 4.0**-d), gain=around(1.2**d), interval=around(1 / d))
        return studies.Recommendation(distance=d, optimum=optimum, notes=(), qubits=2 * d**2 - 1, shots=1)

    def search(sweeps, rates, **_):
        return [SimpleNamespace(sweep=sweeps[0])]

    monkeypatch.setattr(_sizes, "search_intervals", search)
    monkeypatch.setattr(_sizes, "recommend_all", lambda searches: [result(each.sweep) for each in searches])
    unlimited = SimpleNamespace(budget=SimpleNamespace(left=1e9))
    found, _ = _sizes.search_distances(lambda d: d, unlimited, target=rate, precision=0.1)
    assert (found.best.distance, found.distance_at_baseline) == (best, plain)
    assert found.to_json()["qubits"] == 2 * best**2 - 1 and len(found.results) <= 7


def test_intervals_cover_where_a_few_failures_weigh_much():
    """Each replica is the mean of 30 weights with a power-law tail, whose own mean is 1."""
    rng, power = np.random.default_rng(0), 2.2
    weights = (power - 1) * rng.pareto(power, (2000, 48, 30))
    pools = [pool_replicas(replicas(1e-9 * each)) for each in weights.mean(axis=2)]
    apart = np.array([math.log(pool.probability / 1e-9) / pool.log_sigma for pool in pools if pool.log_sigma])
    assert np.mean(abs(apart) < 1.96) > 0.95
