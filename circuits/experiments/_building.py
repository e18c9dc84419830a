"""From a code, a schedule and a noise to a Stim circuit."""

import stim

from qectempo.circuits.calibrations import DeviceLike
from qectempo.circuits.codes import CodeLike, Shape, as_code
from qectempo.circuits.noise import (
    CircuitNoise,
    Noise,
    PhenomenologicalNoise,
    as_noise,
    noisy_circuit,
    phenomenological_circuit,
)
from qectempo.circuits.support import InputError, check_kind, check_number
from qectempo.circuits.timed import timed_memory
from qectempo.circuits.timing import EVERY_CHECK, Pattern, Schedule


def check_cycle(interval: float, noise: Noise) -> None:
    """Refuses an interval that is shorter than the noise model's cycle."""
    if check_number("interval", interval) < noise.cycle_time * (1 - 1e-7):
        raise InputError(
            f"the interval {interval:g} is shorter than the cycle of {noise.cycle_time:g}; "
            "it is the cycle plus the wait, so lengthen it or shorten `cycle_time`."
        )


def check_ancillas(noise: Noise, *, reset: bool, pattern: Pattern) -> None:
    """Refuses what only a noise with ancillas and gates can have."""
    if not isinstance(noise, CircuitNoise) and not (reset and pattern == EVERY_CHECK):
        lacking = "gates for a `pattern` to leave out" if reset else "ancillas for `no_reset`"
        raise InputError(f"phenomenological noise has no {lacking}; give a `device`, or a circuit-level `noise`.")


def memory_circuit(
    *,
    distance: Shape | None = None,
    schedule: Schedule,
    noise: Noise | DeviceLike,
    basis: str = "Z",
    code: CodeLike | None = None,
    noiseless_ends: bool = False,
) -> stim.Circuit:
    """Builds a memory with any rounds. Each is a wait and then a measurement of checks, and the data are read out last.

    At circuit level the gates are ordered so that no single fault shortens the distance. Under phenomenological noise
    there are none, and the memory starts from a perfect code state.

    Args:
        distance: The code distance, d, or a shape like "3x7".
        schedule: The rounds, with the interval and exposure of each.
        noise: The noise model, or a device.
        basis: The basis of the memory, "X" or "Z".
        code: "surface" (the default) or "repetition". Or a `Code`, which needs no `distance`.
        noiseless_ends: Whether the preparation and the final readout are perfect, so that only the rounds fail.

    Returns:
        The noisy circuit, with one REPEAT block for each stretch. Detectors have coordinates (x, y, round).

    Examples:
        >>> schedule = Schedule.constant(interval=2, idle_rate=1, rounds=1_000_000)
        >>> memory_circuit(distance=5, schedule=schedule, noise=PhenomenologicalNoise(p=0.005)).num_detectors
        12000012
        >>> memory_circuit(distance=5, schedule=schedule, noise="willow").num_qubits
        49
    """
    check_kind("schedule", schedule, Schedule, "a Schedule")
    code = as_code(distance, code, basis)
    code.check_basis(basis)
    if isinstance(noise, PhenomenologicalNoise):
        check_ancillas(noise, reset=schedule.reset, pattern=schedule.pattern)
        return phenomenological_circuit(code, schedule, noise, basis=basis, noiseless_ends=noiseless_ends)
    model = as_noise(noise, code, reset=schedule.reset)
    check_cycle(min(stretch.interval for stretch in schedule.stretches), model)
    timed = timed_memory(code, schedule, durations=model.durations, basis=basis, gate_set=model.gate_set)
    return noisy_circuit(timed, model, noiseless_ends=noiseless_ends)
