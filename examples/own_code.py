"""A third kind of code in one file: the unrotated surface code. Run it with `python examples/own_code.py`."""

from dataclasses import dataclass
from functools import cached_property

from qectempo.circuits import Check, Code, ScaledNoise
from qectempo.studies import CircuitLevelProblem, find_best_interval

# The order in which every ancilla meets its neighbours. It is one in which the X and Z checks commute.
STEPS = ((0, -1), (-1, 0), (1, 0), (0, 1))


@dataclass(frozen=True)
class UnrotatedPatch(Code):
    """Data qubits and ancillas alternate like the squares of a chessboard, whose side is 2 d - 1."""

    name = "unrotated"

    distance: int

    @property
    def distances(self):
        return {"X": self.distance, "Z": self.distance}

    @property
    def sites(self):
        side = range(2 * self.distance - 1)
        return [(x, y) for y in side for x in side]

    @cached_property
    def data(self):
        return tuple((x, y) for x, y in self.sites if (x + y) % 2 == 0)

    def checks(self, basis):
        index = {place: qubit for qubit, place in enumerate(self.data)}
        parities = (1, 0) if basis == "X" else (0, 1)
        centres = [(x, y) for x, y in self.sites if (x % 2, y % 2) == parities]
        return tuple(Check(basis, x, y, tuple(index.get((x + dx, y + dy)) for dx, dy in STEPS)) for x, y in centres)

    def logical(self, basis):
        axis = 0 if basis == "X" else 1
        return tuple(qubit for qubit, place in enumerate(self.data) if place[axis] == 0)


if __name__ == "__main__":
    problem = CircuitLevelProblem(code=UnrotatedPatch(3), noise=ScaledNoise(model="uniform", p=0.002, idle_rate=0.2))
    (result,) = find_best_interval(problem, precision=0.3, seed=0, out="out/own_code")
    print("best interval =", result.optimum.interval, "gain =", result.optimum.gain)
