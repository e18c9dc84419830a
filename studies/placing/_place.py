"""Simulates some of a chip's places, and scales the closed form that ranks them all to those."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import sinter

from qectempo.analysis import Estimate, Point
from qectempo.analysis.fits import sweep_groups
from qectempo.analysis.stats import Z95, Result, bulk_points, json_pair, total_points
from qectempo.circuits import CircuitMemory, Device, InputError, PlacedNoise, Placement, RepetitionCode
from qectempo.circuits.calibrations import DeviceLike, as_device
from qectempo.circuits.codes import CodeLike, Shape, as_code
from qectempo.circuits.devices import UNSTEADY
from qectempo.circuits.experiments import needs_noiseless_ends
from qectempo.circuits.placing import leave_out_missing, rank_places
from qectempo.circuits.support import check_number
from qectempo.circuits.timed import layer_counts
from qectempo.sinter_tasks import Collector, make_task
from qectempo.sinter_tasks.collection import Sampling, chosen_sampling

_BEST, _SPREAD = 4, 6  # How many of the best places are simulated, and how many more from there to the worst.
_ERRORS = 2000  # Of each long run.
_FEWEST_ERRORS = 20
_LEAST_SHARE = 0.1  # Of the most errors that a place has. One with fewer would blur the scale of all.
_LONGEST_RUN = 10  # In multiples of d.
_SCORE_A_RUN = 0.6  # The score is about twice the sum of two bases' rates, so a run this long does not saturate.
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
class Survey(Result):
    """The places of one code on a chip.

    Attributes:
        places: The best first. It is empty if a square patch does not fit.
        numbered: Whether the chip's ids are numbers.
        notes: What a reader of these rates should know.
    """

    places: tuple[RatedPlace, ...]
    numbered: bool
    notes: tuple[str, ...]

    _SHOWN = ("rank", "rate", "simulated_rate")
    _ROWS = "placements"

    def _ids(self, names: Sequence[str]) -> list[int | str]:
        return [int(name) if self.numbered else name for name in names]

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


def _sample_of(placements: Sequence[Placement]) -> list[Placement]:
    spread = np.linspace(_BEST - 1, len(placements) - 1, _SPREAD + 1).round().astype(int)
    return [placements[k] for k in sorted({*range(_BEST), *spread}) if k < len(placements)]


def _tasks(device: Device, placement: Placement, basis: str, decoder: str, reset: bool) -> list[sinter.Task]:
    """A long run, and a short one that shows what the ends of a run add."""
    code = placement.code
    d, noise = code.distances[basis], PlacedNoise(device, placement.qubits, "cycles", code=code)
    longest = round(min(_LONGEST_RUN * d, max(2 * d, _SCORE_A_RUN / max(placement.score, 1e-300))))
    memory = partial(CircuitMemory, code=code, reset=reset, noise=noise, interval=1, basis=basis)
    noiseless_ends = needs_noiseless_ends(noise, code, code.bases, reset=reset)
    tasks = []
    for rounds in (longest, d):
        task = make_task(memory(rounds=rounds, noiseless_ends=noiseless_ends), decoder=decoder)
        task.collection_options = sinter.CollectionOptions(max_errors=math.ceil(_ERRORS * rounds / longest))
        tasks.append(task)
    return tasks


def _simulate(
    device: Device, sample: Sequence[Placement], collector: Collector, seconds: float, reset: bool
) -> dict[int, Estimate]:
    """The rate a round by rank, where there were enough errors."""
    bases = sample[0].code.bases
    tasks = {
        (each.rank, basis): _tasks(device, each, basis, collector.decoder, reset) for each in sample for basis in bases
    }
    collected = collector.collect(
        [task for runs in tasks.values() for task in runs], max_seconds=seconds, label="places"
    )
    stats = {stat.strong_id: stat for stat in collected if stat.shots}

    def points(rank: int, basis: str) -> Sequence[Point]:
        own = [stats[task.strong_id()] for task in tasks[rank, basis] if task.strong_id() in stats]
        try:
            return sweep_groups(own)[0].points
        except InputError:  # The time ran out before it had any shots.
            return []

    def total(rank: int) -> Sequence[Point]:
        by_basis = [points(rank, basis) for basis in bases]
        return total_points(*by_basis) if len(bases) == 2 else bulk_points(by_basis[0])

    totals = {each.rank: total(each.rank) for each in sample}
    usable = {rank: x[0] for rank, x in totals.items() if x and x[0].flag is None and x[0].errors >= _FEWEST_ERRORS}
    most = max((point.errors for point in usable.values()), default=0)
    return {rank: point.rate() for rank, point in usable.items() if point.errors >= _LEAST_SHARE * most}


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


def place(
    device: DeviceLike,
    *,
    distance: Shape | None = None,
    code: CodeLike | None = None,
    reset: bool = True,
    max_seconds: float = 20,
    decoder: str = "qectempo",
    custom_decoders: Mapping[str, Any] | None = None,
    processes: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
    sampling: Sampling | None = None,
) -> Survey:
    """Ranks the places of a code on a chip, and gives each its rate a round with no wait.

    The rate is R_X + R_Z for a patch, and that of its one basis for a chain.

    Args:
        device: A device that was read from a calibration. If it lacks a value, the places get ranks and no rates.
        distance: The code distance, d, or a shape like "3x7".
        code: "surface" (the default) or "repetition". Or a `Code`, which needs no distance.
        reset: Whether each ancilla is reset after its readout.
        max_seconds: The time for simulating some of the places.
        decoder: "qectempo", "qectempo-correlated", one of sinter's decoders, or a name in `custom_decoders`.
        custom_decoders: More sinter decoders or samplers, by name.
        processes: The number of workers. The default is the number of CPUs that this process may use.
        scheduler: In place of local workers: the address of a Dask scheduler, or a `distributed.Client`.
        progress: Whether to show progress. By default it shows in a notebook, and nowhere else.
        sampling: In place of the five options before it: all of them in one object.

    Returns:
        The places, in the order of `find_placements`.
    """
    sampling = chosen_sampling(sampling, Sampling(decoder, custom_decoders, processes, scheduler, progress))
    device = as_device(device)
    check_number("max_seconds", max_seconds)
    code = as_code(distance, code)
    device, left_out = leave_out_missing(device.running(layer_counts(code), reset=reset))
    placements, of_the_ranking = rank_places(device, code, reset=reset)
    if device.leakage:
        of_the_ranking = (*of_the_ranking, "the ranking leaves leakage out, and the simulated rates include it")
    numbered = device.chip is not None and device.chip.is_numbered
    if not placements:
        return Survey(places=(), numbered=numbered, notes=of_the_ranking)
    if not device.leakage.is_steady(distance=code.least_distance, cycle=device.complete()["cycle_time"]):
        left_out.append(f"{UNSTEADY}; give `leakage_removal`")
    if left_out:
        unrated = tuple(RatedPlace(placement=each, rate=None, simulated=None) for each in placements)
        notes: tuple[str, ...] = ("the places have ranks and no rates", *left_out, *of_the_ranking)
        return Survey(places=unrated, numbered=numbered, notes=notes)
    sample = _sample_of(placements)
    with sampling.collector(None) as collector:
        simulated = _simulate(device, sample, collector, max_seconds, reset)
    rates: Sequence[Estimate | None] = _scaled(placements, simulated) if simulated else [None] * len(placements)
    places = (
        RatedPlace(placement=each, rate=rate, simulated=simulated.get(each.rank))
        for each, rate in zip(placements, rates, strict=True)
    )
    notes = (*of_the_ranking, *_notes(placements, len(sample), simulated))
    return Survey(places=tuple(places), numbered=numbered, notes=notes)
