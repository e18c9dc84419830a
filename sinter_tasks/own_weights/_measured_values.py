"""Decodes a machine's own shots with their analog values."""

import numpy as np
import stim

from qectempo.sinter_tasks.decoding import mask_bits
from qectempo.sinter_tasks.error_models import Array
from qectempo.sinter_tasks.leakage import Effect, by_word

from ._graph import result_effects
from ._pieces import Pieces
from ._windows import Rows, Windows

_MOST_SHARE = 0.9  # Of an edge's probability that is put down to its result's value. Else no other fault would be left.


def _every_result(circuit: stim.Circuit) -> list[list[Effect]]:
    return [[effect] for effect in result_effects(circuit, range(circuit.num_measurements))]


class MeasuredValues:
    """Matching in which each result's own doubt takes the place of its mean one.

    Args:
        circuit: With all its noise, that of the readouts included.
        mean_doubts: For each result, the probability that its analog value gives the wrong bit.
    """

    def __init__(self, circuit: stim.Circuit, mean_doubts: Array) -> None:
        pieces, counts = Pieces(circuit.flattened()), (circuit.num_measurements, 0, 0)
        self._windows = Windows(pieces, windowed=False, correlated=False, more_values=_every_result, more_counts=counts)
        self._observables, self._means, changes = pieces.observables, mean_doubts, self._windows.graph(0).changes
        self._shares = np.ones(len(mean_doubts))
        own = _MOST_SHARE * (1 - changes.usual_biases[changes.soft_edges]) / 2
        np.minimum.at(self._shares, changes.soft_results, own / np.maximum(mean_doubts[changes.soft_results], own))

    def predict(self, events: Array, doubts: Array | None) -> Array:
        """The flips of the observables. Each table has a row for each shot. With no doubts, all have their mean."""

        def run(_: int, rows: Rows) -> None:
            if len(rows.events):
                rows.events[:] = by_word(events.T)
            if len(rows.more_values) and doubts is not None:
                means = self._shares * self._means
                rows.more_values[:] = ((doubts - means) / (1 - 2 * means)).T

        return mask_bits(self._windows.predict(0, len(events), run), self._observables)
