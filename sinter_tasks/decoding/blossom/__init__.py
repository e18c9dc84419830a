"""Edmonds' matching in compiled code, for any way in which detection events find their neighbours."""

from ._edmonds import complete, open_blossoms
from ._heap import LOW_HALF, pop, push
from ._state import (
    BOUNDARY,
    FAR,
    HEAVIEST,
    NONE,
    SOLVED,
    TIED,
    TOO_HARD,
    add_link,
    empty_matching,
    nearest_link,
    pair_touching,
    reset,
)
