"""Failures of a few rare faults, and approximate error models, against exact sums. All draws here are seeded."""

import itertools
import json
import math

import numpy as np
import pymatching
import pytest
import sinter
import stim
from cases.erasure_decoder import Erasure
from helpers import CASES
from scipy.stats import binom

from qectempo import studies
from qectempo.analysis import read_stats
from qectempo.analysis.stats import pool_replicas
from qectempo.circuits import Experiment, InputError, Memory
from qectempo.circuits.records import replicas_in
from qectempo.sinter_tasks import make_task
from qectempo.sinter_tasks.rare import ReplicaSampler, ReplicaTask
from qectempo.sinter_tasks.sampling import complete_task


@pytest.fixture
def pooled(monkeypatch):
    """What `estimate` pools, from a sampler that is given a seed."""
    seeded = np.random.default_rng

    def run(circuit, *, decoder=None, seed=0, replicas=16):
        monkeypatch.setattr(np.random, "default_rng", lambda given=seed: seeded(given))
        task = ReplicaTask(complete_task(circuit, "qectempo" if decoder is None else "mine"))
        sampler = ReplicaSampler(decoder).compiled_sampler_for_task(task)
        return pool_replicas([replicas_in(sampler.sample(1).custom_counts)[0] for _ in range(replicas)])

    return run


def chain(d, p, *, first=0, observable=0, extra=""):
    """One round of a repetition code with perfect checks."""
    qubits = " ".join(map(str, range(first, first + d)))
    lines = [f"X_ERROR({p:.3g}) {qubits}", extra, f"M {qubits}"]
    lines += [f"DETECTOR rec[-{k}] rec[-{k + 1}]" for k in range(1, d)]
    return stim.Circuit("\n".join([*lines, f"OBSERVABLE_INCLUDE({observable}) rec[-1]"]))


def exact(circuit):
    """The probability that PyMatching fails, summed over every outcome of the error model."""
    model = circuit.detector_error_model(decompose_errors=True)
    detectors, bits = model.num_detectors, model.num_detectors + model.num_observables
    outcomes = np.arange(2**bits)
    probabilities = (outcomes == 0).astype(float)
    for error in (op for op in model.flattened() if op.type == "error"):
        effect = 0
        for target in (target for target in error.targets_copy() if not target.is_separator()):
            effect ^= 1 << (target.val + detectors * target.is_logical_observable_id())
        (p,) = error.args_copy()
        probabilities = (1 - p) * probabilities + p * probabilities[outcomes ^ effect]
    flips = (outcomes[:, None] >> np.arange(bits) & 1).astype(np.uint8)
    wrong = pymatching.Matching(model).decode_batch(flips[:, :detectors]) != flips[:, detectors:]
    return probabilities[wrong.any(axis=1)].sum()


def planted(rng):
    """A repetition code with a way to fail that has fewer faults, and is 3 to 1,000 times as likely as its own."""
    d, p = int(rng.choice([9, 11])), 10 ** rng.uniform(-4, -2.7)
    wanted = binom.sf(d // 2, d, p) * 10 ** rng.uniform(0.5, 3)
    kind, half = rng.choice(["correlated", "with common faults", "second code"]), (d + 1) // 2
    if kind == "second code":
        small = int(rng.choice([1, 3, 5]))
        second = (wanted / math.comb(small, small // 2)) ** (2 / (small + 1))
        return chain(d, p) + chain(small, second, first=d, observable=int(rng.integers(2)))
    common = int(rng.integers(1, 3)) if kind == "with common faults" else 0
    qubits = rng.permutation(np.arange(0, d, 2))[: half - common]
    groups = np.array_split(qubits, rng.integers(1, 3))
    each = (wanted / (math.comb(d - len(qubits), common) * p**common)) ** (1 / len(groups))
    lines = [f"E({each:.3g}) {' '.join(f'X{qubit}' for qubit in group)}" for group in groups]
    return chain(d, p, extra="\n".join(lines))


def sigmas_off(pool, truth):
    return abs(math.log(pool.probability / truth)) / pool.log_sigma


@pytest.mark.slow
def test_a_planted_failure_is_found_or_the_number_is_withheld(pooled):
    circuits = [planted(np.random.default_rng(seed)) for seed in range(24)]
    pools = [pooled(circuit, seed=seed) for seed, circuit in enumerate(circuits)]
    given = [(pool, exact(circuit)) for pool, circuit in zip(pools, circuits, strict=True) if pool.log_sigma]
    misses = [sigmas_off(pool, truth) for pool, truth in given]
    assert len(given) >= 22 and np.median([pool.log_sigma for pool, _ in given]) < 0.05
    # Of 24 honest 95% intervals, more than 4 miss once in 170 sets of seeds, and none misses by much.
    assert sum(miss > 1.96 for miss in misses) <= 4
    assert all(miss < 4 for miss in misses)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("unequal", binom.sf(1, 3, 1e-12) + binom.sf(2, 5, 1e-5) + binom.sf(7, 15, 3e-3)),
        ("single_fault_floor", 1e-12 * (1 - 1e-4) ** 5),
    ],
)
def test_the_likeliest_failure_is_not_the_one_that_raised_noise_favours(pooled, name, truth):
    pool = pooled(stim.Circuit.from_file(CASES / f"{name}.stim"))
    assert pool.probability == pytest.approx(truth, rel=0.02, abs=0) and pool.log_sigma < 0.02
    assert sigmas_off(pool, truth) < 3


@pytest.mark.slow
def test_codes_whose_noises_are_close_but_whose_distances_are_not(pooled):
    sizes = ((21, 6e-3), (15, 2e-3), (9, 6e-4))
    circuit = sum((chain(d, p, first=30 * k) for k, (d, p) in enumerate(sizes)), stim.Circuit())
    assert pooled(circuit).probability == pytest.approx(sum(binom.sf(d // 2, d, p) for d, p in sizes), rel=0.2, abs=0)


@pytest.mark.slow
def test_a_rare_fault_that_needs_too_many_common_ones_to_list(pooled):
    circuit = chain(31, 1e-2, extra=f"E(1e-12) {' '.join(f'X{k}' for k in range(0, 24, 2))}")
    with_it = sum(binom.pmf(k, 12, 1e-2) * binom.sf(3 + k, 19, 1e-2) for k in range(13))
    assert 1e-12 * with_it > 1e6 * binom.sf(15, 31, 1e-2)
    assert pooled(circuit).probability == pytest.approx(1e-12 * with_it, rel=0.25, abs=0)


def test_a_circuit_whose_common_noise_is_harmless(pooled):
    circuit = chain(1, 1e-12) + stim.Circuit("X_ERROR(0.01) 1\nM 1\nDETECTOR rec[-1]")
    pool = pooled(circuit, decoder=sinter.BUILT_IN_DECODERS["pymatching"])
    assert pool.probability == pytest.approx(1e-12, rel=0.02, abs=0)


@pytest.mark.slow
def test_a_known_failure_that_no_annealing_holds_withholds_the_number(pooled, monkeypatch):
    monkeypatch.setattr("qectempo.sinter_tasks.rare._estimator.candidate_strata", lambda *_: [])
    pool = pooled(chain(15, 1e-3) + chain(1, 1e-11, first=15))
    assert pool.is_withheld and pool.log_sigma is None and "cannot see" in pool.notes[0]


@pytest.mark.slow
def test_cases_that_exclude_each_other_are_not_taken_to_happen_together(pooled):
    one_of_three = "PAULI_CHANNEL_2(1e-4, 0, 0, 1e-4, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0) 0 1"
    for circuit, decoder in (
        (stim.Circuit.from_file(CASES / "else_chain.stim"), None),
        (stim.Circuit.from_file(CASES / "erasure.stim"), Erasure()),
        (chain(3, 1e-6, extra=one_of_three), None),
    ):
        pool = pooled(circuit, decoder=decoder)
        assert pool.is_withheld and pool.log_sigma is None and "exclude each other" in pool.notes[0]


def test_a_rare_failure_that_the_pilot_meets_by_luck_is_still_annealed_apart(pooled):
    """Half of this circuit's failures are a single fault, which the ordinary population holds only now and then."""
    circuit = chain(5, 1e-3, extra="E(1e-8) X0 X2 X4")
    pools = [pooled(circuit, seed=seed, replicas=2) for seed in range(6)]
    assert [pool.probability for pool in pools] == pytest.approx([exact(circuit)] * 6, rel=0.3)


@pytest.mark.slow
def test_a_small_share_of_such_pairs_is_taken_out(pooled):
    circuit = chain(3, 1e-3, extra="E(5e-4) X0\nELSE_CORRELATED_ERROR(5e-4) X1")
    truth = 0
    for flips, (first, second) in itertools.product(itertools.product((0, 1), repeat=3), ((0, 0), (1, 0), (0, 1))):
        weight = math.prod(1e-3 if flip else 0.999 for flip in flips) * (5e-4 if first or second else 0.999)
        truth += weight * ((flips[0] ^ first) + (flips[1] ^ second) + flips[2] >= 2)
    pool = pooled(circuit, replicas=200)
    assert pool.probability == pytest.approx(truth, rel=0.03) and pool.noise < 0.02 < pool.log_sigma < 0.08


@pytest.mark.slow
def test_the_command_withholds_one_number_and_gives_the_other(cli, tmp_path):
    files = [CASES / "else_chain.stim", CASES / "single_fault_floor.stim"]
    withheld, given = cli.json("estimate --processes 1", *files, "--out", tmp_path)["results"]
    assert (withheld["p_L"], withheld["p_L_interval"]) == (None, None) and "no number" in withheld["notes"][0]
    assert given["p_L"] == pytest.approx(1e-12, rel=0.02, abs=0)


@pytest.mark.slow
def test_replicas_from_before_the_search_for_rare_failures_are_not_trusted(tmp_path):
    circuit, path = CASES / "single_fault_floor.stim", tmp_path / "estimates.jsonl"
    studies.estimate(circuit, out=tmp_path, processes=1)
    row = json.loads(path.read_text().splitlines()[0])
    del row["checks"]
    row["replicas"] = [row["replicas"][0] | {"name": str(k), "probability": 1.3e-18} for k in range(30)]
    path.write_text(json.dumps(row) + "\n")
    (result,) = studies.estimate(circuit, out=tmp_path, processes=1)
    assert result.probability == pytest.approx(1e-12, rel=0.02, abs=0) and "30 replicas" in result.notes[0]
    assert read_stats(path)[0].shots == 30 + result.replicas


def test_a_decoder_that_returns_too_few_bytes_is_refused(pooled):
    class OneByte(sinter.Decoder, sinter.CompiledDecoder):
        def compile_decoder_for_dem(self, *, dem):
            return self

        def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
            return np.zeros((len(bit_packed_detection_event_data), 1), np.uint8)

    nine = sum((chain(3, 1e-5, first=3 * k, observable=k) for k in range(9)), stim.Circuit())
    with pytest.raises(InputError, match=r"shape \(256, 2\)"):
        pooled(nine, decoder=OneByte())


def test_the_step_of_a_slope_is_never_assumed():
    class Untimed(Experiment):
        def circuit(self):
            return chain(3, 0.01)

        def terms(self):
            return {"d": 3}

    def memory(interval, rounds=4):
        return Memory(distance=3, p=0.001, idle_rate=1, interval=interval, rounds=rounds)

    assert ReplicaTask(make_task(memory(2)), memory(2.3)).step == pytest.approx(0.15)
    with pytest.raises(InputError, match="no 'dt'"):
        ReplicaTask(make_task(Untimed()), Untimed())
    with pytest.raises(InputError, match="differ in r too"):
        ReplicaTask(make_task(memory(2)), memory(2.1, rounds=5))
