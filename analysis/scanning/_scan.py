"""Looks for noise bursts in recorded detection events, with the paper's windowed log-likelihood ratio.

The events are read three times: for each check's firing rate, for the statistic's quiet distribution, and for bursts.
"""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import stim

from qectempo.analysis.stats import Estimate, Floats, json_pair
from qectempo.analysis.theory import adaptive_advantage
from qectempo.circuits import InputError
from qectempo.circuits.support import check_count, check_number

from ._detector_grid import detector_grid
from ._event_layout import open_events
from ._scan_statistic import Quiet, Statistic, spans

MAX_DETECTORS = 10_000_000
LISTED_BURSTS = 1000
_WINDOW_DETECTORS = 200
_PEAK_BINS = 2000
_EDGE_TAIL = 0.01  # A burst lasts while the statistic stays this unlikely.


@dataclass(frozen=True, kw_only=True)
class Burst:
    """A suspected burst in recorded events.

    `shot` is None for rounds that are loud in the mean over all shots.

    Attributes:
        shot: The shot that has it, or None for rounds that are loud in the mean over all shots.
        first_round: The time coordinate at which it begins, good to half a window.
        last_round: The one at which it ends.
        peak: Its highest statistic.
    """

    shot: int | None
    first_round: float
    last_round: float
    peak: float


@dataclass(frozen=True, kw_only=True)
class Scan:
    """What recorded events show. Confidence intervals come from the spread between shots, and need ten of them.

    Attributes:
        shots: The number of shots.
        detectors: The number of detectors in each.
        firing: The share of all detectors that fired.
        quiet_firing: The share that fired in the scanned rounds, outside suspected bursts.
        burst_firing: The same inside them, or None if there are none.
        rounds: The time coordinate of each scanned round.
        activity: The share of the detectors that fired in each.
        window: The number of rounds that are averaged, W.
        threshold: The statistic that quiet noise should reach `false_alarms` times in the whole file.
        false_alarms: How often quiet noise is expected to reach the threshold in the whole file.
        bursts: The strongest thousand of them, in order of time.
        burst_count: The number of suspected bursts.
        burst_fraction: The share of the scanned rounds inside them (f).
        peaks: The highest statistic in each run of `shots_per_peak` shots.
        shots_per_peak: How many shots each entry of `peaks` covers.
        worst_shot: The shot with the highest statistic.
        worst: The statistic in each window of `worst_shot`, where it was highest.
        notes: What a reader of these figures should know.
    """

    shots: int
    detectors: int
    firing: Estimate | float
    quiet_firing: float
    burst_firing: float | None
    rounds: Floats
    activity: Floats
    window: int
    threshold: float
    false_alarms: float
    bursts: tuple[Burst, ...]
    burst_count: int
    burst_fraction: float
    peaks: Floats
    shots_per_peak: int
    worst_shot: int
    worst: Floats
    notes: tuple[str, ...]

    @property
    def strength(self) -> float | None:
        """How many times as many faults the suspected bursts have as quiet rounds. Selection biases weak ones up."""
        if self.burst_firing is None or not 0 < self.quiet_firing < self.burst_firing < 0.5:
            return None
        return math.log1p(-2 * self.burst_firing) / math.log1p(-2 * self.quiet_firing)

    def ideal_gain(self, *, idle_share: float = 0.2) -> float | None:
        """Estimates what an ideal controller would gain from these bursts, at large distance.

        Args:
            idle_share: The share of the quiet faults that come from idling. A burst is taken to raise only those.

        Returns:
            Γ_adapt, or None if there are no bursts or they scramble the code.
        """
        if check_number("idle_share", idle_share) > 1:
            raise InputError(f"the idle share is {idle_share:g}; give a fraction up to 1.")
        if self.strength is None or not 0 < self.burst_fraction < 1:
            return None
        return adaptive_advantage(fraction=self.burst_fraction, ratio=1 + (self.strength - 1) / idle_share)

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            What `qectempo scan --json` prints.
        """
        plain = ("shots", "detectors", "quiet_firing", "burst_firing", "window", "threshold", "false_alarms")
        firing = json_pair("firing", self.firing) if isinstance(self.firing, Estimate) else {"firing": self.firing}
        return {
            **{key: getattr(self, key) for key in (*plain, "burst_count", "burst_fraction", "strength")},
            **firing,
            "bursts": [vars(burst) for burst in self.bursts],
            "rounds": self.rounds.tolist(),
            "activity": self.activity.tolist(),
            "notes": list(self.notes),
        }


def _loud_rounds(
    scores: Floats, window: int, quiet: Quiet, edge: float, threshold: float
) -> Iterator[tuple[int, int, float]]:
    """The first and last round, and the peak, of each run of one shot's windows that reaches the threshold."""
    for a, b in spans(scores >= edge):
        if (run := scores[a:b]).max() >= threshold:
            # A window rises as its last round enters a burst and falls as its first leaves, so cut at half height.
            first, last = a + np.flatnonzero(run >= (quiet.mean + np.quantile(run, 0.75)) / 2)[[0, -1]]
            last += window - 1 if last == len(scores) - 1 else window // 2
            yield int(first + window // 2 * (first > 0)), int(last), float(run.max())


def scan_events(
    path: str | os.PathLike[str],
    circuit: stim.Circuit,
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
        path: The file of events.
        circuit: The experiment, with or without noise. Only its detectors' coordinates are used.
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
    detectors = check_count("the number of detectors", circuit.num_detectors, most=MAX_DETECTORS)
    if check_number("strength", strength) <= 1:
        raise InputError(f"strength is {strength:g}; give a factor above 1.")
    check_number("false_alarms", false_alarms)
    layout = detector_grid(circuit)
    times, grid = layout.times, layout.detectors
    default = min(len(grid), math.ceil(_WINDOW_DETECTORS / grid.shape[1]))
    window = default if window is None else check_count("window", window, most=len(grid))
    file, notes = open_events(path, circuit, format=format, appended=appended, measurements=measurements, sweep=sweep)
    statistic = Statistic(file, grid, window, strength)
    quiet, shots, windows = statistic.quiet(file), statistic.shots, len(grid) - window + 1
    threshold = quiet.level(min(_EDGE_TAIL, false_alarms / (shots * windows)))

    def burst(shot: int | None, first: int, last: int, score: float) -> Burst:
        return Burst(
            shot=shot, first_round=float(times[first]), last_round=float(times[last]), peak=score + statistic.offset
        )

    per_peak = math.ceil(shots / _PEAK_BINS)
    peaks, worst, worst_shot = np.zeros(math.ceil(shots / per_peak)), np.full(windows, -1.0), 0
    bursts: list[Burst] = []
    common, edge = statistic.common, quiet.level(_EDGE_TAIL)
    start, count, burst_rounds = 0, len(spans(common)), shots * int(common.sum())
    burst_clicks = int(statistic.clicks[common].sum())
    for events in file:
        scores = statistic.scores(events)
        highest = scores.max(axis=1)
        np.maximum.at(peaks, (start + np.arange(len(scores))) // per_peak, highest)
        if highest.max() > worst.max():
            worst, worst_shot = scores[highest.argmax()], start + int(highest.argmax())
        for shot in np.flatnonzero(highest >= threshold).tolist():
            for first, last, peak in _loud_rounds(scores[shot], window, quiet, edge, threshold):
                if not common[first : last + 1].any():
                    count, burst_rounds = count + 1, burst_rounds + last - first + 1
                    burst_clicks += int(events[shot, grid[first : last + 1]].sum())
                    bursts.append(burst(start + shot, first, last, peak))
        bursts = sorted(bursts, key=lambda each: -each.peak)[:LISTED_BURSTS]
        start += len(events)
    means = statistic.clicks @ statistic.weights * window / shots
    shared = [burst(None, a, b - 1, float(means[a:b].max())) for a, b in spans(common)]

    if statistic.stuck:
        notes.append(f"{statistic.stuck} checks fire half the time or more, and are ignored")
    if layout.unusual:
        notes.append(f"{layout.unusual:,} rounds have other checks than the usual ones, and are not scanned")
    if windows < 2 * window:
        notes.append(f"a shot has only {len(grid)} rounds to scan, too few to see a burst begin and end, or to react")
    if shots * windows < 100 * window:
        notes.append("the file is short, so the quiet level and the threshold are rough")
    quiet_rounds = max(1, shots * len(grid) - burst_rounds)
    return Scan(
        shots=shots,
        detectors=detectors,
        firing=statistic.firing,
        quiet_firing=float(statistic.clicks.sum() - burst_clicks) / quiet_rounds / grid.shape[1],
        burst_firing=burst_clicks / burst_rounds / grid.shape[1] if burst_rounds else None,
        rounds=times,
        activity=statistic.clicks.mean(axis=1) / shots,
        window=window,
        threshold=threshold + statistic.offset,
        false_alarms=false_alarms,
        bursts=(*shared, *sorted(bursts, key=lambda each: (each.shot, each.first_round))),
        burst_count=count,
        burst_fraction=burst_rounds / (shots * len(grid)),
        peaks=peaks + statistic.offset,
        shots_per_peak=per_peak,
        worst_shot=worst_shot,
        worst=worst + statistic.offset,
        notes=tuple(notes),
    )
