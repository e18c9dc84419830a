"""Looks for noise bursts in recorded detection events, with the paper's windowed log-likelihood ratio.

The events are read three times: for each check's firing rate, for the statistic's quiet distribution, and for bursts.
"""

import collections
import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import stim
from numpy.typing import NDArray

from qectempo.circuits import InputError
from qectempo.circuits._checks import check_count, check_number

from ._adaptive_theory import adaptive_advantage
from ._event_files import Bits, EventFile
from ._rates import Estimate, Floats, json_pair

MAX_DETECTORS = 10_000_000
LISTED_BURSTS = 1000
_WINDOW_DETECTORS = 200
_BINS = 2**16
_PEAK_BINS = 2000
_EDGE_TAIL = 0.01  # A burst lasts while the statistic stays this unlikely.


@dataclass(frozen=True, kw_only=True)
class Burst:
    """A suspected burst: its shot, its first and last round (good to half a window), and its highest statistic."""

    shot: int
    first_round: float
    last_round: float
    peak: float


@dataclass(frozen=True, kw_only=True)
class Scan:
    """What recorded events show. Intervals come from the spread between shots, and are None for fewer than ten.

    Attributes:
        firing: The share of all detectors that fired.
        quiet_firing: The same in the scanned rounds, outside suspected bursts; `burst_firing` is inside them.
        rounds: The time coordinate of each scanned round, and `activity` the share that fired in it.
        threshold: The statistic that quiet noise should reach `false_alarms` times in the whole file.
        bursts: The strongest `LISTED_BURSTS` of the `burst_count` suspected ones, in order of time.
        burst_fraction: The share of the scanned rounds inside them (f).
        peaks: The highest statistic in each run of `shots_per_peak` shots.
        worst: The statistic in each window of `worst_shot`, where it was highest.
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
        """The paper's large-distance gain of an ideal controller, if bursts raise only the idle share of the faults."""
        if check_number("idle share", idle_share) > 1:
            raise InputError(f"the idle share is {idle_share:g}; give a fraction up to 1.")
        if self.strength is None or not 0 < self.burst_fraction < 1:
            return None
        return adaptive_advantage(fraction=self.burst_fraction, ratio=1 + (self.strength - 1) / idle_share)

    def to_json(self) -> dict[str, Any]:
        """What `qectempo scan --json` prints."""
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


def _grid(circuit: stim.Circuit) -> tuple[Floats, NDArray[np.intp]]:
    """The times of the rounds that have the usual checks, but for the first and last, and their detectors."""
    layers: dict[float, list[tuple[list[float], int]]] = collections.defaultdict(list)
    for index, place in circuit.get_detector_coordinates().items():
        if not place:
            raise InputError(f"detector {index} has no coordinates, so its round is unknown; give each (x, y, round).")
        axis = min(2, len(place) - 1)
        layers[place[axis]].append((place[:axis], index))
    inner = {time: sorted(layers[time]) for time in sorted(layers)[1:-1]}
    shapes = {time: tuple(tuple(place) for place, _ in layer) for time, layer in inner.items()}
    if not shapes:
        raise InputError("the circuit has no round between its first and last detectors; give a longer memory.")
    ((usual, _),) = collections.Counter(shapes.values()).most_common(1)
    times = [time for time, shape in shapes.items() if shape == usual]
    return np.array(times), np.array([[index for _, index in inner[time]] for time in times])


class _Quiet:
    """The quiet distribution of a window's score: a scaled Poisson count, since one fault fires several detectors.

    It is fitted to a histogram of all windows, starting from the lower half, so that bursts do not raise it.
    """

    def __init__(self, counts: NDArray[np.int64], scores: Floats, event: float) -> None:
        below = np.cumsum(counts) / counts.sum()
        low, median = scores[np.searchsorted(below, [0.16, 0.5])]
        kept = scores <= median + 4 * (median - low) + 4 * event
        for _ in range(20):
            self.mean = max(float(np.average(scores[kept], weights=counts[kept])), event / counts.sum())
            variance = float(np.average((scores[kept] - self.mean) ** 2, weights=counts[kept]))
            self.scale = max(variance / self.mean, event / 2)
            kept = scores <= self.level(1e-4)

    def level(self, tail: float) -> float:
        """The score that is reached with this probability."""
        from scipy.special import gdtrib

        return float(self.scale * gdtrib(1, tail, self.mean / self.scale))


def _runs(scores: Floats, edge: float, threshold: float) -> Iterator[tuple[int, int, int]]:
    """(shot, first window, one past the last) of each run above `edge` that reaches `threshold`."""
    for shot in np.flatnonzero(scores.max(axis=1) >= threshold):
        ends = np.flatnonzero(np.diff(scores[shot] >= edge, prepend=False, append=False)).reshape(-1, 2)
        yield from ((int(shot), int(a), int(b)) for a, b in ends if scores[shot, a:b].max() >= threshold)


class _Statistic:
    """The first reading: the firing rates, and from them each check's weight in the log-likelihood ratio."""

    def __init__(self, chunks: Iterable[Bits], grid: NDArray[np.intp], window: int, strength: float) -> None:
        self.grid, self.window, self.shots = grid, window, 0
        self.clicks, moments = np.zeros(grid.shape), np.zeros(2)
        for events in chunks:
            self.clicks += events.sum(axis=0)[grid]
            shares = events.mean(axis=1)
            moments += shares.sum(), shares @ shares
            self.shots += len(events)
        if not self.shots:
            raise InputError("the file has no shots; record some.")
        mean = moments[0] / self.shots
        sigma = math.sqrt(max(0, moments[1] / self.shots - mean**2) / max(1, self.shots - 1))
        self.firing = Estimate.normal(mean, sigma) if self.shots >= 10 else float(mean)
        quiet = (self.clicks.sum(axis=0) + 0.5) / (self.shots * len(grid) + 1)
        if np.median(quiet) > 0.45:
            raise InputError("half the detectors fire, as raw measurements do; convert them with `stim m2d` first.")
        self.stuck = int(np.count_nonzero(quiet > 0.45))
        quiet = np.minimum(quiet, 0.5)
        loud = (1 - (1 - 2 * quiet) ** strength) / 2
        silent = np.log1p(-loud) - np.log1p(-quiet)
        self.weights = (np.log(loud / quiet) - silent) / (window * len(quiet))
        self.offset = float(silent.mean())

    def scores(self, events: Bits) -> Floats:
        """The statistic less `offset`, for each shot and window."""
        totals = np.cumsum(events[:, self.grid] @ self.weights, axis=1)
        return np.maximum(0, totals[:, self.window - 1 :] - np.pad(totals, ((0, 0), (1, 0)))[:, : -self.window])

    def quiet(self, chunks: Iterable[Bits]) -> _Quiet:
        """The second reading."""
        step, counts = self.window * self.weights.sum() / _BINS, np.zeros(_BINS + 2, np.int64)
        for events in chunks:
            counts += np.bincount(np.rint(self.scores(events).ravel() / step).astype(np.intp), minlength=len(counts))
        return _Quiet(counts, step * np.arange(len(counts)), float(self.weights.mean()))


def scan_events(
    path: str | os.PathLike[str],
    circuit: stim.Circuit,
    *,
    format: str | None = None,
    appended: bool = False,
    window: int | None = None,
    strength: float = 3,
    false_alarms: float = 0.01,
) -> Scan:
    """Scans a file of detection events, in flat memory.

    Args:
        circuit: The experiment, with or without noise. Only its detectors' coordinates are used.
        format: b8, 01 or dets. The default is the file's ending.
        appended: Whether a b8 file has the observables after the detectors.
        window: The rounds to average. The default holds about 200 detectors.
        strength: The burst that the statistic is tuned to has this many times the quiet faults.
        false_alarms: How many quiet windows in the whole file may be expected to reach the threshold.
    """
    detectors = check_count("the number of detectors", circuit.num_detectors, most=MAX_DETECTORS)
    if check_number("strength", strength) <= 1:
        raise InputError(f"strength is {strength:g}; give a factor above 1.")
    check_number("false-alarms", false_alarms)
    times, grid = _grid(circuit)
    default = min(len(grid), math.ceil(_WINDOW_DETECTORS / grid.shape[1]))
    window = default if window is None else check_count("the window", window, most=len(grid))
    file = EventFile(
        path=path, detectors=detectors, observables=circuit.num_observables, format=format, appended=appended
    )
    statistic = _Statistic(file, grid, window, strength)
    quiet, shots, windows = statistic.quiet(file), statistic.shots, len(grid) - window + 1
    threshold = quiet.level(min(_EDGE_TAIL, false_alarms / (shots * windows)))

    per_peak = math.ceil(shots / _PEAK_BINS)
    peaks, worst, worst_shot = np.zeros(math.ceil(shots / per_peak)), np.full(windows, -1.0), 0
    bursts: list[Burst] = []
    start = count = burst_rounds = burst_clicks = 0
    for events in file:
        scores = statistic.scores(events)
        highest = scores.max(axis=1)
        np.maximum.at(peaks, (start + np.arange(len(scores))) // per_peak, highest)
        if highest.max() > worst.max():
            worst, worst_shot = scores[highest.argmax()], start + int(highest.argmax())
        for shot, a, b in _runs(scores, quiet.level(_EDGE_TAIL), threshold):
            # A window rises as its last round enters a burst and falls as its first leaves, so cut at half height.
            run = scores[shot, a:b]
            strong = np.flatnonzero(run >= (quiet.mean + np.quantile(run, 0.75)) / 2)
            first = 0 if a + strong[0] == 0 else a + strong[0] + window // 2
            last = len(grid) - 1 if a + strong[-1] == windows - 1 else a + strong[-1] + window // 2
            count, burst_rounds = count + 1, burst_rounds + int(last - first + 1)
            burst_clicks += int(events[shot, grid[first : last + 1]].sum())
            span = {"first_round": float(times[first]), "last_round": float(times[last])}
            bursts.append(Burst(shot=start + shot, peak=float(run.max() + statistic.offset), **span))
        bursts = sorted(bursts, key=lambda burst: -burst.peak)[:LISTED_BURSTS]
        start += len(events)

    notes = [f"{statistic.stuck} checks fire half the time or more, and are ignored"] * bool(statistic.stuck)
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
        bursts=tuple(sorted(bursts, key=lambda burst: (burst.shot, burst.first_round))),
        burst_count=count,
        burst_fraction=burst_rounds / (shots * len(grid)),
        peaks=peaks + statistic.offset,
        shots_per_peak=per_peak,
        worst_shot=worst_shot,
        worst=worst + statistic.offset,
        notes=tuple(notes),
    )
