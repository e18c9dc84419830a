"""Units as people write them in a table: in a header, in a row of their own, or after a number."""

import re
import unicodedata
from typing import NamedTuple

from ._units import unit_name

TIME_UNIT = r"[nuµμm]?s(?:ecs?)?|(?:nano|micro|milli)?seconds?|cycles?"
FRACTIONS = {"": 1, "%": 1e-2, "‰": 1e-3, "‱": 1e-4, "ppm": 1e-6}
_SPELT_FRACTIONS = {"percent": "%", "pct": "%", "permille": "‰", "permil": "‰", "promille": "‰"}
_FRACTION_UNIT = r"[%‰‱]|ppm|per\s?cent|pct|per\s?mil(?:le)?|promille"
_NAMED_UNIT = rf"(?:1\s*/\s*|/|per\s+)?(?:{TIME_UNIT})(?:\^?-1)?|[kmg]?hz|{_FRACTION_UNIT}|\?s"
# Like x1e-3, 10^-3 or 10-3, which is what a superscript becomes. Without its sign, 103 would be no power.
_POWER = r"(?:[x×*·]\s*)?(?:1?e|10\s*(?:\^|\*\*)\s*|10(?=-))[({]?(?P<exponent>[-+]?\d\d?)[)}]?"
_UNIT = re.compile(rf"(?:in\s+)?(?:{_POWER})?\s*(?P<name>{_NAMED_UNIT})?")
_BRACKETED = re.compile(r"[(\[]\s*([^()\[\]]*?)\s*[)\]]")
_TRAILING = re.compile(rf"[\s_/,]+((?:in\s+)?(?:{_POWER}\s*)?(?:{TIME_UNIT}|{_FRACTION_UNIT})?)$")
_CELL_UNIT = rf"{TIME_UNIT}|{_FRACTION_UNIT}"
_CELL = re.compile(
    rf"(?P<number>.*?)\s*(?P<unit>{_CELL_UNIT})?"
    rf"(?:\s*(?:±|\+/?-)\s*(?P<uncertainty>[\d.,]+(?:e[-+]?\d+)?)\s*(?P<uncertainty_unit>{_CELL_UNIT})?)?"
)
_UNCERTAIN_DIGITS = re.compile(r"(?<=\d)\s*\([\d.,]+\)")
_WITH_COMMON_UNIT = re.compile(r"\((.*?)\s*(?:±|\+/?-)[^()]*\)(.*)")


class Unit(NamedTuple):
    """A unit as we spell it, or nothing, and the power of ten in front of it."""

    name: str = ""
    exponent: int = 0


class Cell(NamedTuple):
    """The parts of a cell like "50 us ± 4%", as text. A part that it lacks is empty."""

    number: str
    unit: str
    uncertainty: str
    uncertainty_unit: str


def normalized(text: str) -> str:
    """In lower case, with plain digits, signs and brackets, and with what went through Windows-1252 mended."""
    import ftfy

    mended = ftfy.fix_encoding(text)
    return unicodedata.normalize("NFKC", mended).replace("−", "-").lower().strip()


def _spelling(unit: str) -> str:
    return _SPELT_FRACTIONS.get(unit.replace(" ", "")) or unit_name(unit)


def parse_unit(text: str) -> Unit | None:
    """The unit that this normalized text is, or None if it is none that we know."""
    match = _UNIT.fullmatch(text)
    return match and Unit(_spelling(match["name"] or ""), int(match["exponent"] or 0))


def split_header(title: str) -> tuple[str, Unit]:
    """A header's name and its unit. A sign that is no known unit becomes an unknown one, so that it is never lost."""
    text = normalized(title)
    for match in (*reversed(list(_BRACKETED.finditer(text))), _TRAILING.search(text)):
        if match and match[1] and (unit := parse_unit(match[1])):
            rest = text[: match.start()] + text[match.end() :]
            others = "".join(_signs(rest)).replace(unit.name, "")
            return rest, Unit(f"{unit.name} and {others}") if others else unit
    return text, Unit("".join(_signs(text)))


def _signs(text: str) -> list[str]:
    """The characters that could be a unit, and that a plain name would leave out."""
    return [sign for sign in text if sign in "%‰‱°"]


def split_cell(cell: str) -> Cell:
    """A cell's number, uncertainty and units."""
    text = _UNCERTAIN_DIGITS.sub("", normalized(cell))
    if common := _WITH_COMMON_UNIT.fullmatch(text):  # Like (0.8 ± 0.1)%.
        text = common[1] + common[2]
    match = _CELL.fullmatch(text)
    if match is None:
        return Cell(text, "", "", "")
    number, unit, uncertainty, uncertainty_unit = (match[part] or "" for part in Cell._fields)
    return Cell(number, _spelling(unit), uncertainty, _spelling(uncertainty_unit))
