"""The schedules among which a search chooses, and the steps from one to the next."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from qectempo.analysis.predicting import Limits
from qectempo.circuits import (
    MAX_DISTANCE,
    CircuitNoise,
    DeviceNoise,
    Feedback,
    IdleProfile,
    InputError,
    Memory,
    Patch,
    PlacedNoise,
    Placement,
    ScaledNoise,
    find_placements,
)
from qectempo.circuits.placing import has_place
from qectempo.circuits.timing import EVERY_CHECK, Pattern, pattern_text
from qectempo.sinter_tasks.decoding import OWN_DECODERS
from qectempo.sinter_tasks.sampling import DEFAULT_DECODER
from qectempo.studies.problems import longest_interval

INTERVAL = "interval"
# In the order of the ladder. Removal is first, since the others are best judged with the right one.
REMOVAL, SHAPE, PATTERN, SOFT, READOUT, RECHECK = LEVERS = ("removal", "shape", "pattern", "soft", "readout", "recheck")
ALL_LEVERS = "all"
STEP = math.sqrt(2)  # Between two intervals. The rate at the nearest is then within about 1% of the lowest.
_SMALLEST = 3
_EXTRA_ROUNDS = (1, 2, 3, 5, 7, 11)  # Of one kind of check, before each round of both.
_PATTERNS: tuple[Pattern, ...] = (
    *((*"Z" * extra, "XZ") for extra in reversed(_EXTRA_ROUNDS)),
    EVERY_CHECK,
    *((*"X" * extra, "XZ") for extra in _EXTRA_ROUNDS),
)
_REMOVALS = (1, 2, 3, 4, 6, 8, 12, 16, 24)
_READOUT_STEPS = range(-12, 7)  # Powers of the cube root of 2, times the device's own readout time.
_USELESS_READOUT = 0.1
# The planner that rechecks, with the settings of the recipe hardware-bursts. It is told to expect next to no bursts.
_PLANNER = {"recheck": 0.45, "g": 0.68, "caution": 0.3, "onsets": 1e-6}
_UNEXPECTED_BURST_RATE = 10


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """One schedule for a surface code.

    Attributes:
        code: The patch.
        interval: The time between two rounds of any kind. With `recheck`, it is the longest that the planner may use.
        pattern: The kinds of check that each round measures, repeated.
        readout: The length of a readout in microseconds, or None for the device's own.
        removal: After every so many rounds leakage is removed, or None for the device's own choice.
        soft: Whether each readout's analog value is decoded.
        recheck: Whether a round that seems to hold a false result is followed by a short one, in a closed loop.
    """

    code: Patch
    interval: float
    pattern: Pattern = EVERY_CHECK
    readout: float | None = None
    removal: int | None = None
    soft: bool = False
    recheck: bool = False

    @property
    def qubits(self) -> int:
        """How many it takes, ancillas included."""
        return qubits_of(self.code)

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            Its values. The distance is a number, or a shape like "3x7".
        """
        shape = self.code.shape
        return {
            "distance": int(shape) if shape.isdecimal() else shape,
            "pattern": pattern_text(self.pattern),
            "dt_opt": self.interval,
            "qubits": self.qubits,
            "readout_us": self.readout,
            "leakage_removal": self.removal,
            "soft_readout": self.soft,
            "recheck": self.recheck,
        }


def differ_in(lever: str, one: Candidate, other: Candidate) -> bool:
    """Whether two candidates have different values of a lever, or of the interval."""
    field = "code" if lever == SHAPE else lever
    return bool(getattr(one, field) != getattr(other, field))


def qubits_of(code: Patch) -> int:
    """Without laying them out."""
    return 2 * code.distances["X"] * code.distances["Z"] - 1


def _largest_other_distance(distance: int, qubits: int) -> int:
    most = min((qubits + 1) // (2 * distance), MAX_DISTANCE)
    return most if most % 2 else most - 1


def _beside(values: Sequence[Any], value: Any) -> list[Any]:
    index = values.index(value)
    return [values[each] for each in (index - 1, index + 1) if 0 <= each < len(values)]


class Candidates:
    """All the schedules that one machine can run.

    Args:
        noise: Its noise, in a unit of time that does not depend on the cycle.
        is_placed: Whether each patch lies at its best place on the chip, and has each qubit's own noise there.
        reset: Whether each ancilla is reset after its readout.
        min_interval: The shortest interval that the hardware allows, if that is longer than a cycle.
        decoder: The name of the decoder that they are compared under.
    """

    def __init__(
        self,
        noise: CircuitNoise,
        *,
        is_placed: bool = False,
        reset: bool = True,
        min_interval: float = 0,
        decoder: str = DEFAULT_DECODER,
    ) -> None:
        self.noise, self.is_placed, self.reset, self._min_interval = noise, is_placed, reset, min_interval
        self._decoder = decoder
        self._noises: dict[tuple[Patch | None, float | None, int | None, bool], CircuitNoise] = {}
        self._placements: dict[Patch, Placement | None] = {}
        self.is_steady = noise.leakage.is_steady(distance=_SMALLEST, cycle=noise.cycle_time)

    def placement(self, code: Patch) -> Placement | None:
        """The best place of a patch, or None if it has none, or if no places are used."""
        if self.is_placed and isinstance(self.noise, DeviceNoise) and code not in self._placements:
            device = self.noise.device
            places = find_placements(device, code=code, reset=self.reset) if has_place(device, code) else []
            self._placements[code] = next(iter(places), None)
        return self._placements.get(code)

    def place_rank(self, candidate: Candidate) -> int | None:
        """The rank of its place once its readout and removal are set, which may change the order. Or None."""
        noise = self.noise_of(candidate)
        if not isinstance(noise, PlacedNoise) or (placement := self.placement(candidate.code)) is None:
            return None
        places = find_placements(noise.device, code=candidate.code, reset=self.reset)
        return 1 + [place.qubits for place in places].index(placement.qubits)

    def fits(self, code: Patch, qubits: int) -> bool:
        """Whether a patch fits the budget, and the chip."""
        return qubits_of(code) <= qubits and not (self.is_placed and self.placement(code) is None)

    def largest_square(self, qubits: int) -> Patch | None:
        """The largest that fits."""
        most = min(math.isqrt((qubits + 1) // 2), MAX_DISTANCE)
        squares = (Patch(distance) for distance in reversed(range(_SMALLEST, most + 1, 2)))
        return next((code for code in squares if self.fits(code, qubits)), None)

    def noise_of(self, candidate: Candidate) -> CircuitNoise:
        """The noise with a candidate's readout, analog values and removal, at its place."""
        key = candidate.code if self.is_placed else None, candidate.readout, candidate.removal, candidate.soft
        if key not in self._noises:
            self._noises[key] = self._changed_noise(candidate)
        return self._noises[key]

    def _changed_noise(self, candidate: Candidate) -> CircuitNoise:
        noise = self.noise
        if isinstance(noise, ScaledNoise) and candidate.removal is not None:
            return replace(noise, leakage=replace(noise.leakage, leakage_removal=candidate.removal))
        if not isinstance(noise, DeviceNoise):
            return noise
        device = noise.device
        if candidate.removal is not None:
            device = device.replace(leakage_removal=candidate.removal)
        if candidate.readout is not None:
            device = device.with_readout(candidate.readout)
        if candidate.soft:
            device = device.replace(soft_readout=True)
        if placement := self.placement(candidate.code):
            return PlacedNoise(device, placement.qubits, noise.unit.name, code=candidate.code)
        return noise if device is noise.device else DeviceNoise(device, noise.unit.name)

    def limits(self, candidate: Candidate) -> Limits:
        """Its shortest interval, which is also the one that gains are measured against."""
        return Limits.read(None, self._min_interval, unit=None, cycle=self.noise_of(candidate).cycle_time)

    def intervals(self, candidate: Candidate) -> list[float]:
        """Those that a candidate may have, from no wait on."""
        noise = self.noise_of(candidate)
        limits = self.limits(candidate)
        longest = longest_interval(
            limits, cycle=noise.cycle_time, decay=noise.decay(), leakage=noise.leakage, idle_rate=noise.idle_rate
        )
        steps = range(1, math.floor(math.log(longest / limits.min_interval, STEP)) + 1)
        return [limits.min_interval, *(float(f"{limits.min_interval * STEP**step:.3g}") for step in steps)]

    def without_wait(self, code: Patch, **levers: Any) -> Candidate:
        """The candidate with these values and the shortest interval."""
        candidate = Candidate(code=code, interval=math.nan, soft=self.noise.soft_readout, **levers)
        return replace(candidate, interval=self.intervals(candidate)[0])

    @functools.cached_property
    def _readouts(self) -> list[float | None]:
        """In rising order, with None for the device's own."""
        if not isinstance(self.noise, DeviceNoise):
            raise InputError("only a device has a time of readout")
        device = self.noise.device
        own = device.readout_time or 0
        device.with_readout(device.readout_table.times[0] if device.readout_table else 2 * own or 1)  # It may refuse.
        if device.readout_table:
            times = [time for time in device.readout_table.times if time != own]
        else:
            times = [float(f"{own * 2 ** (step / 3):.3g}") for step in _READOUT_STEPS if step]
        usable = []
        for time in times:
            try:
                is_usable = (device.with_readout(time).readout_error or 0) < _USELESS_READOUT
            except InputError:
                continue
            usable += [time] if is_usable else []
        return [*(time for time in usable if time < own), None, *(time for time in usable if time > own)]

    def why_not(self, lever: str) -> str | None:
        """Why a lever cannot be used on this machine, or None if it can."""
        if lever == REMOVAL and not self.noise.leakage:
            return "no qubit leaks"
        if lever == REMOVAL and not isinstance(self.noise, DeviceNoise | ScaledNoise):
            return "the removal of your own noise model cannot be changed"
        if lever in (SOFT, RECHECK) and self._decoder not in OWN_DECODERS:
            return f"it needs the decoder {' or '.join(OWN_DECODERS)}"
        if lever == SOFT and self.noise.soft_readout:
            return "every step decodes the analog values"
        if lever in (SOFT, READOUT):  # A readout with no law may have no Gaussian values either.
            try:
                self._readouts  # noqa: B018 (it refuses a device that has no law)
            except InputError as error:
                return str(error).rstrip(".")
        return None

    def _shapes_beside(self, code: Patch, qubits: int) -> Iterator[Patch]:
        """A step along either side, with the other side as it is, or as long as it then can be."""
        rows, columns = code.distances["Z"], code.distances["X"]
        sides: list[tuple[int, int]] = []
        for step in (-2, 2):
            sides += (rows + step, columns), (rows, columns + step)
            sides += (
                (rows + step, _largest_other_distance(rows + step, qubits)),
                (_largest_other_distance(columns + step, qubits), columns + step),
            )
        allowed = (each for each in dict.fromkeys(sides) if min(each) >= _SMALLEST and max(each) <= MAX_DISTANCE)
        return (shape for shape in (Patch(*each) for each in allowed) if self.fits(shape, qubits))

    def beside(self, candidate: Candidate, lever: str, qubits: int) -> list[Candidate]:
        """The candidates that are one step of a lever away. A new readout leaves the interval to be chosen anew."""
        if lever == INTERVAL:
            intervals = self.intervals(candidate)[candidate.recheck :]  # A recheck needs room below the interval.
            return [replace(candidate, interval=each) for each in _beside(intervals, candidate.interval)]
        if lever == SHAPE:
            return [replace(candidate, code=each) for each in self._shapes_beside(candidate.code, qubits)]
        if lever == PATTERN:
            patterns = _beside(_PATTERNS, candidate.pattern) if candidate.pattern in _PATTERNS else [EVERY_CHECK]
            return [replace(candidate, pattern=each) for each in patterns]
        if lever == SOFT:
            return [] if candidate.soft else [replace(candidate, soft=True)]
        if lever == READOUT:
            return [replace(candidate, readout=each) for each in _beside(self._readouts, candidate.readout)]
        own = self.noise.leakage.leakage_removal
        periods = sorted({*_REMOVALS, own} - {0}) + ([0] if self.is_steady and not own else [])
        now = own if candidate.removal is None else candidate.removal
        others = _beside(periods, now) if now else [_REMOVALS[0]]
        return [replace(candidate, removal=None if each == own else each) for each in others]

    def closed_loop(self, candidate: Candidate, basis: str, interval: float, rounds: int) -> Memory:
        """The memory of a candidate that rechecks. It lasts as long as so many of its longest intervals."""
        noise = self.noise_of(candidate)
        policy = Feedback(
            controller="planner",
            dt_low=interval,
            dt_high=self.intervals(candidate)[0],
            quiet_rate=noise.idle_rate,
            burst_rate=_UNEXPECTED_BURST_RATE * noise.idle_rate,
            burst_duration=interval,
            settings=_PLANNER,
        )
        return Memory(
            code=candidate.code,
            reset=self.reset,
            pattern=candidate.pattern,
            noise=noise,
            profile=IdleProfile(noise.idle_rate),
            total_time=float(f"{rounds * interval:.6g}"),
            policy=policy,
            basis=basis,
            min_interval=self._min_interval,
        )
