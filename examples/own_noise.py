"""A noise model of your own: a slow readout, and one data qubit that decays five times as fast as the others."""

from qectempo.circuits import CircuitNoise, Coherence, Rule
from qectempo.studies import optimize_circuit_level

BAD_QUBIT = (3, 3)  # Data qubits have odd coordinates, from (1, 1).


class SlowReadout(CircuitNoise):
    cycle_time, idle_rate = 5, 1

    def rules(self):
        return {
            "H": Rule(),
            "R": Rule(),
            "CZ": Rule(after=[("DEPOLARIZE2", (0.005,))]),
            "M": self.readout(self.decay()),
        }

    def readout(self, decay):
        """The data idle for the whole cycle while the ancillas are measured."""
        return Rule(flip=0.005, idle=[("PAULI_CHANNEL_1", decay.twirl(self.cycle_time))])

    def decay(self):
        return Coherence(t1=9000, t2=6000)

    def terms(self):
        return {"noise": "slow_readout", "cycle": self.cycle_time}

    # These two are needed only because the qubits differ.
    def decay_at(self, place):
        return Coherence(t1=1800, t2=1200) if place == BAD_QUBIT else self.decay()

    def rule_at(self, gate, places):
        return self.readout(self.decay_at(places[0])) if gate == "M" else self.rules()[gate]


if __name__ == "__main__":
    (result,) = optimize_circuit_level(SlowReadout(), distances=[3], precision=0.3, seed=0, out="out/own_noise")
    print("best interval =", result.optimum.interval, "gain =", result.optimum.gain)
