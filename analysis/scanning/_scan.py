"""Looks for noise bursts in recorded detection events, with the paper's windowed log-likelihood ratio.

The events are read several times: for each check's firing rate, for the quiet distributions of the statistic over the
whole patch and over small discs, and for bursts.
"""

import collections
import dataclasses
import itertools
import math
import os
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qectempo.analysis.recordings import open_events
from qectempo.analysis.stats import Floats
from qectempo.circuits import InputError
from qectempo.circuits.support import CircuitLike, check_count, check_number, check_path

from ._burst_shape import BurstShape, fit_shape
from ._detector_grid import DetectorGrid, detector_grid
from ._local_statistic import LocalStatistic, discs_of, windows_of
from ._scan_result import Burst, Scan
from ._scan_statistic import STUCK_FIRING_RATE, Quiet, Statistic, spans

LISTED_BURSTS = 1000
FITTED_BURSTS = 20
_MOST_FITTED = 2_000_000  # The detectors around one burst.
_WINDOW_DETECTORS = 200
_PEAK_BINS = 2000
_MARGIN = 20  # The rounds that are fitted on each side of a burst, at least.
_FEWEST_WINDOWS = 100  # That do not overlap. The quiet distribution cannot be fitted to fewer.
_MOST_SHOTS_BETWEEN, _CHANCE_NEIGHBOURS = 10, 0.02  # So few separate bursts are joined by mistake.
_EDGE_TAIL = 0.01  # A burst lasts while the statistic stays this unlikely.


def _loud_rounds(scores: Floats, window: int, quiet: Quiet, edge: float, threshold: float) -> Iterator[tuple[int, int]]:
    """The first and last round of each run of one shot's windows that reaches the threshold."""
    for a, b in spans(scores >= edge):
        if (run := scores[a:b]).max() >= threshold:
            # A window rises as its last round enters a burst and falls as its first leaves, so cut at half height.
            first, last = a + np.flatnonzero(run >= (quiet.mean + np.quantile(run, 0.75)) / 2)[[0, -1]]
            last += window - 1 if last == len(scores) - 1 else window // 2
            yield int(first + window // 2 * (first > 0)), int(last)


def _merged(found: list[tuple[int, int]], gap: int) -> list[tuple[int, int]]:
    """Joins ranges of rounds that overlap, or lie within `gap` of each other."""
    merged: list[tuple[int, int]] = []
    for first, last in sorted(found):
        if merged and first <= merged[-1][1] + gap:
            first, last = merged[-1][0], max(last, merged.pop()[1])
        merged.append((first, last))
    return merged


def _across_shots(bursts: list[Burst], shots: int) -> list[Burst]:
    """Joins the bursts of shots that follow each other more closely than chance would have it."""
    gap = min(_MOST_SHOTS_BETWEEN, _CHANCE_NEIGHBOURS * shots / max(1, len(bursts)))
    joined: list[Burst] = []
    for burst in sorted(bursts, key=lambda each: (each.shot, each.first_round)):
        if joined and 0 < (burst.shot or 0) - (joined[-1].last_shot or joined[-1].shot or 0) <= gap:
            peak = max(burst.peak, joined[-1].peak)
            burst = dataclasses.replace(joined.pop(), last_shot=burst.shot, last_round=burst.last_round, peak=peak)
        joined.append(burst)
    return joined


class _Sighting(NamedTuple):
    """A burst with the events around it, from the round `start` on, and the rounds in them that are loud."""

    burst: Burst
    start: int
    clicks: NDArray[Any]
    loud: tuple[int, int]

    @classmethod
    def cut(cls, burst: Burst, first: int, last: int, clicks: NDArray[Any], neighbours: list[int]) -> "_Sighting":
        """It keeps room for a tail, but not as far as any of the rounds in `neighbours`, which other bursts have."""
        length = last - first + 1
        start = max(0, first - length // 2 - _MARGIN, *(k + 1 for k in neighbours if k < first))
        end = min(len(clicks), last + 3 * length + _MARGIN, *(k for k in neighbours if k > last))
        end = min(end, max(first + 1, start + _MOST_FITTED // clicks.shape[1]))
        return cls(burst, start, clicks[start:end].copy(), (first - start, min(last, end - 1) - start))

    def shape(self, statistic: Statistic, layout: DetectorGrid, quiet: Floats) -> BurstShape:
        """Fits it."""
        before = statistic.clicks[: self.start + self.loud[0]][~statistic.common[: self.start + self.loud[0]]][:-1]
        if self.burst.shot is None and len(before) >= _MARGIN:  # The tail of a burst in every shot raises `quiet`.
            quiet = (before.sum(axis=0) + 0.5) / (statistic.shots * len(before) + 1)
        working = quiet < STUCK_FIRING_RATE
        return fit_shape(
            self.clicks[:, working].astype(float),
            shots=statistic.shots if self.burst.shot is None else 1,
            quiet=quiet[working],
            places=layout.places[working],
            times=layout.times[self.start :][: len(self.clicks)],
            loud=self.loud,
        )


def scan_events(
    path: str | os.PathLike[str],
    circuit: CircuitLike | None = None,
    *,
    format: str | None = None,
    appended: bool = False,
    measurements: bool = False,
    sweep: str | os.PathLike[str] | None = None,
    window: int | None = None,
    strength: float = 3,
    false_alarms: float = 0.01,
) -> Scan:
    """Looks for noise bursts in recorded detection events, in memory that does not grow with the file.

    Args:
        path: A file of events, or one run in any form that `learn` reads.
        circuit: The experiment, with or without noise. The default is the one that lies with the shots.
        format: b8, 01 or dets. The default is the file's ending.
        appended: Whether a b8 file has the observables after the detectors. That is usually recognised.
        measurements: Whether the file holds raw measurements, which are then converted to detection events.
        sweep: For measurements of a circuit with sweep bits: the file of each shot's, or "zeros".
        window: The rounds to average. The default holds about 200 detectors.
        strength: The burst that the statistic is tuned to has this many times the quiet faults.
        false_alarms: How many quiet windows in the whole file may be expected to reach the threshold.

    Returns:
        The firing rates, and the suspected bursts.
    """
    check_path("path", path)
    if check_number("strength", strength) <= 1:
        raise InputError(f"strength is {strength:g}; give a factor above 1.")
    check_number("false_alarms", false_alarms)
    stored = {"format": format, "appended": appended, "measurements": measurements, "sweep": sweep}
    experiment, file, notes = open_events(path, circuit, **stored)
    layout = detector_grid(experiment)
    times, grid = layout.times, layout.detectors
    default = min(len(grid), math.ceil(_WINDOW_DETECTORS / grid.shape[1]))
    window = default if window is None else check_count("window", window, most=len(grid))
    discs = discs_of(layout.places)
    statistic = Statistic(file, grid, window, strength, discs)
    quiet, shots, windows = statistic.quiet(file), statistic.shots, len(grid) - window + 1
    if shots < (needed := math.ceil(_FEWEST_WINDOWS * window / windows)):
        raise InputError(f"{shots:,} shots are too few to measure the quiet level; give {needed:,} or more.")
    local_windows = windows_of(discs, len(grid))
    tail = false_alarms / (shots * windows) / (1 + len(local_windows))  # Each statistic gets an equal share.
    threshold = quiet.level(min(_EDGE_TAIL, tail))
    local = [LocalStatistic(file, statistic, discs, each, tail=tail, edge_tail=_EDGE_TAIL) for each in local_windows]

    def burst(shot: int | None, first: int, last: int, score: float) -> Burst:
        return Burst(
            shot=shot, first_round=float(times[first]), last_round=float(times[last]), peak=score + statistic.offset
        )

    per_peak = math.ceil(shots / _PEAK_BINS)
    peaks, worst, worst_shot = np.zeros(math.ceil(shots / per_peak)), np.full(windows, -1.0), 0
    bursts: list[Burst] = []
    sightings: list[_Sighting] = []
    common, edge = statistic.common, quiet.level(_EDGE_TAIL)
    start, count, burst_rounds = 0, len(spans(common)), shots * int(common.sum())
    burst_clicks = statistic.clicks[common].sum(axis=0)
    for events in file:
        scores = statistic.scores(events)
        highest = scores.max(axis=1)
        np.maximum.at(peaks, (start + np.arange(len(scores))) // per_peak, highest)
        if highest.max() > worst.max():
            worst, worst_shot = scores[highest.argmax()], start + int(highest.argmax())
        loud: dict[int, list[tuple[int, int]]] = collections.defaultdict(list)
        for shot in np.flatnonzero(highest >= threshold).tolist():
            loud[shot] += _loud_rounds(scores[shot], window, quiet, edge, threshold)
        for shot, first, last in (found for each in local for found in each.loud_rounds(events)):
            if not any(first <= b and a <= last for a, b in loud[shot]):
                loud[shot].append((first, last))
        for shot, ranges in loud.items():
            ranges, clicks = _merged(ranges, max(local_windows, default=0)), events[shot, grid]
            for first, last in (each for each in ranges if not common[each[0] : each[1] + 1].any()):
                count, burst_rounds = count + 1, burst_rounds + last - first + 1
                burst_clicks += clicks[first : last + 1].sum(axis=0)
                peak = float(scores[shot, max(0, first - window + 1) : last + 1].max())
                bursts.append(burst(start + shot, first, last, peak))
                sightings.append(_Sighting.cut(bursts[-1], first, last, clicks, [*itertools.chain(*ranges)]))
            sightings = sorted(sightings, key=lambda each: -each.burst.peak)[:FITTED_BURSTS]
        bursts = sorted(bursts, key=lambda each: -each.peak)[:LISTED_BURSTS]
        start += len(events)
    is_short = windows < 2 * window
    if is_short and len(bursts) < LISTED_BURSTS:
        count, bursts = count - len(bursts), _across_shots(bursts, shots)
        count += len(bursts)
    means = statistic.clicks @ statistic.weights * window / shots
    ends = [k for a, b in spans(common) for k in (a, b - 1)]
    shared = [burst(None, a, b - 1, float(means[a:b].max())) for a, b in spans(common)]
    for each, (a, b) in zip(shared[:FITTED_BURSTS], spans(common), strict=False):
        sightings.append(_Sighting.cut(each, a, b - 1, statistic.clicks, ends))
    quiet_rounds = max(1, shots * len(grid) - burst_rounds)
    quiet_clicks = statistic.clicks.sum(axis=0) - burst_clicks
    rates = (quiet_clicks + 0.5) / (quiet_rounds + 1)

    if statistic.stuck:
        notes.append(f"{statistic.stuck} checks fire half the time or more, and are ignored")
    if layout.unusual:
        notes.append(f"{layout.unusual:,} rounds have other checks than the usual ones, and are not scanned")
    if is_short:
        notes.append(f"a shot has only {len(grid)} rounds to scan, too few to see a burst begin and end, or to react")
    listed = (*shared, *sorted(bursts, key=lambda each: (each.shot, each.first_round)))
    shapes = {x.burst: x.shape(statistic, layout, rates) for x in sightings if x.burst in listed}
    shapes = {each: shape for each, shape in shapes.items() if shape.is_determined}
    return Scan(
        shots=shots,
        detectors=experiment.num_detectors,
        firing=statistic.firing,
        quiet_firing=float(quiet_clicks.sum()) / quiet_rounds / grid.shape[1],
        burst_firing=float(burst_clicks.sum()) / burst_rounds / grid.shape[1] if burst_rounds else None,
        rounds=times,
        activity=statistic.clicks.mean(axis=1) / shots,
        window=window,
        threshold=threshold + statistic.offset,
        false_alarms=false_alarms,
        bursts=listed,
        burst_count=count,
        burst_fraction=burst_rounds / (shots * len(grid)),
        peaks=peaks + statistic.offset,
        shots_per_peak=per_peak,
        worst_shot=worst_shot,
        worst=worst + statistic.offset,
        notes=tuple(notes),
        shapes=shapes,
        shows_whole_bursts=bool(shapes) or not is_short,
        places=layout.places,
    )
