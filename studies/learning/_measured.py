"""What the shots say whatever the model does: each memory's errors a round, Λ, and whether waiting hurt."""

import collections
import hashlib
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sinter

from qectempo.analysis import Estimate, Point
from qectempo.analysis.stats import SATURATED, Z95, json_pair
from qectempo.circuits.records import to_terms
from qectempo.circuits.support import time_text

from ._decoding import DecodedRun

_DECODER = "learned-matching"


@dataclass(frozen=True, kw_only=True)
class MeasuredMemory:
    """One code in one basis at one interval, over all the lengths of its runs.

    Attributes:
        group: What sets its runs apart from others that were learned apart, if there are any.
        interval: In microseconds, if that is known.
        points: For each length, the shots and errors of its runs in both logical states.
    """

    group: str
    distance: int | None
    basis: str | None
    interval: float | None
    is_decoupled: bool
    points: Sequence[Point]

    @property
    def _fitted(self) -> list[Point]:
        """Runs of under d rounds are mostly their ends, and are left out if two longer ones are there."""
        usable = [point for point in self.points if point.flag is None]
        long = [point for point in usable if point["r"] >= (self.distance or 0)]
        return long if len(long) > 1 else usable

    @property
    def has_ends(self) -> bool:
        """Whether it has one usable length, so that the preparation and the final readout count among its rounds."""
        return len(self._fitted) < 2

    @property
    def is_lost(self) -> bool:
        """Whether even its shortest run fails about half the time, or more."""
        return all(point.flag == SATURATED for point in self.points)

    def _on_the_line(self, slope: float, offset: float) -> Estimate:
        """A combination of the slope and the offset of the logical flips in the rounds. Their scatter widens it."""
        rounds, flips, sigmas = np.array([(x["r"], x.flips, x.flips_sigma) for x in self._fitted]).T
        line, covariance = np.polyfit(rounds, flips, 1, w=1 / sigmas, cov="unscaled")
        misses, terms = (np.polyval(line, rounds) - flips) / sigmas, np.array([slope, offset])
        half_width = Z95 * math.sqrt(terms @ covariance @ terms * max(1, misses @ misses / max(1, len(rounds) - 2)))
        return Estimate(*(max(0, float(terms @ line) + step) for step in (0, -half_width, half_width)))

    def flips_after(self, rounds: int) -> Estimate | None:
        """Predicts a run of another length, in which each further round adds as much as those that ran.

        Args:
            rounds: Its length.

        Returns:
            Its logical flips, -ln(1 - 2 p_L) / 2, or None unless two lengths ran.
        """
        return None if self.has_ends else self._on_the_line(rounds, 1)

    @property
    def flips_per_round(self) -> Estimate | None:
        """The slope of the logical flips in the rounds."""
        if self.has_ends:
            return self._fitted[0].rate("r") if self._fitted else None
        return self._on_the_line(1, 0)

    @property
    def error_per_round(self) -> Estimate | None:
        """The ε for which a run fails with probability (1 - (1 - 2 ε)^r) / 2. None with no errors, or if lost."""
        flips = self.flips_per_round
        return flips and Estimate(*(abs(math.expm1(-2 * x)) / 2 for x in (flips.value, flips.low, flips.high)))

    @property
    def rate(self) -> Estimate | None:
        """The logical flips per microsecond."""
        return self.flips_per_round / self.interval if self.flips_per_round and self.interval else None

    @property
    def name(self) -> str:
        """What to call it in a sentence."""
        words = (
            "the",
            self.distance and f"d = {self.distance}",
            self.basis,
            "memory",
            self.group and f"({self.group})",
        )
        return " ".join(map(str, filter(None, words)))

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            A row of "memories" in what `qectempo learn --json` prints.
        """
        row = {"d": self.distance, "basis": self.basis, "dt": self.interval, "decoupled": self.is_decoupled}
        flag = None if self.error_per_round else self.points[0].flag
        others = {"rounds": [int(point["r"]) for point in self.points], "includes_ends": self.has_ends, "flag": flag}
        return (
            row
            | json_pair("error_per_round", self.error_per_round)
            | json_pair("rate", self.rate)
            | others
            | {"group": self.group}
        )


def memories_of(runs: Sequence[DecodedRun], group: str) -> list[MeasuredMemory]:
    """Those of one group's runs."""
    counts: dict[tuple[Any, ...], dict[int, Any]] = collections.defaultdict(lambda: collections.defaultdict(int))
    for run in sorted(
        (run for run in runs if run.decoded_shots), key=lambda x: (x.basis or "", x.interval or 0, x.rounds)
    ):
        counts[run.distance, run.basis, run.interval, run.is_decoupled][run.rounds] += np.array(run.tally[:2])
    return [
        MeasuredMemory(
            group=group,
            distance=distance,
            basis=basis,
            interval=interval,
            is_decoupled=is_decoupled,
            points=[Point(shots=int(n), errors=int(k), values={"r": r}) for r, (n, k) in by_length.items()],
        )
        for (distance, basis, interval, is_decoupled), by_length in counts.items()
    ]


def stats_of(memories: Sequence[MeasuredMemory]) -> list[sinter.TaskStats]:
    """A task for each length. Groups are named only where nothing else tells them apart, so that `fit` gives Λ."""
    kinds = collections.Counter((x.distance, x.basis, x.interval, x.is_decoupled) for x in memories)
    stats = []
    for memory in memories:
        named = to_terms(
            distance=memory.distance, basis=memory.basis, decoupling="yes" if memory.is_decoupled else None
        )
        if kinds[memory.distance, memory.basis, memory.interval, memory.is_decoupled] > 1:
            named["group"] = memory.group
        for point in memory.points:
            metadata = named | to_terms(rounds=int(point["r"]))
            if memory.interval:
                metadata |= to_terms(interval=memory.interval, total_time=memory.interval * point["r"], unit="us")
            identity = hashlib.sha256(json.dumps([metadata, point.shots, point.errors]).encode()).hexdigest()
            counts = {"shots": point.shots, "errors": point.errors}
            stats.append(sinter.TaskStats(strong_id=identity, decoder=_DECODER, json_metadata=metadata, **counts))
    return stats


def suppression(memories: Sequence[MeasuredMemory]) -> Estimate | None:
    """Λ: the factor by which the errors a round fall as the distance grows by 2, among memories that are else alike."""
    rows = [(x, error) for x in memories if x.distance and (error := x.error_per_round) and error.low > 0]
    sizes = collections.defaultdict(set)
    for memory, _ in rows:
        sizes[memory.basis, memory.interval, memory.is_decoupled].add(memory.distance)
    kinds = [kind for kind in sizes if len(sizes[kind]) > 1]
    if not (rows := [(x, error) for x, error in rows if (x.basis, x.interval, x.is_decoupled) in kinds]):
        return None
    design = np.array(
        [[-(x.distance or 0) / 2, *((x.basis, x.interval, x.is_decoupled) == k for k in kinds)] for x, _ in rows]
    )
    logs, sigmas = np.array([(math.log(error.value), error.log_sigma) for _, error in rows]).T
    weighted = design / sigmas[:, None]
    line = np.linalg.lstsq(weighted, logs / sigmas)[0]
    misses = weighted @ line - logs / sigmas
    scatter = max(1, misses @ misses / max(1, len(rows) - len(line)))
    return Estimate.lognormal(line[0], math.sqrt(scatter * np.linalg.inv(weighted.T @ weighted)[0, 0]))


def _on_one_wait(memory: MeasuredMemory) -> str:
    if memory.is_lost:
        return f"{memory.name} keeps nothing: it fails in {memory.points[0].probability.value:.0%} of the shots"
    if not (error := memory.error_per_round):
        return f"{memory.name} had no error in {sum(point.shots for point in memory.points):,} shots"
    return f"{memory.name} fails with probability {error} a round{', its ends included' if memory.has_ends else ''}"


def _on_waiting(quickest: MeasuredMemory, slower: Sequence[MeasuredMemory]) -> str:
    rated = {rate.value: memory for memory in slower if (rate := memory.rate)}
    best, first = rated[min(rated)] if rated else slower[0], time_text(quickest.interval or 0)
    at = f"every {time_text(best.interval or 0)}"
    if best.is_lost and not quickest.is_lost:
        return (
            f"waiting hurt {best.name}: measured {at}, it fails in {best.points[0].probability.value:.0%} of the shots"
        )
    if not (best.rate and quickest.rate and best.rate.low > 0 and quickest.rate.low > 0):
        return f"the errors of {best.name} are too few or too many to say whether waiting helped"
    if (loss := best.rate / quickest.rate).low > 1:
        return f"waiting hurt {best.name}: measured {at}, it has {loss} times the errors per unit time of every {first}"
    if loss.high >= 1:
        return f"waiting made no clear difference to {best.name}, between every {first} and {at}"
    caveat = ", though the ends of short runs flatter a long wait" if best.has_ends or quickest.has_ends else ""
    return f"measured {at}, {best.name} has {1 / loss} times fewer errors per unit time than every {first}{caveat}"


def findings(memories: Sequence[MeasuredMemory], factor: Estimate | None) -> Iterator[str]:
    """A sentence for each memory and for Λ, which rests on counted logical errors alone."""
    by_wait: Mapping[Any, list[MeasuredMemory]] = collections.defaultdict(list)
    for memory in memories:
        by_wait[memory.group, memory.distance, memory.basis, memory.interval is None].append(memory)
    for quickest, *slower in by_wait.values():
        sentence = _on_waiting(quickest, slower) if slower else _on_one_wait(quickest)
        yield f"{sentence[0].upper()}{sentence[1:]}."
    if factor:
        better = {True: "is worse", False: "is better", None: "is not clearly better"}[factor.is_below(1)]
        yield f"Λ is {factor}, so the larger code {better}."
