"""Where a code fits on a chip, and which of those places is best."""

from ._misfit import fit_note, has_place, misfit
from ._ranking import Placement, choose_place, find_placements, leave_out_missing, placed_noise, rank_places

__all__ = [
    "Placement",
    "choose_place",
    "find_placements",
    "fit_note",
    "has_place",
    "leave_out_missing",
    "misfit",
    "placed_noise",
    "rank_places",
]
