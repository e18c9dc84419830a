"""The rare-event estimate with leakage, heralds and analog values, against closed forms and counts."""

import math

import numpy as np
import pytest
import sinter
import stim
from helpers import CASES, sigmas_apart
from scipy.stats import norm

from qectempo.circuits import H2, HELIOS, WILLOW, Memory, read_device
from qectempo.circuits.noise import with_soft_readout
from qectempo.circuits.records import replicas_in
from qectempo.sinter_tasks import collect, make_task
from qectempo.sinter_tasks.rare import ReplicaTask
from qectempo.sinter_tasks.rare._replicas import problem_of
from qectempo.sinter_tasks.sampling import complete_task

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::qectempo.circuits.QectempoWarning")]
ATOMS = read_device(CASES / "atoms.toml").replace(gate_leakage=0.002, leakage_time="2s")


def chain(d, noise, readout="M"):
    qubits = " ".join(map(str, range(d)))
    lines = [noise.format(qubits), f"{readout} {qubits}", *(f"DETECTOR rec[-{k}] rec[-{k + 1}]" for k in range(1, d))]
    return stim.Circuit("\n".join([*lines, "OBSERVABLE_INCLUDE(0) rec[-1]"]))


def replicas(task, count, nearby=None):
    (stat,) = collect([ReplicaTask(task, nearby)], max_shots=count, processes=1, seed=0)
    return replicas_in(stat.custom_counts)


def estimated(task, count):
    return np.mean([each.probability for each in replicas(task, count)])


def of_circuit(circuit):
    return complete_task(sinter.Task(circuit=circuit), "qectempo")


def test_a_chain_of_erasures_fails_half_the_time_once_all_are_erased():
    circuit = chain(5, "HERALDED_ERASE(0.001) {}\n" + "\n".join(f"DETECTOR rec[-{k + 1}]" for k in range(5)))
    assert estimated(of_circuit(circuit), 30) == pytest.approx(0.001**5 / 2, rel=0.15, abs=0)


def test_soft_readouts_of_one_bit_fail_as_their_sum_does():
    """With their signs alone they would fail 60 times as often."""
    circuit = with_soft_readout(chain(5, "", "M(0.002)"))
    assert estimated(of_circuit(circuit), 60) == pytest.approx(
        norm.cdf(norm.ppf(0.002) * math.sqrt(5)), rel=0.25, abs=0
    )


@pytest.mark.parametrize(
    ("device", "interval", "decoder"),
    [
        (HELIOS.replace(cycle_time="55ms"), "200ms", "qectempo-correlated"),
        (H2.replace(cycle_time="55ms"), "55ms", "qectempo"),
        (ATOMS.replace(seepage_time="50ms"), "30ms", "pymatching"),
        (WILLOW.replace(soft_readout=True, leakage_flags=True, gate_leakage=0.002), "1.2us", "qectempo"),
    ],
    ids=["flags and correlations", "no flags", "seepage and another decoder", "flags and analog values"],
)
def test_it_agrees_with_a_count(device, interval, decoder):
    task = make_task(Memory(distance=3, noise=device, interval=interval, rounds=4, basis="X"), decoder=decoder)
    (counted,) = collect([task], max_errors=4000, processes=1, seed=0)
    assert estimated(task, 24) == pytest.approx(counted.errors / counted.shots, rel=0.2)


def test_a_replay_of_random_faults_fails_as_the_sampler_does():
    """No annealing is involved, so this holds the faults and their coins to a few percent."""
    device = ATOMS.replace(seepage_time="50ms", leakage_removal=2, leakage_flags=True, soft_readout=True)
    task = make_task(Memory(distance=3, noise=device, interval="30ms", rounds=6))
    problem, rng, errors = problem_of(ReplicaTask(task)), np.random.default_rng(0), 0
    for _ in range(1000):
        problem.shots.toss_coins(rng)
        errors += problem.fails_on(problem.model.draw(100, rng)).sum()
    (counted,) = collect([task], max_shots=200_000, processes=1, seed=0)
    assert sigmas_apart(errors, 100_000, counted.errors, counted.shots) < 5


def test_the_slope_holds_the_leakage_of_the_wait():
    """Nothing else grows with the interval here."""
    device = ATOMS.replace(t1=math.inf, t2=math.inf, leakage_time="0.5s", leakage_removal=1)

    def run(milliseconds):
        return Memory(distance=3, noise=device, interval=f"{milliseconds}ms", rounds=4)

    short, long = (collect([run(x)], max_errors=10_000, processes=1, seed=0)[0] for x in (10, 22.5))
    counted = math.log(long.errors / long.shots * short.shots / short.errors, 2.25)
    slopes = [each.slope for each in replicas(make_task(run(15)), 30, run(15.75))]
    assert counted > 0.5 and np.mean(slopes) == pytest.approx(counted, abs=0.12)


def test_a_few_leaks_whose_coins_decide_it():
    """Each is replaced by a random bit, so two of them outvote the third a quarter of the time."""
    circuit = chain(3, "I_ERROR[qectempo-leak](1e-5) {0}\nI_ERROR[qectempo-remove] {0}")
    assert estimated(of_circuit(circuit), 8) == pytest.approx(3e-10 / 4, rel=0.6, abs=0)
