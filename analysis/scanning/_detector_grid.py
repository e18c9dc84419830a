"""A circuit's detectors, arranged by round and by check."""

import collections
from dataclasses import dataclass

import numpy as np
import stim
from numpy.typing import NDArray

from qectempo.analysis.stats import Floats
from qectempo.circuits import InputError
from qectempo.circuits.codes import MISSING, coordinate_column, coordinate_count, layer_starts, time_axis

_PLACE_AXES = 2  # Coordinates beyond two in space are labels, which may change from round to round.


@dataclass(frozen=True)
class DetectorGrid:
    """The rounds that have the usual checks, but for the first and last.

    Attributes:
        times: The time coordinate of each.
        detectors: A row of detectors for each, in which a column is one check.
        unusual: How many other rounds lie between the first and the last.
        places: The coordinates in space of each check.
    """

    times: Floats
    detectors: NDArray[np.int32]
    unusual: int
    places: Floats


def _places(circuit: stim.Circuit, axes: list[int]) -> NDArray[np.int64]:
    """A number for each detector, which rises with its coordinates in space and is equal where they are."""
    places = np.zeros(circuit.num_detectors, np.int64)
    for axis in axes:
        column = coordinate_column(circuit, axis)
        values = np.unique(column)
        places *= len(values)
        places += np.searchsorted(values, column)
    return places


def detector_grid(circuit: stim.Circuit) -> DetectorGrid:
    """Finds the time coordinate as the sampler does, and sorts the detectors by it."""
    axes = range(coordinate_count(circuit))
    axis = time_axis(coordinate_column(circuit, each) for each in axes)
    times = np.zeros(circuit.num_detectors) if axis is None else coordinate_column(circuit, axis)
    if np.diff(layer_starts(times)).max() > len(times) / 2:
        raise InputError(
            "no coordinate of the circuit's detectors rises from round to round; "
            "give a memory of three rounds or more whose detectors have (x, y, round)."
        )
    if times.min() == MISSING:
        raise InputError(f"detector {times.argmin()} has no time coordinate; give each (x, y, round).")
    in_space = [each for each in axes if each != axis][:_PLACE_AXES]
    places = _places(circuit, in_space)
    order = np.lexsort((places, times)).astype(np.int32)
    times, places = times[order], places[order]
    bounds = layer_starts(times)[1:-1]  # Those of the inner rounds.
    if len(bounds) < 2:
        raise InputError("the circuit has no round between its first and last detectors; give a longer memory.")
    rounds = range(len(bounds) - 1)
    shapes = np.fromiter((hash(places[bounds[k] : bounds[k + 1]].tobytes()) for k in rounds), np.int64, len(rounds))
    ((usual, _),) = collections.Counter(map(int, shapes)).most_common(1)
    kept = shapes == usual
    detectors = order[bounds[0] : bounds[-1]][np.repeat(kept, np.diff(bounds))].reshape(kept.sum(), -1)
    columns = [coordinate_column(circuit, each)[detectors[0]] for each in in_space]
    known = np.array([column for column in columns if column.min() != MISSING], float).reshape(-1, detectors.shape[1])
    return DetectorGrid(times[bounds[:-1][kept]], detectors, int((~kept).sum()), known.T)
