"""Edmonds' matching in compiled code, for any way in which detection events find their neighbours."""

from ._edmonds import complete, open_blossoms
from ._state import (
    BOUNDARY,
    FAR,
    HEAVIEST,
    NONE,
    OUT_OF_REACH,
    SOLVED,
    TIED,
    add_link,
    empty_matching,
    pair_if_touching,
    reset,
)

__all__ = [
    "BOUNDARY",
    "FAR",
    "HEAVIEST",
    "NONE",
    "OUT_OF_REACH",
    "SOLVED",
    "TIED",
    "add_link",
    "complete",
    "empty_matching",
    "open_blossoms",
    "pair_if_touching",
    "reset",
]
