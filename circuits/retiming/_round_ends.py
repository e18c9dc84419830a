"""Decides which readouts of a circuit end a round.

A wait belongs after each readout of the ancillas, unless a few ancillas are reused to get through one round. To tell
which it is, there are three kinds of evidence: the time coordinate of the detectors, the period with which the gates
repeat, and how soon an error is noticed. A stretch of readouts is a *whole* round if any error on the data at its start
is first seen within it, or never. Half a round of reused ancillas is not whole. One layer of a mid-out circuit is.
"""

import bisect
import collections
import itertools
import math
import statistics
from collections.abc import Sequence

import numpy as np

from qectempo.circuits.codes import coordinate_columns, time_axis
from qectempo.circuits.support import InputError

from ._check_pattern import CheckPattern
from ._program import Program
from ._readouts import Readout, detectors

WAIT_TAG = "qectempo-wait"
_PROBED_ROUNDS = 3
_FEWEST_READOUTS_AHEAD = 12
_KINDS_OF_A_FLOQUET_CODE = 3

# The number of readouts up to the end of each round. The last is the number of all readouts.
Ends = tuple[int, ...]


def unclear(reason: str) -> InputError:
    """The refusal of a circuit whose rounds are in doubt, with the way to settle them."""
    return InputError(f"cannot tell the circuit's rounds: {reason}; mark the place of each wait with TICK[{WAIT_TAG}].")


def _every(size: int, count: int) -> Ends:
    return tuple(range(size, count + 1, size))


def _is_even(ends: Ends) -> bool:
    return ends == _every(ends[0], ends[-1])


def _by_times(times: Sequence[float], owners: Sequence[int], count: int) -> Ends | None:
    """The rounds that detectors with these times, and their last results in these readouts, declare."""
    readouts_at = collections.defaultdict(list)
    for time, owner in zip(times, owners, strict=True):
        readouts_at[time].append(owner)
    # Times that share a readout are one round, as the last round and the measurement of the data usually are.
    spans: list[tuple[int, int]] = []
    for time in sorted(readouts_at):
        first, last = min(readouts_at[time]), max(readouts_at[time])
        while spans and first <= spans[-1][1]:
            earlier = spans.pop()
            first, last = min(first, earlier[0]), max(last, earlier[1])
        spans.append((first, last))
    if len(spans) < 2:
        return None
    # A readout that completes no detector may lie on either side of an end. Rounds of equal size settle that.
    allowed = [range(before[1] + 1, after[0] + 1) for before, after in itertools.pairwise(spans)]
    if all(len(choices) == 1 for choices in allowed):
        return (*(choices[0] for choices in allowed), count)
    if count % len(spans):
        return None
    equal = _every(count // len(spans), count)
    return equal if all(end in choices for end, choices in zip(equal, allowed, strict=False)) else None


def _gate_period(readouts: Sequence[Readout]) -> int | None:
    """The fewest readouts after which the gates repeat. The first readout's may include the state's preparation."""
    gates = [hash(tuple(sorted(readout.gates))) for readout in readouts]
    for size in range(1, len(gates) // 2 + 1):
        if len(gates) % size == 0 and gates[1:-size] == gates[1 + size :]:
            return size
    return None


class _Evidence:
    """What one circuit shows of its rounds."""

    def __init__(self, program: Program, readouts: list[Readout]) -> None:
        self._program, self._readouts = program, readouts
        self.count = len(readouts)
        self.period = _gate_period(readouts)
        found = detectors(program.steps, readouts)
        self.completing = {detector.readout for detector in found} - {None}
        self.declared: list[Ends] = []
        self.time_counts_readouts = False  # Whether it rises by one with each readout, even one with no detector.
        self.readouts_share_a_time = False
        columns = coordinate_columns([detector.coordinates for detector in found])
        if (axis := time_axis(columns)) is not None:
            timed = [k for k, each in enumerate(found) if each.readout is not None and math.isfinite(columns[axis][k])]
            times, owners = columns[axis][timed], [found[k].readout or 0 for k in timed]
            # The steps within a round are often given fractions of a unit of time.
            candidates = (_by_times(each.tolist(), owners, self.count) for each in (times, np.floor(times)))
            self.declared = [ends for ends in candidates if ends is not None]
            self.time_counts_readouts = len(set(owners)) > 1 and len(set(times - owners)) == 1
            self.readouts_share_a_time = len(set(zip(times, owners, strict=True))) > len(set(times))

    @property
    def has_early_detectors(self) -> bool:
        """Whether any detector is complete before the last readout."""
        return bool(self.completing - {self.count - 1})

    def is_whole(self, ends: Ends) -> bool:
        """Whether each round has detectors, and the first few see every error that they start with."""
        if any(self.completing.isdisjoint(range(a, b)) for a, b in itertools.pairwise(ends)):
            return False
        unrolled = next((k + 1 for k, readout in enumerate(self._readouts) if readout.weight > 1), self.count)
        for_all_checks = CheckPattern(self._readouts).readouts_for_all_checks
        longest = max(self.period or 1, for_all_checks, *(each[0] for each in (ends, *self.declared)))
        horizon = min(unrolled, max(_FEWEST_READOUTS_AHEAD, (_PROBED_ROUNDS + 2) * longest))
        probed = [(a, b) for a, b in itertools.pairwise(ends[: _PROBED_ROUNDS + 1]) if b < horizon]
        latest = self._latest_first_sights([start for start, _ in probed], horizon)
        return all(sight < end for sight, (_, end) in zip(latest, probed, strict=True))

    def _latest_first_sights(self, starts: list[int], horizon: int) -> list[int]:
        """For errors on the data before each of these readouts, the last readout in which one is first seen."""
        results = [readout.results[-1] + 1 for readout in self._readouts]
        opening = self._program.opening(results=results[horizon - 1], ticks_after={results[k - 1] for k in starts})
        owners, record = [], 0
        for op in opening:
            record += op.num_measurements
            if op.name == "DETECTOR":
                last = record + max((target.value for target in op.targets_copy()), default=-record)
                owners.append(bisect.bisect_right(results, last))
        sights: list[dict[tuple[int, str], int]] = [{} for _ in starts]
        try:
            regions = opening.detecting_regions(ignore_anticommutation_errors=True)
        except (ValueError, IndexError):
            raise unclear("Stim cannot follow its detectors") from None
        for detector, region in regions.items():
            owner = owners[detector.val]
            for tick, sensitivity in region.items():
                data = self._readouts[starts[tick] - 1].unread
                for error, opposite in (("X", "YZ"), ("Y", "XZ"), ("Z", "XY")):
                    for qubit in data.intersection(sensitivity.pauli_indices(opposite)):
                        sights[tick][qubit, error] = min(owner, sights[tick].get((qubit, error), owner))
        return [max(seen.values(), default=0) for seen in sights]


def _without_detectors(evidence: _Evidence, readouts: list[Readout]) -> Ends:
    """With no detectors to go by, a round must measure each of its ancillas in one readout."""
    if _is_a_pattern_of_checks(evidence, readouts):
        return _every(1, evidence.count)
    if evidence.period is None:
        raise unclear("it has no detectors between its rounds, and its gates do not repeat")
    uses = collections.Counter(qubit for readout in readouts[: evidence.period] for qubit in readout.measured)
    if reused := [qubit for qubit, count in uses.items() if count > 1]:
        raise unclear(f"qubit {min(reused)} measures different checks in turn, and no detectors show how they group")
    return _every(evidence.period, evidence.count)


def _is_a_pattern_of_checks(evidence: _Evidence, readouts: list[Readout]) -> bool:
    """Whether each readout is a round, though it measures only some of the checks."""
    pattern = CheckPattern(readouts)
    if pattern.reuses_ancillas:
        return False
    if evidence.time_counts_readouts or _every(1, evidence.count) in evidence.declared:
        return True
    if pattern.has_separate_codes or (evidence.declared and not pattern.is_uneven):
        return False
    if pattern.is_uneven:
        if evidence.readouts_share_a_time and evidence.declared:
            raise unclear("some checks are measured more often than others, and twice at one time of its detectors")
        return True
    # Two halves, such as X checks and then Z checks, are one round. Three sets in turn are as often a Floquet code's.
    if pattern.readouts_for_all_checks == _KINDS_OF_A_FLOQUET_CODE:
        raise unclear("three sets of checks take turns, and may be three rounds or one")
    return False


def _with_detectors(evidence: _Evidence, readouts: list[Readout]) -> Ends:
    even = [ends for ends in evidence.declared if _is_even(ends)]

    def unless_contradicted(ends: Ends) -> Ends:
        if even and ends not in even:
            raise unclear(
                f"its checks are all measured in {ends[0]} readout{'s' * (ends[0] > 1)}, "
                f"but its detectors' time rises once in {even[0][0]}"
            )
        return ends

    if evidence.is_whole(single := _every(1, evidence.count)):
        return unless_contradicted(single)
    if _is_a_pattern_of_checks(evidence, readouts):
        return single
    for ends in even:
        if evidence.is_whole(ends):
            return ends
    if evidence.period is not None:
        periodic = _every(evidence.period, evidence.count)
        # A code whose checks change from round to round, under the same gates, may notice an error only later.
        if evidence.period == 1 or evidence.is_whole(periodic):
            return unless_contradicted(periodic)
    for ends in evidence.declared:
        if evidence.is_whole(ends):
            return ends
    raise unclear("neither its detectors' times nor the period of its gates give rounds that measure every check")


def round_ends(program: Program, readouts: list[Readout]) -> list[Readout]:
    """The last readout of each round. It refuses where the evidence is missing or in conflict."""
    if len(readouts) < 2:
        raise unclear("no check is measured twice, by an ancilla or a noisy MPP, so there is no gap between rounds")
    evidence = _Evidence(program, readouts)
    ends = (_with_detectors if evidence.has_early_detectors else _without_detectors)(evidence, readouts)
    if len(ends) < 2:
        raise unclear("no check is measured twice, so there is no gap between rounds")
    sizes = [sum(len(readout.results) for readout in readouts[a:b]) for a, b in itertools.pairwise((0, *ends))]
    is_exceptional = sizes.count(min(sizes)) == 1  # The short rounds of a pattern recur.
    if is_exceptional and min(sizes) < statistics.median_low(sizes) / 2:
        raise unclear(f"what looks like round {sizes.index(min(sizes)) + 1} has under half the usual results")
    return [readouts[end - 1] for end in ends]
