"""Where a code fits on a chip, and which of those places is best."""

from ._misfit import fit_note, has_place, misfit
from ._path_sum import PathSum
from ._qubit_noises import noises_with_waits, path_factor
from ._ranking import (
    Placement,
    choose_place,
    default_place,
    find_placements,
    leave_out_missing,
    placed_noise,
    rank_places,
)
