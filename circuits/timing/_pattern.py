"""Which kinds of check each round measures."""

from collections.abc import Sequence

from qectempo.circuits.support import InputError

Pattern = tuple[str, ...]
PatternLike = str | Sequence[str]
EVERY_CHECK: Pattern = ("XZ",)
LONGEST_PATTERN = 24
_KINDS = {"X": "X", "Z": "Z", "XZ": "XZ", "ZX": "XZ"}


def as_pattern(pattern: PatternLike) -> Pattern:
    """The shortest pattern that repeats to the same rounds, from text like "X,X,XZ" or from a list of its parts.

    Examples:
        >>> as_pattern("x, zx, X, XZ")
        ('X', 'XZ')
    """
    parts = pattern.replace("-", ",").split(",") if isinstance(pattern, str) else pattern
    words = [str(part).strip().upper() for part in parts] if isinstance(parts, Sequence) else []
    if not words or any(word not in _KINDS for word in words):
        raise InputError(f"`pattern` is {pattern!r}; give X, Z or XZ for each round, with commas, like X,X,XZ.")
    if len(words) > LONGEST_PATTERN:
        raise InputError(f"`pattern` has {len(words):,} rounds, past the limit of {LONGEST_PATTERN}; shorten it.")
    rounds = tuple(_KINDS[word] for word in words)
    return next(rounds[:size] for size in range(1, len(rounds) + 1) if rounds[:size] * (len(rounds) // size) == rounds)


def pattern_text(pattern: Pattern) -> str:
    """As `as_pattern` reads it."""
    return ",".join(pattern)
