"""The options that choose a code, and whether its ancillas are reset."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from qectempo.circuits import Code, InputError
from qectempo.circuits.codes import Shape, as_code, is_square_patch
from qectempo.circuits.timing import EVERY_CHECK, Pattern, as_pattern

Distances = Annotated[
    list[str] | None,
    Option(help="Code distances: odd, 3 or more. A shape like 3x7 has that against bit flips first.", metavar="D..."),
]


def read_size(text: str) -> Shape:
    """One value of --distance."""
    try:
        return int(text)
    except ValueError:
        return text


def plain_distances(texts: Sequence[str], reason: str) -> list[int]:
    """The values of --distance, where none may be a shape."""
    distances = []
    for size in map(read_size, texts):
        if isinstance(size, str) and not is_square_patch(as_code(size)):
            raise InputError(f"the shape {size} cannot be used {reason}; give a single distance.")
        distances.append(size if isinstance(size, int) else as_code(size).least_distance)
    return distances


def read_basis(text: str) -> str:
    """One value of --basis, in any case."""
    return "both" if text.lower() == "both" else text.upper()


@dataclass(frozen=True, kw_only=True)
class CodeOptions:
    """Which code a memory is made of."""

    HEADING = "The code"

    code: Annotated[
        str | None, Option(help="surface (the default), or repetition: a chain that guards one basis.", metavar="NAME")
    ] = None
    no_reset: Annotated[
        bool, Option("--no-reset", help="Leave each ancilla as it was read out, in place of resetting it.")
    ] = False

    pattern: Annotated[
        str | None, Option(help="The kinds of check that each round measures, repeated, like X,X,XZ.", metavar="KINDS")
    ] = None

    @property
    def checks(self) -> Pattern:
        """The pattern, which by default has every check in every round."""
        return EVERY_CHECK if self.pattern is None else as_pattern(self.pattern)

    def of_ancillas(self) -> dict[str, Any]:
        """Those of the options that need ancillas and gates: each one's value if it is not the default, or None."""
        return {"no_reset": self.no_reset or None, "pattern": None if self.checks == EVERY_CHECK else self.pattern}

    @property
    def reset(self) -> bool:
        """Whether the ancillas are reset."""
        return not self.no_reset

    def of_size(self, text: str, basis: str | None = None) -> Code:
        """The code at one value of --distance."""
        return as_code(read_size(text), self.code, basis)

    def unusual(self) -> dict[str, Any]:
        """Each option's value if it differs from the default, and else None."""
        is_surface = (self.code or "surface").lower() == "surface"
        return {"code": None if is_surface else self.code, **self.of_ancillas()}
