"""Where a patch fits on a chip, and which of those places is best."""

from ._embedding import fit_note, misfit
from ._ranking import Placement, find_placements, leave_out_missing, placed_noise

__all__ = [
    "Placement",
    "find_placements",
    "fit_note",
    "leave_out_missing",
    "misfit",
    "placed_noise",
]
