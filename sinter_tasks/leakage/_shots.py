"""Whole shots of a circuit with leakage, for a decoder or an analysis of your own."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qectempo.circuits import InputError
from qectempo.circuits.support import CircuitLike, as_circuit, check_count
from qectempo.sinter_tasks.error_models import Array

from ._simulator import BATCH_SHOTS, Simulator, by_shot, words_for
from ._steps import LeakyCircuit

_MOST_BITS = 2**33  # Of all the shots together. They take 1 GB.


@dataclass(frozen=True, kw_only=True)
class LeakyShots:
    """Some shots. Each of its tables has a row of booleans for each shot, and is unpacked when it is asked for.

    Attributes:
        shots: How many there are.
        packed: Each table by its name, with a row of 64-bit words for each of its columns.
    """

    shots: int
    packed: dict[str, Array]

    def _table(self, name: str) -> Array:
        return by_shot(self.packed[name], self.shots).view(np.bool_)

    @property
    def measurements(self) -> Array:
        """The results, in Stim's order."""
        return self._table("measurements")

    @property
    def events(self) -> Array:
        """The detection events."""
        return self._table("events")

    @property
    def observables(self) -> Array:
        """The flips of the observables."""
        return self._table("observables")

    @property
    def flags(self) -> Array:
        """For each measurement, whether its qubit was leaked. A machine without flags would not know that."""
        return self._table("flags")

    @property
    def removal_flags(self) -> Array:
        """The same for each qubit of each removal."""
        return self._table("removal_flags")


def _batch(
    circuit: LeakyCircuit, simulator: Simulator, shots: int, rng: np.random.Generator
) -> Iterator[tuple[str, Array]]:
    simulator.begin(shots, rng)
    pieces = list(circuit.pieces(circuit.turns))
    is_readout = np.concatenate([np.array(piece.is_readout, bool) for piece in pieces])
    events = np.empty((circuit.detectors, words_for(shots)), np.uint64)
    flags = np.empty((len(is_readout), words_for(shots)), np.uint64)
    results, detector, flag = [], 0, 0
    for piece in pieces:
        results.append(simulator.run(piece, events[detector:], flags[flag:]).copy())
        detector, flag = detector + piece.detectors, flag + len(piece.is_readout)
    yield "measurements", np.concatenate(results)
    yield "events", events
    yield "observables", simulator.observables
    yield "flags", flags[is_readout]
    yield "removal_flags", flags[~is_readout]


def sample_with_leakage(circuit: CircuitLike, shots: int, *, seed: int | None = None) -> LeakyShots:
    """Samples a circuit with its leakage, which Stim's own samplers pass over.

    Args:
        circuit: One that `generate` or `retime` wrote, or any other with their tags.
        shots: How many.
        seed: For shots that repeat.

    Returns:
        The measurements, detection events, observables and flags.

    Examples:
        >>> import stim
        >>> circuit = stim.Circuit("X 0 \\n I_ERROR[qectempo-leak](1) 0 \\n CX 0 1 \\n M 0 1")
        >>> sample_with_leakage(circuit, 1).measurements.tolist()  # The gate does not happen.
        [[True, False]]
    """
    circuit = as_circuit(circuit)
    if check_count("shots", shots) * (2 * circuit.num_measurements + circuit.num_detectors) > _MOST_BITS:
        raise InputError(f"{shots:,} shots of this circuit would take over 1 GB; ask for fewer at a time.")
    leaky = LeakyCircuit(circuit)
    simulator, rng = Simulator(leaky), np.random.default_rng(seed)
    sizes = (min(BATCH_SHOTS, shots - done) for done in range(0, shots, BATCH_SHOTS))
    batches = [dict(_batch(leaky, simulator, size, rng)) for size in sizes]
    return LeakyShots(shots=shots, packed={name: np.hstack([each[name] for each in batches]) for name in batches[0]})
