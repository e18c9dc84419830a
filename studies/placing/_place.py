"""Simulates some of a chip's places, and scales the closed form that ranks them all to those."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from qectempo.analysis import Estimate
from qectempo.analysis.plots import check_plot_path, plot_chip, save_plot
from qectempo.analysis.predicting import Limits
from qectempo.analysis.showing import Block, Table, notes
from qectempo.analysis.stats import Z95, Result, json_pair
from qectempo.circuits import CodeOptions, Device, DeviceValues, InputError, PlacedNoise, Placement, RepetitionCode
from qectempo.circuits.calibrations import DeviceLike, as_device, warn_of
from qectempo.circuits.devices import UNSTEADY
from qectempo.circuits.placing import leave_out_missing, rank_places
from qectempo.circuits.support import PathLike, check_count, check_number, refuse, with_options
from qectempo.circuits.timed import layer_counts
from qectempo.circuits.timing import EVERY_CHECK
from qectempo.sinter_tasks.collection import Sampling
from qectempo.studies.measuring import Budget, Rates, Setting
from qectempo.studies.problems import generated_sweep

_BEST, _SPREAD = 4, 6  # How many of the best places are simulated, and how many more from there to the worst.
_SIGMA = 0.025  # The standard deviation that is sought for the logarithm of each simulated rate.
_WORK = 40  # In CPU seconds.
# A place whose standard deviation is larger than the first, or than the second times the least, would blur the scale.
_MAX_SIGMA, _MAX_RELATIVE_SIGMA = 0.25, 3
_SHOWN_DATA_QUBITS = 9
_WIDE_RANGE = 1.3  # Scores must differ by this factor before a power is fitted to them, and not just a factor.


@dataclass(frozen=True, kw_only=True)
class RatedPlace:
    """One place, with its rate a round at no wait, summed over the bases that the code guards.

    Attributes:
        placement: Its qubits and rank.
        rate: Its score, scaled to the places that were simulated. The confidence interval allows for how far those
            stray from their scores. None if too few errors were counted for that, or if the device lacks a value.
        simulated: What was counted at this place, if it was simulated and had errors.
    """

    placement: Placement
    rate: Estimate | None
    simulated: Estimate | None


@dataclass(frozen=True, kw_only=True, repr=False)
class Places(Result):
    """The places of one code on a chip.

    Attributes:
        places: The best first. It is empty if a square patch does not fit.
        numbered: Whether the chip's ids are numbers.
        notes: What a reader of these rates should know.
        top: How many places its table shows, besides the worst.
    """

    places: tuple[RatedPlace, ...]
    numbered: bool
    notes: tuple[str, ...]
    top: int = 10

    _SHOWN = ("rank", "rate", "simulated_rate")
    _ROWS = "placements"

    def _ids(self, names: Sequence[str]) -> list[int | str]:
        return [int(name) if self.numbered else name for name in names]

    def _blocks(self) -> Iterator[Block]:
        if self.places:
            code, count = self.places[0].placement.code, len(self.places)
            ways = sum(len(each.placement.orientations) for each in self.places)
            caption = f"d = {code.shape} has {count:,} places, or {ways:,} with their orientations."
            if isinstance(code, RepetitionCode):
                caption = (
                    f"d = {code.shape} is a chain of {len(code.places)} qubits, and {count:,} of those are ranked."
                )
            shown = (*self.places[: self.top], *self.places[self.top :][-1:])
            rows = [(each.placement.rank, each.rate, each.simulated, _data_qubits(each.placement)) for each in shown]
            yield Table(caption, ["place", "predicted", "simulated", "data qubits"], rows)
            if self.places[0].rate:
                yield f"Rates are {' + '.join(code.bases)} a round, with no wait. Brackets are 95% intervals."
            yield "To find the wait at a place, give its number to `qectempo optimize --place`."
        yield from notes(self.notes)

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            What `qectempo place --json` prints.
        """
        rows = []
        for each in self.places:
            where = each.placement
            rows.append(
                {
                    "rank": where.rank,
                    "qubits": self._ids(where.qubits),
                    **({"chain": self._ids(where.qubits_in_line)} if isinstance(where.code, RepetitionCode) else {}),
                    **json_pair("rate", each.rate),
                    "source": "closed form, scaled to simulation" if each.rate else "none",
                    **json_pair("simulated_rate", each.simulated),
                    "orientations": len(where.orientations),
                }
            )
        return {"placements": rows, "rate_unit": "round", "notes": list(self.notes)}


def _data_qubits(placement: Placement) -> str:
    data = placement.qubits[: len(placement.code.data)]
    if len(data) <= _SHOWN_DATA_QUBITS:
        return " ".join(data)
    middle = data[len(data) // 2]
    return f"{data[0]} to {data[-1]}, by {middle}" if isinstance(placement.code, RepetitionCode) else f"around {middle}"


def _sample_of(placements: Sequence[Placement]) -> list[Placement]:
    spread = np.linspace(_BEST - 1, len(placements) - 1, _SPREAD + 1).round().astype(int)
    return [placements[k] for k in sorted({*range(_BEST), *spread}) if k < len(placements)]


def _simulate(device: Device, sample: Sequence[Placement], memory: CodeOptions, rates: Rates) -> dict[int, Estimate]:
    """The rate a round by rank, where there were enough errors."""
    settings = {}
    for each in sample:
        noise = PlacedNoise(device, each.qubits, "cycles", code=each.code)
        limits = Limits.read(None, None, unit=noise.unit, cycle=noise.cycle_time)
        sweep = generated_sweep(noise, each.code, each.code.bases, limits, reset=memory.reset, pattern=memory.checks)
        settings[each.rank] = Setting(sweep, noise.cycle_time)
    rates.measure_to(list(settings.values()), sigma=_SIGMA, label="places")
    known = {rank: rates.known[setting] for rank, setting in settings.items() if setting in rates.known}
    least = min((rate.sampling_sigma for rate in known.values()), default=math.inf)
    most = min(_MAX_SIGMA, _MAX_RELATIVE_SIGMA * max(least, _SIGMA))
    return {rank: rate.estimate for rank, rate in known.items() if rate.estimate and rate.sampling_sigma <= most}


def _scaled(placements: Sequence[Placement], simulated: Mapping[int, Estimate]) -> list[Estimate]:
    """Each score's rate, by a line through the logarithms of the simulated ones."""
    from scipy.special import stdtrit

    scores = np.log([each.score for each in placements])
    known = scores[[rank - 1 for rank in simulated]]
    ratios = np.log([rate.value for rate in simulated.values()]) - known
    has_power = len(known) > _BEST and np.ptp(known) > math.log(_WIDE_RANGE) and np.polyfit(known, ratios, 1)[0] > -1
    design, every = (np.vander(x - known.mean(), 1 + has_power) for x in (known, scores))
    coefficients = np.linalg.lstsq(design, ratios)[0]
    scatter = math.sqrt(np.mean([rate.log_sigma**2 for rate in simulated.values()]))
    if freedom := len(known) - design.shape[1]:
        residual = math.sqrt(((ratios - design @ coefficients) ** 2).sum() / freedom)
        scatter = max(scatter, residual * float(stdtrit(freedom, 0.975)) / Z95)
    leverage = (every @ np.linalg.inv(design.T @ design) * every).sum(axis=1)
    logs, sigmas = scores + every @ coefficients, scatter * np.sqrt(1 + leverage)
    return [Estimate.lognormal(*pair) for pair in zip(logs, sigmas, strict=True)]


def _notes(placements: Sequence[Placement], sampled: int, simulated: Mapping[int, Estimate]) -> list[str]:
    if not simulated:
        return [
            "errors were too rare to count, or saturated, so the places have ranks and no rates; "
            "raise `max_seconds`, or measure one place with `qectempo optimize`"
        ]
    notes = [f"{len(simulated)} of the {len(placements)} places were simulated, and the closed form is scaled to them"]
    if len(simulated) < sampled:
        notes.append(f"{sampled - len(simulated)} more had too few errors or saturated, and count for nothing")
    best = min(simulated, key=lambda rank: simulated[rank].value)
    if 1 in simulated and simulated[best].high < simulated[1].low:
        notes.append(f"in the simulation, place {best} beats place 1")
    return notes


@with_options
def place(
    device: DeviceLike,
    *,
    memory: CodeOptions,
    changes: DeviceValues,
    top: int = 10,
    plot: PathLike | None = None,
    max_seconds: float | None = None,
    sampling: Sampling,
    title: str | None = None,
) -> Places:
    """Ranks the places of a code on a chip, and gives each its rate a round with no wait.

    The rate is R_X + R_Z for a patch, and that of its one basis for a chain.

    Args:
        device: A calibration with couplers, as CSV, JSON or .xlsx. If it lacks a value, the places get ranks and no
            rates. Python also takes a `Device`.
        memory: The code, in one size.
        changes: Values in place of the calibration's.
        top: How many places the table shows. The JSON has them all.
        plot: Draw the chip with the best place here: .png, .pdf or .svg.
        max_seconds: The time for simulating some of the places. By default the limit is one of work, of about 40
            CPU-seconds.
        sampling: The decoder and the workers.
        title: In place of the title of the plot.

    Returns:
        The places, in the order of `find_placements`.
    """
    check_count("top", top)
    if max_seconds is not None:
        check_number("max_seconds", max_seconds)
    if plot:
        check_plot_path(Path(plot))
    code, *others = memory.codes()
    if others:
        raise InputError("each size of code has places of its own; give one `distance`.")
    if len(code.bases) == 2:
        refuse("with a patch, whose places are ranked by both bases", basis=memory.basis)
    given = changes.applied_to(as_device(device)).running(layer_counts(code), reset=memory.reset)
    warn_of(*given.warnings, *given.assumptions())
    chip, left_out = leave_out_missing(given)
    placements, remarks = rank_places(chip, code, reset=memory.reset)
    if chip.leakage:
        remarks = (*remarks, "the ranking leaves leakage out, and the simulated rates include it")
    if memory.checks != EVERY_CHECK:
        remarks = (*remarks, "the ranking is for rounds that measure every check, and the rates are for the pattern")
    if placements and not chip.leakage.is_steady(distance=code.least_distance, cycle=chip.complete()["cycle_time"]):
        left_out.append(f"{UNSTEADY}; give `leakage_removal`")
    simulated: dict[int, Estimate] = {}
    if placements and left_out:
        remarks = ("the places have ranks and no rates", *left_out, *remarks)
    elif placements:
        sample = _sample_of(placements)
        with Budget.opened(sampling, None, work=_WORK, max_seconds=max_seconds) as budget:
            simulated = _simulate(chip, sample, memory, Rates(budget))
        remarks = (*remarks, *_notes(placements, len(sample), simulated))
    if plot:
        best = next(iter(placements), None)
        own_title = f"{given.name}: {'the best' if best else 'no'} place for d = {code.shape}"
        save_plot(plot, lambda ax: plot_chip(ax, given, best), title=own_title if title is None else title)
    rates: Sequence[Estimate | None] = _scaled(placements, simulated) if simulated else [None] * len(placements)
    places = (
        RatedPlace(placement=each, rate=rate, simulated=simulated.get(each.rank))
        for each, rate in zip(placements, rates, strict=True)
    )
    return Places(places=tuple(places), numbered=bool(chip.chip and chip.chip.is_numbered), notes=remarks, top=top)
