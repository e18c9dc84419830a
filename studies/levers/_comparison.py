"""Finds the best candidate once one more lever is free: the closed form names a few, and samples decide among them."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from qectempo.analysis.stats import Z95, DerivedPoint
from qectempo.circuits.codes import BASES
from qectempo.studies.measuring import Rate, Rates, Setting, Sweep
from qectempo.studies.problems import generated_sweep

from ._candidates import INTERVAL, PATTERN, READOUT, RECHECK, REMOVAL, SHAPE, SOFT, Candidate, Candidates
from ._guess import Guesses

LEAST_GAIN = 0.02  # A schedule that is less simple must gain this much, and clearly so, or the two are tied.
_GUESSED_LEVERS = (SHAPE, PATTERN, READOUT)  # The closed form does not see the others.
_EXPLORED = 1.15  # The closed form looks beyond each candidate that it puts within this factor of the best,
_SHORTLISTED, _MOST_SHORTLISTED = 1.3, 3  # and so many of those within this factor are sampled.
_ROUGH_SIGMA = 0.05
_DROPPED_SIGMAS = 2
_MOST_MOVES = 8
_OVERSTATED = 4  # Where runs are short, the closed form is about so many times too high.
_COUNTABLE_FLIPS = 2e-6  # A round. A closed loop can only be counted, which takes too long below this.
_OUT_OF_TIME = "not settled: the time ran out"
_SATURATED = "not settled: every run saturates"
_NOTHING_TO_RECHECK = "not tried: a closed loop needs errors that can be counted, and a longer interval"


class Comparison:
    """The search among the candidates that fit a budget of qubits.

    Args:
        sigma: The relative standard deviation of the rates on which the last choices are made.

    Attributes:
        measured: The rate of each candidate that has one.
        unsettled: For each step that could not show whether its lever gains anything, the reason.
    """

    def __init__(self, candidates: Candidates, rates: Rates, *, sigma: float) -> None:
        self.candidates, self.rates, self.guesses, self._sigma = candidates, rates, Guesses(candidates), sigma
        self._sweeps: dict[Candidate, Sweep] = {}
        self.measured: dict[Candidate, Rate] = {}
        self.begin(qubits=0)

    def begin(self, *, qubits: int) -> None:
        """Starts on a budget of qubits. What was measured before is kept."""
        self._qubits = qubits
        self._tried: list[Candidate] = []
        self.unsettled: dict[str, str] = {}

    def setting(self, candidate: Candidate) -> Setting:
        """Where its rate is measured."""
        key, candidates = replace(candidate, interval=0), self.candidates
        if key not in self._sweeps:
            kind_of_rounds: dict[str, Any] = {"reset": candidates.reset, "pattern": key.pattern}
            sweep = generated_sweep(candidates.noise_of(key), key.code, BASES, candidates.limits(key), **kind_of_rounds)
            bases = {}
            for basis, memories in sweep.bases.items():
                make = partial(candidates.closed_loop, key, basis) if key.recheck else memories.make
                bases[basis] = replace(memories, make=make, flips_per_round=partial(self._flips, key, basis))
            placement = candidates.placement(key.code)
            self._sweeps[key] = replace(
                sweep, bases=bases, guess=candidate.interval, starts_short=False, placement=placement
            )
        return Setting(self._sweeps[key], candidate.interval)

    def _flips(self, candidate: Candidate, basis: str, interval: float) -> float:
        nearest = min(self.candidates.intervals(candidate), key=lambda each: abs(each - interval))
        return self.guesses.plain_flips(replace(candidate, interval=nearest), basis) / _OVERSTATED

    @property
    def _left(self) -> float:
        return self.rates.budget.left

    @property
    def is_complete(self) -> bool:
        """Whether every step had the time that it needed."""
        return _OUT_OF_TIME not in self.unsettled.values()

    def by_closed_form(
        self, start: Sequence[Candidate], levers: Collection[str], *, reserve: float = -math.inf
    ) -> list[Candidate]:
        """The best that are within reach of some candidates best first, each at its best interval."""
        guesses, explored = self.guesses, set()
        found = dict.fromkeys(map(guesses.at_best_interval, start))
        while True:
            ranked = sorted(found, key=guesses.rate)
            near = [
                each for each in ranked[:_MOST_SHORTLISTED] if guesses.rate(each) <= _EXPLORED * guesses.rate(ranked[0])
            ]
            unexplored = [each for each in near if each not in explored]
            if not unexplored or self._left <= reserve:
                return ranked
            for candidate in unexplored:
                explored.add(candidate)
                for lever in (each for each in _GUESSED_LEVERS if each in levers):
                    beside = self.candidates.beside(candidate, lever, self._qubits)
                    found |= {guesses.at_best_interval(each): None for each in beside if self._left > reserve}

    def _shortlist(self, incumbent: Candidate, levers: Collection[str], reserve: float) -> list[Candidate]:
        ranked = self.by_closed_form([incumbent], levers, reserve=reserve)
        limit = _SHORTLISTED * self.guesses.rate(ranked[0])
        best = [each for each in ranked[:_MOST_SHORTLISTED] if self.guesses.rate(each) <= limit]
        # Samples have already chosen the interval of those that were tried.
        tried = {replace(each, interval=0): each for each in reversed(self._ranked(self._tried))}
        return [tried.get(replace(each, interval=0), each) for each in best]

    def _ranked(self, candidates: Collection[Candidate]) -> list[Candidate]:
        measured = self.measured
        return sorted(
            (each for each in dict.fromkeys(candidates) if each in measured), key=lambda x: measured[x].at_most
        )

    def _lead(self, leader: Candidate, other: Candidate, sigmas: float) -> float:
        """By how much the logarithm of the leader's rate is at least the lower."""
        ours, theirs = self.measured[leader], self.measured[other]
        sigma = math.hypot(ours.sampling_sigma, theirs.sampling_sigma)
        return math.log(theirs.at_most / ours.at_most) - sigmas * sigma

    def _run(self, rivals: Sequence[Candidate], sigma: float, reserve: float, label: str) -> list[Candidate]:
        """Measures some candidates. Returns those that may still be the best, best first."""
        self._tried += rivals
        is_rough = sigma >= _ROUGH_SIGMA > self._sigma
        settings = list(map(self.setting, rivals))
        self.rates.measure_to(settings, sigma=sigma, reserve=reserve, label=label, is_rough=is_rough)
        for candidate, setting in zip(rivals, settings, strict=True):
            self.measured.pop(candidate, None)
            if (rate := self.rates.known.get(setting)) and rate.estimate and isinstance(rate.point, DerivedPoint):
                self.measured[candidate] = rate
                for basis, part in zip(BASES, rate.point.parts, strict=True):
                    if part.flag is None and part.flips > 3 * part.flips_sigma:
                        self.guesses.learn(candidate, basis, part.flips / part["r"])
        ranked = self._ranked(rivals)
        return [each for each in ranked if self._lead(ranked[0], each, _DROPPED_SIGMAS) < 0]

    def _settle(
        self, rivals: list[Candidate], more: Callable[[Candidate], list[Candidate]], reserve: float, label: str
    ) -> list[Candidate]:
        """Roughly measures the rivals and what `more` adds to its leader, and then the survivors ever more finely."""
        sigma, seen = max(_ROUGH_SIGMA, self._sigma), set(rivals)
        for _ in range(_MOST_MOVES):
            rivals = self._run(rivals, sigma, reserve, label)
            added = [each for each in (more(rivals[0]) if rivals else ()) if each not in seen]
            if not added or self._left <= reserve:
                break
            seen.update(added)
            rivals += added
        while sigma > self._sigma and len(rivals) > 1 and self._left > reserve:
            sigma = max(sigma / 2, self._sigma)
            rivals = self._run(rivals, sigma, reserve, label)
            # A leader that has only now emerged has not had its neighbours tried.
            if rivals and (added := [each for each in more(rivals[0]) if each not in seen]):
                seen.update(added)
                rivals = self._run([*rivals, *added], sigma, reserve, label)
        return self._ranked(rivals)  # Moves that ran out leave some that were never measured.

    def _simplest(self, rivals: Sequence[Candidate], incumbent: Candidate) -> Candidate:
        """Of those that tie with the leader: the one with the fewest changes, and then with the lowest rate."""
        tied = [
            each
            for each in rivals
            if self._lead(rivals[0], each, Z95) < 0 or self._lead(rivals[0], each, 0) < LEAST_GAIN
        ]

        def changes(candidate: Candidate) -> tuple[bool, int]:
            differing = sum(
                value != getattr(incumbent, name) for name, value in vars(candidate).items() if name != "interval"
            )
            return candidate != incumbent, differing

        return min(tied, key=changes, default=incumbent)

    def is_countable(self, candidate: Candidate) -> bool:
        """Whether its errors are common enough to be counted in good time."""
        return self.guesses.rate(candidate) * candidate.interval > _COUNTABLE_FLIPS

    def _rechecking(self) -> list[Candidate]:
        """The best plain candidate so far, in a closed loop that may wait a step longer after a clean round."""
        plain = (each for each in self._ranked(self._tried) if not each.recheck)
        best = next((each for each in plain if self.is_countable(each)), None)
        longer = [each for each in self.candidates.intervals(best) if each > best.interval] if best else []
        return [replace(best, interval=longer[0], recheck=True)] if best and longer else []

    def best(self, incumbent: Candidate, levers: Sequence[str], *, reserve: float) -> Candidate:
        """The best with these levers free, the last of them new. The incumbent stays unless it is clearly beaten."""

        def more(leader: Candidate) -> list[Candidate]:
            if levers[-1] == RECHECK and not leader.recheck:
                return []
            moved = [INTERVAL, *({REMOVAL} & set(levers))]
            beside = [each for lever in moved for each in self.candidates.beside(leader, lever, self._qubits)]
            return beside if leader.recheck else beside + self._shortlist(leader, levers, reserve)

        if levers[-1] == SOFT:
            new = self.candidates.beside(incumbent, SOFT, self._qubits)
        else:
            new = self._rechecking() if levers[-1] == RECHECK else self._shortlist(incumbent, levers, reserve)
        rivals = self._settle([incumbent, *new], more, reserve, levers[-1])
        if self._left <= reserve:
            self.unsettled[levers[-1]] = _OUT_OF_TIME
        elif not rivals:
            self.unsettled[levers[-1]] = _SATURATED
        elif levers[-1] == RECHECK and not new:
            self.unsettled[RECHECK] = _NOTHING_TO_RECHECK
        return self._simplest(rivals, incumbent) if rivals else incumbent

    def interval_bounds(self, best: Candidate) -> tuple[float, float]:
        """The nearest intervals on each side that are clearly worse, or else the ends of those that it may have."""
        alike = [x for x in self._ranked(self.measured) if replace(x, interval=0) == replace(best, interval=0)]
        worse = [each.interval for each in alike if best in alike and self._lead(best, each, Z95) > 0]
        intervals = self.candidates.intervals(best)
        low = max((each for each in worse if each < best.interval), default=intervals[0])
        return low, min((each for each in worse if each > best.interval), default=intervals[-1])
