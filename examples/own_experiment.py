"""An experiment of your own: Stim's repetition code, whose data decay for as long as a round lasts."""

import math
from dataclasses import dataclass

import stim

from qectempo.circuits import Experiment
from qectempo.studies import optimize_experiment


@dataclass(frozen=True)
class Repetition(Experiment):
    """Its fields become its metadata, and so the name of its file and part of its task's id."""

    distance: int
    interval: float
    rounds: int
    p: float = 0.01
    t1: float = 100

    def circuit(self):
        return stim.Circuit.generated(
            "repetition_code:memory",
            distance=self.distance,
            rounds=self.rounds,
            after_clifford_depolarization=self.p,
            before_measure_flip_probability=self.p,
            before_round_data_depolarization=-0.75 * math.expm1(-self.interval / self.t1),
        )


if __name__ == "__main__":
    result = optimize_experiment(
        lambda interval, rounds: Repetition(5, interval, rounds),
        distance=5,
        guess=1,
        baseline=0.5,
        precision=0.1,
        seed=0,
        out="out/own_experiment",
    )
    print("best interval =", result.optimum.interval, "gain =", result.optimum.gain)
