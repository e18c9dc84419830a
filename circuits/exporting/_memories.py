"""From memories to the programs that a machine runs. What the machine could not run as it is named is refused."""

import dataclasses
from collections.abc import Sequence

from qectempo.circuits.codes import Code
from qectempo.circuits.devices import ASSUMED
from qectempo.circuits.experiments import Memory
from qectempo.circuits.noise import CircuitNoise, DeviceNoise, Noise, as_noise
from qectempo.circuits.support import MICROSECONDS, InputError, Time, TimeUnit, as_list, as_time, check_kind, warn
from qectempo.circuits.timed import TimedCircuit, timed_memory
from qectempo.circuits.timing import Schedule

from ._chip_timing import ChipTiming
from ._program import Program

_ROUNDING = 1e-6


def _check_removal(noise: CircuitNoise) -> None:
    if not (noise.leakage and noise.leakage.leakage_removal):
        return
    if isinstance(noise, DeviceNoise) and noise.device.sources.get("leakage_removal", "").startswith(ASSUMED):
        warn(f"the programs have no removal of leakage, which the model of {noise.device.name} assumes.")
        return
    raise InputError(
        "a program cannot remove leakage, since each machine has its own way; "
        "give `leakage_removal` as 0, and add your machine's removal after the readouts."
    )


def _check_machine(noise: CircuitNoise, code: Code, *, reset: bool) -> None:
    if not isinstance(noise, DeviceNoise):
        return
    device, chip = noise.device, noise.device.chip
    if device.qubits is not None and len(code.places) > device.qubits:
        raise InputError(
            f"d = {code.shape} needs {len(code.places)} qubits, and {device.name} has {device.qubits}; "
            "give a smaller `distance`."
        )
    if chip and chip.couplers and noise.is_uniform:
        raise InputError(f"a compiler would add swaps to a program with no place on {device.name}; use `placed_noise`.")
    if reset and chip and chip.instructions and not chip.instructions.can_reset:
        raise InputError(f"{device.name} has no reset; give `no_reset`.")


def _time_unit(noise: Noise) -> TimeUnit:
    if noise.time_unit is None:
        raise InputError("a machine needs real times; give a `device`, or a `cycle_time` with its unit.")
    return noise.time_unit


def _in_microseconds(memory: Memory) -> TimedCircuit:
    scale, own = _time_unit(memory.faults).microseconds, as_noise(memory.faults).durations
    durations = dataclasses.replace(own, **{name: time * scale for name, time in vars(own).items()})
    interval = float(f"{memory.interval * scale:.9g}")
    schedule = Schedule.constant(
        interval=interval, idle_rate=1, rounds=memory.rounds, reset=memory.reset, pattern=memory.pattern
    )
    return timed_memory(memory.code, schedule, durations=durations, basis=memory.basis)


def shortest_interval(memory: Memory) -> float:
    """The round of a memory's program with no wait, in the unit of its noise. It is at least that noise's cycle."""
    timing = ChipTiming.of(as_noise(memory.faults), reset=memory.reset)
    on_chip = timing.cycle_time(_in_microseconds(memory)) if timing else 0
    return max(memory.faults.cycle_time, _time_unit(memory.faults).count(on_chip))


def _programs(memory: Memory, *, decouple: bool, decouple_readout: bool, time_step: float) -> list[Program]:
    if memory.policy is not None:
        raise InputError("a program has equal rounds; give the memory an `interval`, and no `policy` or `profile`.")
    unit, noise, timed = _time_unit(memory.faults), as_noise(memory.faults), _in_microseconds(memory)
    _check_removal(noise)
    _check_machine(noise, timed.code, reset=memory.reset)
    pulse_time = noise.durations.one_qubit * unit.microseconds
    if timing := ChipTiming.of(noise, reset=memory.reset):
        cycle, interval = timing.cycle_time(timed), memory.interval * unit.microseconds
        if interval < cycle * (1 - _ROUNDING):
            raise InputError(
                f"a round takes {cycle:.6g}us at this place, with its slowest gates and its plain readout, which is "
                f"longer than the interval of {interval:.6g}us; lengthen `interval`."
            )
        timed, pulse_time = timing.retimed(timed), timing.pulse_time
    return [
        Program(
            timed=timed,
            basis=memory.basis,
            flipped=flipped,
            labels=noise.qubit_labels(timed.code.least_distance),
            decouple=decouple,
            decouple_readout=decouple_readout,
            pulse_time=pulse_time,
            time_step=time_step,
            unit=unit.name if unit.name in MICROSECONDS else "us",
        )
        for flipped in (False, True)
    ]


def machine_programs(
    memories: Memory | Sequence[Memory], *, decouple: bool = False, decouple_readout: bool = False, time_step: Time = 0
) -> list[Program]:
    """Turns memories into programs. Each gives two, since decay is not symmetric: one for each logical state.

    Args:
        memories: Their noise gives the durations, and a `PlacedNoise` the chip's qubits. It must have a unit of time.
        decouple: Whether each wait has two X pulses, which cancel slow dephasing.
        decouple_readout: Whether the data also get two while the ancillas are read out or reset.
        time_step: The machine's step of time, in microseconds or as text like "4ns". With 0, waits are not rounded.

    Returns:
        The programs.

    Examples:
        >>> memory = Memory(code="repetition", distance=3, noise="willow", interval="5us", rounds=3)
        >>> [program.file_name() for program in machine_programs(memory)][1]
        'b=Z,code=repetition,d=3,dt=5,guards=Z,r=3,state=1,unit=us.stim'
    """
    step = as_time(time_step, "time_step", TimeUnit())
    programs = []
    for memory in as_list(memories):
        check_kind("memories", memory, Memory, "a Memory, or several")
        programs += _programs(memory, decouple=decouple, decouple_readout=decouple_readout, time_step=step)
    return programs
