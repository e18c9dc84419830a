"""Memories with ancillas and gates."""

from dataclasses import dataclass
from typing import Any

import stim

from qectempo.circuits.calibrations import DeviceLike
from qectempo.circuits.codes import Code, CodeLike, Shape, as_code, code_fields
from qectempo.circuits.noise import CircuitNoise, as_noise, noisy_circuit
from qectempo.circuits.records import to_terms
from qectempo.circuits.support import InputError, as_time, check_kind, check_number
from qectempo.circuits.timed import TimedCircuit, fitted_pattern, pattern_terms, timed_memory
from qectempo.circuits.timing import EVERY_CHECK, Pattern, Schedule, as_pattern

from ._experiment import Experiment


def _timed(code: Code, schedule: Schedule, noise: CircuitNoise, basis: str) -> TimedCircuit:
    check_cycle(min(stretch.interval for stretch in schedule.stretches), noise)
    return timed_memory(code, schedule, durations=noise.durations, basis=basis, gate_set=noise.gate_set)


def circuit_level_memory(
    *,
    distance: Shape | None = None,
    schedule: Schedule,
    noise: CircuitNoise | DeviceLike,
    basis: str = "Z",
    code: CodeLike | None = None,
) -> stim.Circuit:
    """Builds a memory with ancillas. Each round is a wait, and then a cycle.

    Args:
        distance: The code distance, d, or a shape like "3x7".
        schedule: The rounds, with the interval and exposure of each.
        noise: The noise of the gates and of the wait.
        basis: The basis of the memory, "X" or "Z".
        code: "surface" (the default) or "repetition". Or a `Code`, which needs no `distance`.

    Returns:
        The noisy circuit. Its gates are ordered so that no single fault shortens the distance.

    Examples:
        >>> from qectempo.circuits import ScaledNoise
        >>> schedule = Schedule.constant(interval=2, idle_rate=1, rounds=5)
        >>> circuit = circuit_level_memory(distance=5, schedule=schedule, noise=ScaledNoise(model="si1000", p=0.001))
        >>> circuit.num_qubits, len(circuit.shortest_graphlike_error())
        (49, 5)
    """
    check_kind("schedule", schedule, Schedule, "a Schedule")
    code = as_code(distance, code, basis)
    noise = as_noise(noise, code, reset=schedule.reset)
    return noisy_circuit(_timed(code, schedule, noise, basis), noise)


def check_cycle(interval: float, noise: CircuitNoise) -> None:
    """Refuses an interval that is shorter than the noise model's cycle."""
    if check_number("interval", interval) < noise.cycle_time * (1 - 1e-7):
        raise InputError(
            f"the interval {interval:g} is shorter than the cycle of {noise.cycle_time:g}; "
            "it is the cycle plus the wait, so lengthen it or shorten `cycle_time`."
        )


@dataclass(frozen=True, kw_only=True)
class CircuitMemory(Experiment):
    """A memory with ancillas and gates, in which each round is a wait followed by a cycle.

    Attributes:
        distance: The code distance, d. It may be given as a shape like "3x7", and is then the smaller number.
        noise: The noise of the gates and of the wait. A device or its name gives its `DeviceNoise`.
        interval: The time between rounds: the noise model's cycle, plus the wait. It may be text like "2us".
        rounds: The number of syndrome rounds.
        basis: The basis of the memory, "X" or "Z".
        code: A `Code`, which needs no `distance`, or the name "repetition". None is the square surface code.
        reset: Whether each ancilla is reset after its readout.
        noiseless_ends: Whether the preparation and the final readout are perfect, so that only the rounds fail.
        pattern: The kinds of check that each round measures, repeated. It may be given as text like "X,X,XZ".
        heavy_ends: Whether its metadata says that its ends are worth many rounds. `circuit_memory_grid` sets it.
    """

    distance: int = None  # type: ignore[assignment]
    noise: CircuitNoise
    interval: float
    rounds: int
    basis: str = "Z"
    code: Code | None = None
    reset: bool = True
    noiseless_ends: bool = False
    pattern: Pattern = EVERY_CHECK
    heavy_ends: bool = False

    def __post_init__(self) -> None:
        distance, code = code_fields(self.distance, self.code, self.basis)
        object.__setattr__(self, "distance", distance)
        object.__setattr__(self, "code", code)
        object.__setattr__(self, "noise", noise := as_noise(self.noise, self._code, reset=self.reset))
        object.__setattr__(self, "interval", as_time(self.interval, "interval", noise.time_unit, noise.cycle_time))
        object.__setattr__(self, "pattern", fitted_pattern(as_pattern(self.pattern), self._code, self.basis))
        check_cycle(self.interval, self.noise)
        self.schedule()
        self.noise.wait(self.noise.idle_rate * self.interval)  # Refuses an interval past the end of a table.

    @property
    def _code(self) -> Code:
        return as_code(self.distance, self.code)

    def schedule(self) -> Schedule:
        """Lists the rounds.

        Returns:
            The rounds, as the circuit builder takes them.
        """
        idle_rate = self.noise.idle_rate
        return Schedule.constant(
            interval=self.interval, idle_rate=idle_rate, rounds=self.rounds, reset=self.reset, pattern=self.pattern
        )

    def timed_circuit(self) -> TimedCircuit:
        """Lays the experiment out in time.

        Returns:
            Its noiseless layers, with durations in the unit of its noise.
        """
        return _timed(self._code, self.schedule(), self.noise, self.basis)

    def circuit(self) -> stim.Circuit:
        """Builds the experiment's circuit.

        Returns:
            The noisy circuit.
        """
        return noisy_circuit(self.timed_circuit(), self.noise, noiseless_ends=self.noiseless_ends)

    def terms(self) -> dict[str, Any]:
        size = to_terms(interval=self.interval, rounds=self.rounds, total_time=self.rounds * self.interval)
        own = to_terms(
            basis=self.basis,
            reset=None if self.reset else "no",
            noiseless_ends=1 if self.noiseless_ends else None,
            ends="heavy" if self.heavy_ends else None,
        )
        return (
            self._code.terms()
            | pattern_terms(self.pattern)
            | own
            | size
            | self.noise.terms()
            | self.noise.leakage.terms()
        )
