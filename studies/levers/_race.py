"""Finds the best candidate once one more lever is free: the closed form names a few, and samples decide among them."""

import math
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from qectempo.analysis.stats import Z95

from ._candidates import INTERVAL, PATTERN, READOUT, RECHECK, REMOVAL, SHAPE, Candidate
from ._rates import Rates

LEAST_GAIN = 0.02  # A schedule that is less simple must gain this much, and clearly so, or the two are tied.
_GUESSED_LEVERS = (SHAPE, PATTERN, READOUT)  # The closed form does not see the others.
_EXPLORED = 1.15  # The closed form looks beyond each candidate that it puts within this factor of the best,
_SHORTLISTED, _MOST_SHORTLISTED = 1.3, 3  # and so many of those within this factor are sampled.
_ROUGH_SIGMA = 0.05
_DROPPED_SIGMAS = 2
_MOST_MOVES = 8
_OUT_OF_TIME = "not settled: the time ran out"
_SATURATED = "not settled: every run saturates"
_NOTHING_TO_RECHECK = "not tried: a closed loop needs a square patch whose errors can be counted, and a longer interval"


class Race:
    """The search among the candidates that fit a budget of qubits.

    Args:
        sigma: The relative standard deviation of the rates on which the last choices are made.

    Attributes:
        unsettled: For each step that could not show whether its lever gains anything, the reason.
    """

    def __init__(self, rates: Rates, *, qubits: int, sigma: float) -> None:
        self._rates, self._qubits, self._sigma = rates, qubits, sigma
        self._candidates, self._guesses = rates.candidates, rates.guesses
        self._tried: list[Candidate] = []
        self.unsettled: dict[str, str] = {}

    @property
    def is_complete(self) -> bool:
        """Whether every step had the time that it needed."""
        return _OUT_OF_TIME not in self.unsettled.values()

    def by_closed_form(
        self, start: Sequence[Candidate], levers: Collection[str], *, end: float = math.inf
    ) -> list[Candidate]:
        """The best that are within reach of some candidates by `end`, best first, each at its best interval."""
        guesses, explored = self._guesses, set()
        found = dict.fromkeys(map(guesses.at_best_interval, start))
        while True:
            ranked = sorted(found, key=guesses.rate)
            near = [
                each for each in ranked[:_MOST_SHORTLISTED] if guesses.rate(each) <= _EXPLORED * guesses.rate(ranked[0])
            ]
            unexplored = [each for each in near if each not in explored]
            if not unexplored or time.monotonic() >= end:
                return ranked
            for candidate in unexplored:
                explored.add(candidate)
                for lever in (each for each in _GUESSED_LEVERS if each in levers):
                    beside = self._candidates.beside(candidate, lever, self._qubits)
                    found |= {guesses.at_best_interval(each): None for each in beside if time.monotonic() < end}

    def _shortlist(self, incumbent: Candidate, levers: Collection[str], end: float) -> list[Candidate]:
        ranked = self.by_closed_form([incumbent], levers, end=end)
        limit = _SHORTLISTED * self._guesses.rate(ranked[0])
        best = [each for each in ranked[:_MOST_SHORTLISTED] if self._guesses.rate(each) <= limit]
        # Samples have already chosen the interval of those that were tried.
        tried = {replace(each, interval=0): each for each in reversed(self._ranked(self._tried))}
        return [tried.get(replace(each, interval=0), each) for each in best]

    def _ranked(self, candidates: Collection[Candidate]) -> list[Candidate]:
        measured = self._rates.measured
        return sorted(
            (each for each in dict.fromkeys(candidates) if each in measured), key=lambda x: measured[x].to_compare
        )

    def _lead(self, leader: Candidate, other: Candidate, sigmas: float) -> float:
        """By how much the logarithm of the leader's rate is at least the lower."""
        ours, theirs = self._rates.measured[leader], self._rates.measured[other]
        sigma = math.hypot(ours.sampling_sigma, theirs.sampling_sigma)
        return math.log(theirs.to_compare / ours.to_compare) - sigmas * sigma

    def _run(self, field: Sequence[Candidate], sigma: float, end: float, label: str) -> list[Candidate]:
        """Measures some candidates. Returns those that may still be the best, best first."""
        self._tried += field
        is_rough = sigma >= _ROUGH_SIGMA > self._sigma
        self._rates.measure(field, sigma=sigma, end=end, label=label, is_rough=is_rough)
        ranked = self._ranked(field)
        return [each for each in ranked if self._lead(ranked[0], each, _DROPPED_SIGMAS) < 0]

    def _settle(
        self, field: list[Candidate], more: Callable[[Candidate], list[Candidate]], end: float, label: str
    ) -> list[Candidate]:
        """Roughly measures the field and what `more` adds to its leader, and then the survivors ever more finely."""
        sigma, seen = max(_ROUGH_SIGMA, self._sigma), set(field)
        for _ in range(_MOST_MOVES):
            field = self._run(field, sigma, end, label)
            added = [each for each in (more(field[0]) if field else ()) if each not in seen]
            if not added or time.monotonic() > end:
                break
            seen.update(added)
            field += added
        while sigma > self._sigma and len(field) > 1 and time.monotonic() < end:
            sigma = max(sigma / 2, self._sigma)
            field = self._run(field, sigma, end, label)
            # A leader that has only now emerged has not had its neighbours tried.
            if field and (added := [each for each in more(field[0]) if each not in seen]):
                seen.update(added)
                field = self._run([*field, *added], sigma, end, label)
        return self._ranked(field)  # Moves that ran out leave some that were never measured.

    def _simplest(self, field: Sequence[Candidate], incumbent: Candidate) -> Candidate:
        """Of those that tie with the leader: the one with the fewest changes, and then with the lowest rate."""
        tied = [
            each for each in field if self._lead(field[0], each, Z95) < 0 or self._lead(field[0], each, 0) < LEAST_GAIN
        ]

        def changes(candidate: Candidate) -> tuple[bool, int]:
            differing = sum(
                value != getattr(incumbent, name) for name, value in vars(candidate).items() if name != "interval"
            )
            return candidate != incumbent, differing

        return min(tied, key=changes, default=incumbent)

    def _rechecking(self) -> list[Candidate]:
        """The best plain candidate so far, in a closed loop that may wait a step longer after a clean round."""
        plain = (x for x in self._ranked(self._tried) if x.code.phase_distance is None and len(x.pattern) == 1)
        best = next((each for each in plain if not self._rates.is_rare(each)), None)
        longer = [each for each in self._candidates.intervals(best) if each > best.interval] if best else []
        return [replace(best, interval=longer[0], recheck=True)] if best and longer else []

    def best(self, incumbent: Candidate, levers: Sequence[str], *, end: float) -> Candidate:
        """The best with these levers free, the last of them new. The incumbent stays unless it is clearly beaten."""

        def more(leader: Candidate) -> list[Candidate]:
            if levers[-1] == RECHECK and not leader.recheck:
                return []
            moved = [INTERVAL, *({REMOVAL} & set(levers))]
            beside = [each for lever in moved for each in self._candidates.beside(leader, lever, self._qubits)]
            return beside if leader.recheck else beside + self._shortlist(leader, levers, end)

        new = self._rechecking() if levers[-1] == RECHECK else self._shortlist(incumbent, levers, end)
        field = self._settle([incumbent, *new], more, end, levers[-1])
        if time.monotonic() >= end:
            self.unsettled[levers[-1]] = _OUT_OF_TIME
        elif not field:
            self.unsettled[levers[-1]] = _SATURATED
        elif levers[-1] == RECHECK and not new:
            self.unsettled[RECHECK] = _NOTHING_TO_RECHECK
        return self._simplest(field, incumbent) if field else incumbent

    def interval_bounds(self, best: Candidate) -> tuple[float, float]:
        """The nearest intervals on each side that are clearly worse, or else the ends of those that it may have."""
        alike = [x for x in self._ranked(self._tried) if replace(x, interval=0) == replace(best, interval=0)]
        worse = [each.interval for each in alike if best in alike and self._lead(best, each, Z95) > 0]
        intervals = self._candidates.intervals(best)
        low = max((each for each in worse if each < best.interval), default=intervals[0])
        return low, min((each for each in worse if each > best.interval), default=intervals[-1])
