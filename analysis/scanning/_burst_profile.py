"""From the bursts that a scan found to a profile of the idle rate."""

from collections.abc import Sequence

import numpy as np

from qectempo.analysis.stats import Floats
from qectempo.circuits import ShapedBurst

from ._burst_shape import BurstShape
from ._local_statistic import lattice_step

_PATCH_STEP = 2  # The distance between neighbouring checks in the coordinates of `Patch`.


def _median(values: Sequence[float | None]) -> float | None:
    """The median of the values that there are, if at least half are there."""
    known = [value for value in values if value is not None]
    return float(np.median(known)) if 2 * len(known) >= len(values) else None


def _on_patch(shape: BurstShape, places: Floats) -> tuple[float, float] | None:
    """A centre in the coordinates of `Patch`, if the checks lie on its lattice but for a shift and a scale."""
    if shape.centre is None or len(shape.centre) != 2:
        return None
    scale = _PATCH_STEP / lattice_step(places)
    offsets = (places - places.min(axis=0)) * scale
    x, y = ((shape.centre - places.min(axis=0)) * scale).tolist()
    # Only a square with a check of weight two at the rim of each side is laid out as a rotated patch.
    is_rotated = np.allclose(offsets / _PATCH_STEP, np.rint(offsets / _PATCH_STEP)) and np.allclose(
        *offsets.max(axis=0)
    )
    has_corner = bool((offsets.sum(axis=1) == 0).any())
    return (x, y) if is_rotated and not has_corner else None


def typical_burst(
    shapes: Sequence[BurstShape], places: Floats, *, idle_share: float, every: float | None
) -> ShapedBurst:
    """One burst with the medians of some shapes, at a quiet rate of 1. Unless it recurs, it is where the first is."""
    decay = _median([shape.decay.value if shape.decay else None for shape in shapes])
    radius = _median([shape.radius for shape in shapes])
    return ShapedBurst(
        rate=1 + float(np.median([shape.height for shape in shapes])) / idle_share,
        start=shapes[0].onset if every is None else None,
        every=every,
        decay=decay,
        duration=None if decay else _median([shape.duration for shape in shapes]),
        radius=radius and radius * _PATCH_STEP / lattice_step(places),
        centre=_on_patch(shapes[0], places) if every is None else None,
    )
