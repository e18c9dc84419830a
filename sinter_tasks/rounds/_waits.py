"""What a wait does to each qubit that holds a state, as the Poisson means of independent X, Y and Z faults."""

import contextlib
import math

import numpy as np

from qectempo.circuits import CircuitNoise, Code, InputError, Noise, PhenomenologicalNoise
from qectempo.sinter_tasks.error_models import Array

PAULIS = "XYZ"
_GRID_STEP = 0.01  # In ln(1 + wait / cycle). Interpolation then errs by 3e-5 of a quadratic law, and not of a linear.
_FULLY_MIXED = 1e-9  # What is taken to be left of a qubit when less is.
_ROUNDING = 1e-4  # A mean may be negative by this share of the largest, since channels keep six digits.
_CHANNELS = {"DEPOLARIZE1": (1 / 3, 1 / 3, 1 / 3), "X_ERROR": (1, 0, 0), "Y_ERROR": (0, 1, 0), "Z_ERROR": (0, 0, 1)}


def _probabilities(name: str, arguments: tuple[float, ...]) -> Array:
    return np.array(arguments) if name == "PAULI_CHANNEL_1" else arguments[0] * np.array(_CHANNELS[name])


def _means(probabilities: Array) -> Array:
    """From the probabilities of X, Y and Z, on the last axis, of which at most one happens."""
    others = probabilities.sum(axis=-1, keepdims=True) - probabilities
    decays = -np.log(np.maximum(1 - 2 * others, _FULLY_MIXED)) / 2  # Each is the sum of the other two's means.
    means = decays.sum(axis=-1, keepdims=True) / 2 - decays
    if (means < -_ROUNDING * means.max(axis=-1, keepdims=True) - 1e-12).any():
        raise InputError("a closed loop needs a wait that is made of independent X, Y and Z faults; lower its T2.")
    return np.asarray(np.maximum(means, 0))


class Waits:
    """The faults that exposure adds to those of a round with no wait.

    Attributes:
        own: The exposure that a round with no wait already has.
        scale: The exposure that counts as large: one cycle's at an idle rate of 1.
        places: The qubits that wait: the data, and then any ancillas that are not reset.
        kinds: For each of them, which of the different laws it follows.
    """

    def __init__(self, noise: Noise, code: Code, basis: str, *, reset: bool) -> None:
        self._noise, self._basis, self._data = noise, basis, len(code.data)
        self.places = code.data if reset else code.places
        self.own, self.scale = noise.idle_rate * noise.cycle_time, noise.cycle_time or 1.0
        self.kinds = np.zeros(len(self.places), np.intp) if noise.is_uniform else np.arange(len(self.places))
        self._known: dict[float, Array] = {}
        self._tabulate(self.own + self.scale * _GRID_STEP)

    def _exact(self, exposure: float) -> Array:
        noise = self._noise
        if isinstance(noise, CircuitNoise):
            places = self.places[: self.kinds.max() + 1]
            return _means(np.array([_probabilities(*noise.wait_at(exposure, place)) for place in places]))
        assert isinstance(noise, PhenomenologicalNoise)
        left = max(float(noise.survival(exposure) / noise.survival(0)), _FULLY_MIXED)
        shares = (0.5, 0.5, 0.5) if noise.model == "depolarizing" else (self._basis == "Z", 0, self._basis == "X")
        return -math.log(left) / 2 * np.array([shares], float)

    def _tabulate(self, most: float) -> None:
        top = math.log1p((most - self.own) / self.scale)
        grid = self.own + self.scale * np.expm1(np.arange(0, top - _GRID_STEP / 2, _GRID_STEP))
        exposures = np.append(grid if len(grid) else self.own, most)
        self._known |= {x: self._exact(x) for x in exposures.tolist() if x not in self._known}
        self._table = np.array([self._known[x] for x in exposures.tolist()])
        self._exposures, self._bounds = exposures, np.maximum.accumulate(self._table.max(axis=(1, 2)))
        self._averages = self._table[:, self.kinds[: self._data]].mean(axis=1)

    def _reach(self, exposures: Array) -> None:
        most = float(np.max(exposures, initial=0))
        if most > self._exposures[-1] * (1 + 1e-9):
            with contextlib.suppress(InputError):  # A measured table may end before twice as much.
                return self._tabulate(2 * most)
            self._tabulate(most)

    def bound(self, exposures: Array) -> Array:
        """For each exposure, a mean that no fault of any qubit exceeds, there or below."""
        self._reach(exposures)
        return np.asarray(np.interp(exposures, self._exposures, self._bounds))

    def means(self, exposures: Array, qubits: Array, paulis: Array) -> Array:
        """The mean of each of some faults, at its own exposure. The arguments broadcast."""
        self._reach(exposures)
        position = np.interp(exposures, self._exposures, np.arange(len(self._exposures)))
        below = np.minimum(position.astype(np.intp), len(self._exposures) - 2)
        low, high = (self._table[row, self.kinds[qubits], paulis] for row in (below, below + 1))
        return np.asarray(low + (position - below) * (high - low))

    def flips(self, exposures: Array, basis: str) -> Array:
        """For each exposure, the mean number of faults that the checks of a basis see on an average data qubit."""
        self._reach(exposures)
        seen = self._averages.sum(axis=1) - self._averages[:, PAULIS.index(basis)]
        return np.asarray(np.interp(exposures, self._exposures, seen))
