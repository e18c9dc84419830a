"""Which of a detector's coordinates is its time. The sampler, `scan` and `retime` all ask here."""

from collections.abc import Iterable, Sequence

import numpy as np
import stim
from numpy.typing import NDArray

MISSING = -np.inf  # The value of a coordinate that a detector does not have.


def layer_starts(times: NDArray[np.float64]) -> NDArray[np.intp]:
    """The first detector, each one at which the time reaches a new high, and one past the last."""
    peak = np.maximum.accumulate(times)
    rises = np.flatnonzero(peak[1:] > peak[:-1]) + 1
    return np.concatenate([[0], rises, [len(times)]])


def time_axis(columns: Iterable[NDArray[np.float64]]) -> int | None:
    """The coordinate that cuts the detectors, in the order of their declaration, into the thinnest layers.

    A coordinate in space reaches its highest value within the first rounds, and leaves the rest in one thick layer.

    Args:
        columns: For each coordinate, its value at every detector.

    Returns:
        The index of that coordinate, or None if no coordinate ever rises.
    """
    best, thinnest = None, np.inf
    for axis, values in enumerate(columns):
        starts = layer_starts(values)
        thickest = np.diff(starts).max()
        if len(starts) > 2 and thickest < thinnest:
            best, thinnest = axis, thickest
    return best


def coordinate_columns(places: Sequence[Sequence[float]]) -> list[NDArray[np.float64]]:
    """Each detector's coordinates, rearranged into one array for each coordinate."""
    axes = range(max(map(len, places), default=0))
    return [np.array([place[axis] if axis < len(place) else MISSING for place in places], float) for axis in axes]


def coordinate_count(circuit: stim.Circuit) -> int:
    """The most coordinates that any detector has."""
    count = 0
    for op in circuit:
        if isinstance(op, stim.CircuitRepeatBlock):
            count = max(count, coordinate_count(op.body_copy()))
        elif op.name == "DETECTOR":
            count = max(count, len(op.gate_args_copy()))
    return count


def coordinate_column(circuit: stim.Circuit, axis: int) -> NDArray[np.float64]:
    """One coordinate of every detector, in 8 bytes each. Stim's own dictionary of lists takes about 30 times that."""
    return _column_and_shift(circuit, axis)[0]


def _column_and_shift(circuit: stim.Circuit, axis: int) -> tuple[NDArray[np.float64], float]:
    column = np.empty(circuit.num_detectors)
    filled, shift = 0, 0.0
    for op in circuit:
        if isinstance(op, stim.CircuitRepeatBlock):
            body, step = _column_and_shift(op.body_copy(), axis)
            if len(body):
                turns = column[filled : filled + op.repeat_count * len(body)].reshape(-1, len(body))
                np.add.outer(shift + step * np.arange(op.repeat_count), body, out=turns)
                filled += turns.size
            shift += step * op.repeat_count
        elif op.name == "DETECTOR":
            place = op.gate_args_copy()
            column[filled] = shift + place[axis] if axis < len(place) else MISSING
            filled += 1
        elif op.name == "SHIFT_COORDS":
            shift += sum(op.gate_args_copy()[axis : axis + 1])
    return column, shift
