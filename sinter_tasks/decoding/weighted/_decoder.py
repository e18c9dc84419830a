"""Matches one window of many shots, each with its own weights."""

import numpy as np

from qectempo.circuits import InputError
from qectempo.sinter_tasks.error_models import Array

from ._graph import Flags, Layers, Partners, WeightedShots, no_partners

# A shot with many events gets more memory for its matching, up to this many times the usual.
_MAX_ROOM_FACTOR = 256


def shots_from_rounds(history: Array, width: int, layers: Array, layer_counts: Array) -> WeightedShots:
    """From bit-packed events, which are indexed by shot, layer and byte, and from the kind of each layer."""
    from ._compiled import list_packed_events

    first, events = list_packed_events(history, width, int(np.bitwise_count(history).sum()))
    no_flags = np.zeros(len(first), np.int64), np.zeros(0, np.int32)
    return WeightedShots(
        first,
        events,
        np.zeros(len(events), bool),
        layers,
        layer_counts,
        *no_flags,
        np.zeros((len(history), 0), np.float32),
    )


def shots_from_words(events: Array, detectors: Array, flags: Array, usable: Array, wrong: Array) -> WeightedShots:
    """From a row of words for each detector and each flag, of which only some rows count. They are all one layer."""
    from ._compiled import list_set_bits

    shots = len(wrong)
    first, fired = list_set_bits(events, detectors, shots)
    first_flags, raised = list_set_bits(flags, usable, shots)
    one_layer = np.zeros((shots, 1), np.int32), np.ones(shots, np.intp)
    raised = usable.astype(np.int32)[raised]
    return WeightedShots(first, fired, np.zeros(len(fired), bool), *one_layer, first_flags, raised, wrong)


class WeightedDecoder:
    """Room to match shots in a window.

    Args:
        layers: The kinds of layer that the shots may name.
        flags: What their flags do.
        most_layers: In one window.
        reach: How many layers an arc may cross.
        partners: For correlated matching.
    """

    def __init__(
        self,
        layers: Layers,
        flags: Flags,
        *,
        most_layers: int = 1,
        reach: int = 0,
        partners: Partners | None = None,
    ) -> None:
        from ._compiled import Graph

        # The nodes are the boundary, the layers that are closed, a window's own, and those beyond it.
        width, arcs = layers.first_arcs.shape[1] - 1, most_layers * layers.heads.shape[1]
        self._graph = Graph(layers, flags, partners or no_partners(), np.zeros(arcs, np.int64), 1 + reach * width)
        self._size = {
            "nodes": 1 + (most_layers + 2 * reach) * width,
            "arcs": arcs,
            "degree": int(np.diff(layers.first_arcs).max(initial=0)),
            "events": most_layers * width,
        }
        self._make_room(1)

    def _make_room(self, room: int) -> None:
        from qectempo.sinter_tasks.decoding.correlated import blank_shot

        if room > _MAX_ROOM_FACTOR:
            raise InputError(
                f"a shot has more detection events close together than the decoder has room for ({_MAX_ROOM_FACTOR} "
                "times the usual), so the noise is far past the threshold; lower it."
            )
        self._room, self._shot = room, blank_shot(**self._size, room=room)

    def match(self, shots: WeightedShots, predictions: Array, *, first_layer: int = 0, cut: int, end: int) -> None:
        """Settles the events before the detector `cut` with their mates, and adds their flips to `predictions`.

        Layers before the first are closed, and detectors from `end` on count as boundary.
        """
        from ._compiled import match_window

        done = 0
        while len(shots.events):
            done = match_window(self._shot, self._graph, shots, first_layer, cut, end, done, predictions)
            if done == len(predictions):
                return
            self._make_room(4 * self._room)
