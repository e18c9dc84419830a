"""What is known, before it is measured, of how many rounds the start and the final readout of a run are worth (r₀)."""

import contextlib
import math
from collections.abc import Mapping
from typing import Any

from qectempo.circuits import InputError, PhenomenologicalNoise
from qectempo.circuits.noise import PHENOMENOLOGICAL_MODELS, SCALED_MODELS
from qectempo.circuits.records import key_of, kind_of

from ._point import DerivedPoint, Point

# A point's values hold under this key how large r₀ may be, unless it is known to be small.
MOST_END_ROUNDS = "most_end_rounds"
LIGHT_END_ROUNDS = 3  # Up to this many by `final_readout_in_rounds`, the ends are within the allowance of `end_rounds`.
_NEGLIGIBLE_SHARE = 0.05  # Of a run. That estimate is generous, so ends that are at most this much need no measuring.
_OTHER_MEMORIES = ("code", "bit_distance", "reset", "pattern", "place", "noiseless_ends", "ends")
ONE_LENGTH = (
    "the runs have one length, so what their start and final readout add is not known, and they give no bulk rate; "
    "sample a second length, or give `constants` ends=light if those are worth about a round"
)


def most_end_rounds(metadata: Mapping[str, Any], values: Mapping[str, float]) -> float | None:
    """How large r₀ may be. It is None for the square memories whose ends are known to be worth about a round."""
    if metadata.get(key_of("ends")) == "light" or not kind_of(metadata).has_constant_noise:
        return None
    noise = metadata.get(key_of("noise"), "bitflip" if key_of("idle_rate") in metadata else None)
    if noise in PHENOMENOLOGICAL_MODELS:
        with contextlib.suppress(InputError, KeyError, ZeroDivisionError):
            model = PhenomenologicalNoise(p=values["p"], b_read=values.get("b_read", 1), model=noise)
            worth = model.final_readout_in_rounds(distance=values["d"], exposure=values["lam"] * values["dt"])
            if worth > LIGHT_END_ROUNDS and key_of("noiseless_ends") not in metadata:
                return worth
        return None
    is_plain = not any(key_of(name) in metadata for name in _OTHER_MEMORIES)
    return None if is_plain and noise in (*SCALED_MODELS, "device") else math.inf


def end_rounds(point: Point) -> float:
    """The standard deviation that r₀ is given until it is measured.

    Simulated memories have from -d/6 to +1/2, and down to -0.4 d where their ends are noiseless. A pattern of
    checks may stretch that by its length.
    """
    distance = max(point.values.get(key_of(name), 0) for name in ("distance", "bit_distance", "phase_distance"))
    period = point.values.get(key_of("period"), 1)
    return period * max(0.5, distance * (0.3 if point.values.get(key_of("noiseless_ends")) else 1 / 8))


def has_light_ends(point: Point) -> bool:
    """Whether its r₀ is known to be within `end_rounds`."""
    return MOST_END_ROUNDS not in point.values


def shows_bulk_rate(point: Point) -> bool:
    """Whether its rate is that of the rounds: its ends are light, or a second length has removed them."""
    if isinstance(point, DerivedPoint) and point.is_total:
        return shows_bulk_rate(max(point.parts, key=lambda part: part.flips / part["r"]))
    if has_light_ends(point) or point.is_corrected:
        return True
    return point[MOST_END_ROUNDS] <= _NEGLIGIBLE_SHARE * point.values.get("r", 0)
