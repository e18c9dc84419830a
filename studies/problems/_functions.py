"""A function for each kind of problem, which takes the problem and the search's options as one list of arguments."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

from qectempo.circuits import CircuitNoise, InputError, UserCircuit
from qectempo.circuits.calibrations import DeviceLike, as_device
from qectempo.circuits.codes import Code, CodeLike, Shape
from qectempo.circuits.retiming import QubitMap
from qectempo.circuits.support import CircuitLike, Time
from qectempo.sinter_tasks.collection import Sampling, chosen_sampling
from qectempo.studies.reporting import Answer
from qectempo.studies.search import Problem, Recommendation, find_best_interval

from ._circuit_level import CircuitLevelProblem
from ._own_circuit import OwnCircuitProblem
from ._own_experiment import Maker, OwnExperimentProblem
from ._phenomenological import PhenomenologicalProblem

_SEARCH_OPTIONS = ("out", "baseline", "min_interval", "max_seconds", "precision", "title")
_SAMPLING_OPTIONS = ("decoder", "custom_decoders", "processes", "scheduler", "progress")


def _search(problem: Problem, arguments: Mapping[str, Any]) -> Answer[Recommendation]:
    """Passes on the options that all four functions have."""
    single_options = Sampling(**{name: arguments[name] for name in _SAMPLING_OPTIONS})
    sampling = chosen_sampling(arguments["sampling"], single_options)
    return find_best_interval(problem, sampling=sampling, **{name: arguments[name] for name in _SEARCH_OPTIONS})


def _sizes(
    distances: Shape | Sequence[Shape] | None, distance: Shape | None, code: CodeLike | None
) -> Shape | Sequence[Shape] | None:
    given = [each for each in (distances, distance) if each is not None]
    if len(given) == 2 or not (given or isinstance(code, Code)):
        raise InputError("the code's size is missing or given twice; give one of `distance` and `distances`.")
    return given[0] if given else None


def optimize(
    *,
    distances: Shape | Sequence[Shape] | None = None,
    distance: Shape | None = None,
    code: CodeLike | None = None,
    p: float | None = None,
    idle_rate: float | None = None,
    device: DeviceLike | None = None,
    out: str | os.PathLike[str] | None = None,
    b_read: float = 1,
    noise: str = "bitflip",
    basis: str | None = None,
    reset: bool = True,
    medians: bool = False,
    no_leakage: bool = False,
    baseline: Time | None = None,
    min_interval: Time = 0,
    max_seconds: float | None = None,
    precision: float = 0.03,
    decoder: str = "qectempo",
    custom_decoders: Mapping[str, Any] | None = None,
    processes: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
    sampling: Sampling | None = None,
    title: str | None = None,
) -> Answer[Recommendation]:
    """Finds the best interval at each distance by simulation, under phenomenological noise or for a device.

    Args:
        distances: The code distances, or shapes like "3x7".
        distance: Or just one.
        code: "surface" (the default) or "repetition". Or a `Code`, which needs no distance.
        p: The probability that a round of measurement faults a data qubit.
        idle_rate: λ. Idling for a time Δt faults a data qubit with a probability of about p λ Δt.
        device: In place of `p` and `idle_rate`: a device, a preset's name or a file, for `optimize_circuit_level`.
        out: A folder for report.html, the plots, stats.csv and the circuits. A second call on it resumes.
        b_read: Measurements flip with probability `b_read * p`.
        noise: "bitflip" or "depolarizing".
        basis: "X", "Z", or "both" for R_X + R_Z. The default is Z, or both for a device.
        reset: For a device: whether each ancilla is reset after its readout.
        medians: For a chip: whether to give every qubit its medians. The default is each one's own, at the best place.
        no_leakage: For a device: whether to count its leakage as depolarizing error.
        baseline: The interval that gains are measured against. The default is 1, or `min_interval` if longer.
        min_interval: The shortest interval that the hardware allows.
        max_seconds: The time for sampling, all distances together. The default is 35 for each distance and basis.
        precision: Sampling stops when the 95% intervals of the best interval, rate and gain are within this fraction.
        decoder: "qectempo", "qectempo-correlated", one of sinter's decoders, or a name in `custom_decoders`.
        custom_decoders: More sinter decoders or samplers, by name.
        processes: The number of workers. The default is the number of CPUs that this process may use.
        scheduler: In place of local workers: the address of a Dask scheduler, or a `distributed.Client`.
        progress: Whether to show progress. By default it shows in a notebook, and nowhere else.
        sampling: In place of the five options before it: all of them in one object.
        title: In place of the titles of the report and the plots.

    Returns:
        For each distance: the best interval, its rate and its gain, as far as they could be measured.
    """
    sizes = _sizes(distances, distance, code)
    if device is not None:
        if (p, idle_rate, b_read, noise) != (None, None, 1, "bitflip"):
            raise InputError("a device has its own noise; leave out `p`, `idle_rate`, `b_read` and `noise`.")
        if no_leakage:
            device = as_device(device).with_leakage_as_pauli()
        on_device = CircuitLevelProblem(
            noise=device, distances=sizes, code=code, basis=basis, reset=reset, medians=medians
        )
        return _search(on_device, locals())
    if p is None or idle_rate is None:
        raise InputError("the noise is missing; give `p` and `idle_rate`, or a `device`.")
    if medians or no_leakage:
        raise InputError("`medians` and `no_leakage` are for a `device`; leave them out.")
    if not reset:
        raise InputError("phenomenological noise has no ancillas; leave out `reset`, or give a `device`.")
    problem = PhenomenologicalProblem(
        p=p, idle_rate=idle_rate, b_read=b_read, noise=noise, distances=sizes, code=code, basis=basis
    )
    return _search(problem, locals())


def optimize_circuit_level(
    noise: CircuitNoise | DeviceLike,
    *,
    distances: Shape | Sequence[Shape] | None = None,
    distance: Shape | None = None,
    code: CodeLike | None = None,
    out: str | os.PathLike[str] | None = None,
    basis: str | None = None,
    place: str | int | None = None,
    medians: bool = False,
    reset: bool = True,
    baseline: Time | None = None,
    min_interval: Time | None = None,
    max_seconds: float | None = None,
    precision: float = 0.03,
    decoder: str = "qectempo",
    custom_decoders: Mapping[str, Any] | None = None,
    processes: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
    sampling: Sampling | None = None,
    title: str | None = None,
) -> Answer[Recommendation]:
    """Finds the best interval at each distance for a device or another circuit-level model, by simulation.

    Args:
        noise: A `DeviceNoise`, a `ScaledNoise` or your own `CircuitNoise`; or a device, its name or its file. Times
            are in its unit, and may be given as text like "2us".
        distances: The code distances, or shapes like "3x7".
        distance: Or just one.
        code: "surface" (the default) or "repetition". Or a `Code`, which needs no distance.
        out: A folder for report.html, the plots, stats.csv and the circuits. A second call on it resumes.
        basis: "X" or "Z" for one memory alone. By default R_X + R_Z is minimised, if the code guards both.
        place: For a calibrated chip: "best" (the default, if it lists its couplers), or a rank from `find_placements`.
            Each qubit then has its own noise.
        medians: Whether to give every qubit the chip's medians, and no place.
        reset: Whether each ancilla is reset after its readout.
        baseline: The interval that gains are measured against. The default is no wait.
        min_interval: The shortest interval that the hardware allows.
        max_seconds: The time for sampling, all distances together. The default is 35 for each distance and basis.
        precision: Sampling stops when the 95% confidence intervals of the best interval, its rate and the gain are all
            within this fraction.
        decoder: "qectempo", "qectempo-correlated", one of sinter's decoders, or a name in `custom_decoders`.
        custom_decoders: More sinter decoders or samplers, by name.
        processes: The number of workers. The default is the number of CPUs that this process may use.
        scheduler: In place of local workers: the address of a Dask scheduler, or a `distributed.Client`.
        progress: Whether to show progress. By default it shows in a notebook, and nowhere else.
        sampling: In place of the five options before it: all of them in one object.
        title: In place of the titles of the report and the plots.

    Returns:
        For each distance: the best interval, its rate and its gain, as far as they could be measured.
    """
    sizes = _sizes(distances, distance, code)
    problem = CircuitLevelProblem(
        noise=noise, distances=sizes, code=code, basis=basis, place=place, medians=medians, reset=reset
    )
    return _search(problem, locals())


def optimize_circuit(
    source: UserCircuit | CircuitLike | Sequence[UserCircuit | CircuitLike],
    *,
    device: DeviceLike | None = None,
    t1: Time | None = None,
    t2: Time | None = None,
    cycle_time: Time | None = None,
    qubit_map: QubitMap | None = None,
    medians: bool = False,
    basis: str | None = None,
    out: str | os.PathLike[str] | None = None,
    baseline: Time | None = None,
    min_interval: Time | None = None,
    max_seconds: float | None = None,
    precision: float = 0.03,
    decoder: str = "qectempo",
    custom_decoders: Mapping[str, Any] | None = None,
    processes: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
    sampling: Sampling | None = None,
    title: str | None = None,
) -> Recommendation:
    """Finds the best wait for someone's own circuit, by simulation.

    A circuit's loop is run with other numbers of turns, so that the ends of the run do not move the optimum.

    Args:
        source: One memory, or a pair in the X and Z bases, in which case R_X + R_Z is minimised. Each is a
            `UserCircuit`, or else a `stim.Circuit` or its file, whose times the next arguments give.
        device: A device, its name or its file. Its decay and its cycle are used. A calibration gives each qubit
            its own decay.
        t1: The relaxation time, in microseconds or as text like "68us".
        t2: The dephasing time, likewise.
        cycle_time: The length of a round with no wait, likewise.
        qubit_map: With a calibration, the chip's qubit for each index of the circuit, as for `chip_coherences`.
        medians: Whether to give every qubit the calibration's medians.
        basis: The basis that one circuit protects. It is needed where waiting mostly harms the other.
        out: A folder for report.html, the plots, stats.csv and the circuits. A second call on it resumes.
        baseline: The interval that gains are measured against. The default is no wait.
        min_interval: The shortest interval that the hardware allows.
        max_seconds: The time for sampling, all distances together. The default is 35 for each distance and basis.
        precision: Sampling stops when the 95% confidence intervals of the best interval, its rate and the gain are all
            within this fraction.
        decoder: "qectempo", "qectempo-correlated", one of sinter's decoders, or a name in `custom_decoders`.
        custom_decoders: More sinter decoders or samplers, by name.
        processes: The number of workers. The default is the number of CPUs that this process may use.
        scheduler: In place of local workers: the address of a Dask scheduler, or a `distributed.Client`.
        progress: Whether to show progress. By default it shows in a notebook, and nowhere else.
        sampling: In place of the five options before it: all of them in one object.
        title: In place of the titles of the report and the plots.

    Returns:
        The best interval, its rate and its gain, as far as they could be measured.
    """
    problem = OwnCircuitProblem(
        source=source,
        device=device,
        t1=t1,
        t2=t2,
        cycle_time=cycle_time,
        qubit_map=qubit_map,
        medians=medians,
        basis=basis,
    )
    return _search(problem, locals())[0]


def optimize_experiment(
    make: Maker | Mapping[str, Maker],
    *,
    distance: int,
    guess: float,
    out: str | os.PathLike[str] | None = None,
    baseline: float | None = None,
    min_interval: float = 0,
    max_interval: float = math.inf,
    max_seconds: float | None = None,
    precision: float = 0.03,
    decoder: str = "qectempo",
    custom_decoders: Mapping[str, Any] | None = None,
    processes: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
    sampling: Sampling | None = None,
    title: str | None = None,
) -> Recommendation:
    """Finds the best interval for your own kind of `Experiment`, by simulation.

    Args:
        make: Gives the experiment with an interval and a number of rounds. Its time must be their product. To minimise
            R_X + R_Z, give a dictionary with one such function under "X" and one under "Z".
        distance: The code distance. Runs are multiples of this many rounds.
        guess: The interval at which the search starts.
        out: A folder for report.html, the plots, stats.csv and the circuits. A second call on it resumes.
        baseline: The interval that gains are measured against.
        min_interval: The shortest interval that the hardware allows.
        max_interval: The longest interval that `make` accepts.
        max_seconds: The time for sampling, all distances together. The default is 35 for each distance and basis.
        precision: Sampling stops when the 95% confidence intervals of the best interval, its rate and the gain are all
            within this fraction.
        decoder: "qectempo", "qectempo-correlated", one of sinter's decoders, or a name in `custom_decoders`.
        custom_decoders: More sinter decoders or samplers, by name.
        processes: The number of workers. The default is the number of CPUs that this process may use.
        scheduler: In place of local workers: the address of a Dask scheduler, or a `distributed.Client`.
        progress: Whether to show progress. By default it shows in a notebook, and nowhere else.
        sampling: In place of the five options before it: all of them in one object.
        title: In place of the titles of the report and the plots.

    Returns:
        The best interval, its rate and its gain, as far as they could be measured.
    """
    problem = OwnExperimentProblem(make=make, distance=distance, guess=guess, max_interval=max_interval)
    return _search(problem, locals())[0]
