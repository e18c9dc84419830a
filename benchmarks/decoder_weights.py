"""What the change of a decoder's weights with the interval adds to the slope of an estimate, which holds them fixed.

The shots that fail under the weights of a longer interval, or under those of a shorter one, are estimated together. The
shares of them that each decoder fails on then give the ratio of the two rates.
"""

import copy
import math
import statistics
import warnings

import numpy as np

from qectempo.circuits import H2, HELIOS, RUBIDIUM, WILLOW, DeviceNoise, Memory, PhenomenologicalNoise, ScaledNoise
from qectempo.sinter_tasks import make_task
from qectempo.sinter_tasks.rare import ReplicaTask
from qectempo.sinter_tasks.rare._estimator import Estimator
from qectempo.sinter_tasks.rare._replicas import problem_of

FACTOR, REPLICAS = 1.4, 16
CHIP = WILLOW.replace(leakage_time=math.inf, t1=500, t2=400).with_leakage_as_pauli()
IONS = {name: each.replace(cycle_time=20_000) for name, each in (("H2", H2), ("Helios", HELIOS))}
# Each has its noise, its code, an interval near the best, and whether the decoder is correlated.
CASES = {
    "bit flips at 0.005, d = 5": (PhenomenologicalNoise(p=0.005), {"distance": 5}, 0.75, False),
    "bit flips at 0.001, d = 11": (PhenomenologicalNoise(p=0.001), {"distance": 11}, 0.24, False),
    "uniform at 0.001, d = 7": (ScaledNoise(model="uniform", p=0.001), {"distance": 7}, 2.2, False),
    "uniform at 0.001, d = 11": (ScaledNoise(model="uniform", p=0.001, idle_rate=0.5), {"distance": 11}, 2.6, False),
    "uniform at 0.0001, d = 7": (ScaledNoise(model="uniform", p=0.0001), {"distance": 7}, 2, False),
    "SI1000 at 0.001, d = 9": (ScaledNoise(model="si1000", p=0.001), {"distance": 9}, 4, False),
    "a chip, d = 7": (DeviceNoise(CHIP), {"distance": 7}, 2.5, False),
    "H2 with no leakage, d = 7": (DeviceNoise(IONS["H2"].with_leakage_as_pauli(), "ms"), {"distance": 7}, 100, False),
    "H2, d = 5": (DeviceNoise(IONS["H2"], "ms"), {"distance": 5}, 150, False),
    "Helios, d = 5": (DeviceNoise(IONS["Helios"], "ms"), {"distance": 5}, 85, False),
    "rubidium, d = 5": (DeviceNoise(RUBIDIUM, "ms"), {"distance": 5}, 60, False),
    "uniform at 0.002, bb72": (ScaledNoise(model="uniform", p=0.002), {"code": "bb72", "rounds": 6}, 2, False),
    "SI1000 at 0.002, d = 5, correlated": (ScaledNoise(model="si1000", p=0.002), {"distance": 5}, 8, True),
    "SI1000 at 0.001, d = 7, correlated": (ScaledNoise(model="si1000", p=0.001), {"distance": 7}, 5, True),
    "a chip, d = 7, correlated": (DeviceNoise(CHIP), {"distance": 7}, 2.5, True),
    "H2, d = 5, correlated": (DeviceNoise(IONS["H2"], "ms"), {"distance": 5}, 150, True),
    "Helios, d = 5, correlated": (DeviceNoise(IONS["Helios"], "ms"), {"distance": 5}, 85, True),
}


def effect(noise, code: dict, interval: float, correlated: bool) -> tuple[float, float]:
    code = {"rounds": 2 * code.get("distance", 0)} | code
    decoder = "qectempo-correlated" if correlated else "qectempo"
    runs = (Memory(noise=noise, interval=interval * FACTOR**k, basis="X", **code) for k in (0, -1, 1))
    tasks = [ReplicaTask(make_task(run, decoder=decoder)) for run in runs]
    own, shorter, longer = (problem_of(task, correlated=correlated) for task in tasks)

    def toss_coins(rng: np.random.Generator) -> None:
        shorter.shots.toss_coins(copy.deepcopy(rng))
        longer.shots.toss_coins(rng)

    own.shots.mistakes = lambda *shots: shorter.shots.mistakes(*shots) | longer.shots.mistakes(*shots)
    own.shots.toss_coins, own.model.has_slope = toss_coins, True
    estimator, effects = Estimator(own, tasks[0].detector_error_model, np.random.default_rng(0)), []
    estimator.replica()
    for _ in range(REPLICAS):
        sets, weights = estimator._failures()[-1]
        effects.append(math.log((weights @ longer.fails_on(sets)) / (weights @ shorter.fails_on(sets)), FACTOR**2))
    return statistics.mean(effects), statistics.stdev(effects) / math.sqrt(REPLICAS)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| memory | added to the slope |\n|---|---|")
    for name, case in CASES.items():
        print("| {} | {:.3f} ± {:.3f} |".format(name, *effect(*case)), flush=True)
