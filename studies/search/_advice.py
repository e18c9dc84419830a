"""A search's answer in words: what to do, whether that beats a bare qubit, and what matters most to distrust."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from qectempo.analysis import Estimate
from qectempo.analysis.predicting import Limits
from qectempo.analysis.stats import Optima, size_of, with_interval
from qectempo.circuits import MAX_DISTANCE, RepetitionCode
from qectempo.studies.reporting import About

Row = Mapping[str, Any]
_BEYOND = {"low": "more often", "high": "less often"}
_UNFINISHED = "time ran out"


def _crossing(smaller: Row, larger: Row) -> int | None:
    """The distance from which the rate would be below the bare qubit's, if it kept falling as between these two."""
    if not larger["rate_interval"][1] < smaller["rate_interval"][0] or not larger["bare_rate"]:
        return None
    fall = math.log(smaller["rate"] / larger["rate"]) / (larger["d"] - smaller["d"])
    steps = max(1, math.ceil(math.log(larger["rate"] / larger["bare_rate"]) / fall / 2))
    distance = int(larger["d"]) + 2 * steps
    return distance if distance <= MAX_DISTANCE else None


@dataclass(frozen=True)
class Advice:
    """The words for the rows of one answer.

    Attributes:
        optima: The rows, and their unit.
    """

    optima: Optima[Any]
    about: About
    limits: Limits

    @functools.cached_property
    def rows(self) -> list[Row]:
        """One for each distance, as `optimize --json` prints them."""
        return [each.to_json() for each in self.optima]

    @property
    def _main_row(self) -> Row:
        """That of the largest distance which has an answer."""
        return max(self.rows, key=lambda row: (row["dt_opt"] is not None, row["d"], row.get("qubits") or 0))

    def timing(self) -> str:
        """How often to measure."""
        row, time = self._main_row, self.optima.time_text
        if row["status"] == "above threshold":
            return f"At d = {size_of(row)} the noise is above the threshold, so no interval makes a good memory."
        if row["dt_opt"] is None:
            return f"There is no answer yet ({row['status']})."
        start, gain = f"At d = {size_of(row)},", with_interval(row, "gain")
        if row["harms_other_basis"]:
            start = f"To keep a bit, and not a qubit, at d = {size_of(row)},"
        if row["dt_opt"] <= self.limits.min_interval * (1 + 1e-6):
            return f"{start} do not wait: measure as often as you can, every {time(self.limits.min_interval)}."
        every = f"{start} measure every {time(with_interval(row, 'dt_opt'))}"
        if row["edge"]:
            every = f"{start} measure every {time(row['dt_opt'])} or {_BEYOND[row['edge']]}"
        if not isinstance(gain, Estimate):
            return f"{every}."
        if gain.low <= 1:
            return f"{every}, though that hardly beats every {time(self.limits.baseline)}: the gain is {gain}."
        return f"{every}: logical errors are then {gain} times rarer than at every {time(self.limits.baseline)}."

    def break_even(self) -> str:
        """Whether the memory beats a bare qubit, and from which distance. It is empty if that is not known."""
        rows = sorted((row for row in self.rows if row["rate"] and row["bare_rate"] is not None), key=lambda x: x["d"])
        if not rows or rows[-1]["harms_other_basis"]:
            return ""
        if any(row.get("shape") for row in rows):  # Shapes have no order, so only the largest is spoken of.
            rows = [max(rows, key=lambda row: (row["d"], row["qubits"]))]
        last = rows[-1]
        rates = f"{with_interval(last, 'rate')} errors {self.optima.rate_unit} against {last['bare_rate']:.3g}"
        if last["beats_bare_qubit"]:
            not_winning = [row["d"] for row in rows if not row["beats_bare_qubit"]]
            first = min(row["d"] for row in rows if row["d"] > max(not_winning, default=0))
            if first == last["d"] and not not_winning:
                return f"The memory beats a bare qubit, with {rates}."
            lead = f"from d = {first} on" if not_winning else f"at every distance tried, from d = {first}"
            return f"The memory beats a bare qubit {lead}, with {rates} at d = {last['d']}."
        if last["beats_bare_qubit"] is None:
            return f"The memory cannot be told from a bare qubit at d = {size_of(last)}, with {rates}."
        verdict = f"The memory does not beat a bare qubit, with {rates} at d = {size_of(last)}"
        if last["wins_after"]:
            time = self.optima.time_text(float(f"{last['wins_after']:.2g}"))
            verdict += f", unless a state is kept for over {time}, by when that qubit dephases faster"
        if len(rows) > 1 and (distance := _crossing(rows[-2], last)):
            return f"{verdict}; by extrapolation it would from d = {distance}."
        return f"{verdict}; a larger distance may." if len(rows) == 1 and last["code"] else f"{verdict}."

    def caveat(self) -> str:
        """The one thing that most limits the advice."""
        row = self._main_row
        if row["harms_other_basis"]:
            return "Waiting mostly harms the other basis, so for a qubit optimise an X and a Z memory together."
        if row["status"] == _UNFINISHED:
            return "The time ran out short of the precision; the same command goes on from here."
        if row.get("edge"):
            return f"The minimum is not bracketed: it may lie beyond the {row['edge']} end of the usable intervals."
        if row.get("code") == RepetitionCode.name:
            return f"A repetition code guards only the {row['basis']} basis, so this keeps a bit and not a qubit."
        if self.about.has_gates and row["basis"] != "both":
            return "This is for one basis alone, and a qubit needs both."
        return self.about.caveat
