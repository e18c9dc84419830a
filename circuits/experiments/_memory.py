"""The memory experiment under constant phenomenological noise, and grids of them."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence, Sized
from dataclasses import dataclass
from typing import Any

import stim

from qectempo.circuits.codes import Code, CodeLike, Shape, as_code, code_fields
from qectempo.circuits.noise import PhenomenologicalNoise, memory_circuit
from qectempo.circuits.records import key_of, to_terms
from qectempo.circuits.support import (
    MAX_GRID_POINTS,
    InputError,
    as_list,
    check_kind,
    check_number,
)
from qectempo.circuits.timing import Schedule, rounds_for_time

from ._experiment import Experiment


@dataclass(frozen=True, kw_only=True)
class Memory(Experiment):
    """A memory of equal rounds under constant phenomenological noise.

    Attributes:
        distance: The code distance, d. It may be given as a shape like "3x7", and is then the smaller number.
        p: The probability that a round of measurement faults a data qubit.
        idle_rate: λ. Idling for a time Δt faults a data qubit with a probability of about p λ Δt.
        interval: The time between rounds, Δt.
        rounds: The number of syndrome rounds.
        b_read: Measurements flip with probability `b_read * p`.
        noise: "bitflip" or "depolarizing".
        basis: The basis of the memory, "X" or "Z".
        code: A `Code`, which needs no `distance`, or the name "repetition". None is the square surface code.
        noiseless_ends: Whether the final readout is perfect, so that only the rounds fail.

    Examples:
        >>> memory = Memory(distance=5, p=0.005, idle_rate=1.0, interval=0.5, rounds=200)
        >>> memory.file_name()
        'T=100,b=Z,b_read=1,d=5,dt=0.5,lam=1,noise=bitflip,p=0.005,r=200.stim'
        >>> Memory.from_metadata(memory.metadata()) == memory
        True
    """

    distance: int = None  # type: ignore[assignment]
    p: float
    idle_rate: float
    interval: float
    rounds: int
    b_read: float = 1
    noise: str = "bitflip"
    basis: str = "Z"
    code: Code | None = None
    noiseless_ends: bool = False

    def __post_init__(self) -> None:
        distance, code = code_fields(self.distance, self.code, self.basis)
        object.__setattr__(self, "distance", distance)
        object.__setattr__(self, "code", code)
        check_number("idle_rate", self.idle_rate, allow_zero=True)
        check_number("interval", self.interval)
        self._noise().data_fault(self.schedule().stretches[0].exposure)

    @classmethod
    def from_metadata(cls, metadata: Mapping[str, Any]) -> "Memory":
        """Recovers a memory from its task.

        Args:
            metadata: What `metadata` gave, or what sinter read from the file's name.

        Returns:
            The memory.
        """
        missing = sorted(set(_KEYS.values()) - set(metadata))
        if missing:
            raise InputError(f"the metadata lacks {', '.join(missing)}; it does not describe a constant-noise memory.")
        fields: dict[str, Any] = {field: metadata[key] for field, key in _KEYS.items()}
        fields["noiseless_ends"] = bool(metadata.get(key_of("noiseless_ends")))
        fields["code"] = metadata.get(key_of("code"))
        if key_of("bit_distance") in metadata:
            fields["distance"] = f"{metadata[key_of('bit_distance')]}x{metadata[key_of('phase_distance')]}"
        return cls(**fields)

    @property
    def total_time(self) -> float:
        """The time really run (T)."""
        return self.rounds * self.interval

    def schedule(self) -> Schedule:
        """Lists the rounds.

        Returns:
            The rounds, as the circuit builder takes them.
        """
        return Schedule.constant(interval=self.interval, idle_rate=self.idle_rate, rounds=self.rounds)

    def circuit(self) -> stim.Circuit:
        """Builds the experiment's circuit.

        Returns:
            The noisy circuit.
        """
        circuit = memory_circuit(
            distance=self.distance, code=self.code, schedule=self.schedule(), noise=self._noise(), basis=self.basis
        )
        if not self.noiseless_ends:
            return circuit
        readout = max(index for index, op in enumerate(circuit) if op.name in ("M", "MX"))
        return circuit[:readout] + circuit[readout:].without_noise()

    def _noise(self) -> PhenomenologicalNoise:
        return PhenomenologicalNoise(p=self.p, b_read=self.b_read, model=self.noise)

    def terms(self) -> dict[str, Any]:
        own = {key: getattr(self, field) for field, key in _KEYS.items()}
        derived = to_terms(total_time=self.total_time, noiseless_ends=1 if self.noiseless_ends else None)
        return own | as_code(self.distance, self.code).terms() | derived


_KEYS = {
    name: key_of(name) for name in ("distance", "p", "idle_rate", "interval", "rounds", "b_read", "noise", "basis")
}


def check_grid(**axes: Sized) -> None:
    """Refuses a grid that is empty or past the size limit, before any of it is built."""
    for name, values in axes.items():
        check_kind(name, values, Sized, "a list of values")
        if not len(values):
            raise InputError(f"the grid is empty: it has no {name.replace('_', ' ')}; give at least one.")
    size = math.prod(len(values) for values in axes.values())
    if size > MAX_GRID_POINTS:
        raise InputError(f"the grid has {size:,} points, past the limit of {MAX_GRID_POINTS:,}; split it up.")


def grid_codes(distances: Shape | Sequence[Shape] | None, code: CodeLike | None, bases: Sequence[str]) -> list[Any]:
    """The sizes of a grid, each of which has been checked."""
    sizes = as_list(distances)
    check_grid(distance=sizes, basis=bases)
    for size, basis in itertools.product(sizes, bases):
        as_code(size, code, basis).check_basis(basis)
    return sizes


def resolve_rounds(*, code: Code, interval: float, total_time: float | None, rounds: int | str | None) -> int:
    """The rounds of a run given by its total time, by a count, or by a multiple of the larger distance, like "3d"."""
    if (total_time is None) == (rounds is None):
        raise InputError("the length of the run needs one of `total_time` and `rounds`; give exactly one.")
    if total_time is not None:
        return rounds_for_time(total_time=total_time, interval=interval)
    text, distance = str(rounds).strip().lower(), max(code.distances.values())
    try:
        return int(text[:-1].rstrip("* ") or 1) * distance if text.endswith("d") else int(text)
    except ValueError:
        raise InputError(f"rounds is {rounds!r}; give a whole number, or a multiple of the distance like 3d.") from None


def memory_grid(
    *,
    distances: Shape | Sequence[Shape] | None = None,
    ps: Sequence[float],
    idle_rates: Sequence[float],
    intervals: Sequence[float] | Callable[[int, float], Sequence[float]],
    total_time: float | None = None,
    rounds: int | str | None = None,
    b_reads: Sequence[float] = (1,),
    noise: str = "bitflip",
    bases: Sequence[str] = ("Z",),
    code: CodeLike | None = None,
) -> list[Memory]:
    """Lists a `Memory` for every combination of the given values.

    Args:
        distances: The code distances, or shapes like "3x7".
        ps: The fault probabilities of a round.
        idle_rates: The idle rates, λ.
        intervals: A list, or a function of (distance, idle rate) that gives one, such as
            `qectempo.analysis.intervals_around_optimum`.
        total_time: Each memory runs the whole number of rounds nearest to this time.
        rounds: In place of `total_time`: a count, or a multiple of the distance such as "3d".
        b_reads: The factors on `p` for the flips of measurements.
        noise: "bitflip" or "depolarizing".
        bases: Any of "X" and "Z".
        code: "surface" (the default) or "repetition". Or a `Code`, which needs no `distances`.

    Returns:
        The experiments.

    Examples:
        >>> grid = memory_grid(distances=[3, 5], ps=[0.01], idle_rates=[1], intervals=[0.5, 2], total_time=10)
        >>> [(m.distance, m.rounds) for m in grid]
        [(3, 20), (3, 5), (5, 20), (5, 5)]
    """
    sizes = grid_codes(distances, code, bases)

    def intervals_at(chosen: Code, idle_rate: float) -> Sequence[float]:
        return intervals(chosen.least_distance, idle_rate) if callable(intervals) else intervals

    check_grid(distance=sizes, idle_rate=idle_rates)
    first = intervals_at(as_code(sizes[0], code), idle_rates[0])
    check_grid(distance=sizes, p=ps, idle_rate=idle_rates, interval=first, b_read=b_reads, basis=bases)
    memories = []
    for size, p, idle_rate, b_read, basis in itertools.product(sizes, ps, idle_rates, b_reads, bases):
        chosen = as_code(size, code, basis)
        for dt in intervals_at(chosen, idle_rate):
            length = resolve_rounds(code=chosen, interval=dt, total_time=total_time, rounds=rounds)
            faults: dict[str, Any] = {"p": p, "idle_rate": idle_rate, "b_read": b_read, "noise": noise}
            memories.append(Memory(code=chosen, basis=basis, interval=dt, rounds=length, **faults))
    return memories
