"""Counts each run, and sorts the runs into groups that one model may describe. What differs is never pooled."""

import collections
import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

from qectempo.analysis.recordings import Recording, read_recordings
from qectempo.circuits.records import key_of
from qectempo.circuits.support import warn

from ._ancillas import listed
from ._linear_fit import Run
from ._moments import FEWEST_SHOTS, count_moments
from ._noise_sites import find_sites
from ._statistics import Design

ECHO_KEY = key_of("decoupling")
# Runs of one machine differ in these keys of their names, or have them all alike.
_RUN_KEYS = {ECHO_KEY, *map(key_of, ("basis", "state", "interval", "rounds", "total_time", "unit", "guarded_basis"))}
_NO_ECHO = ("no", "none", "off", "false", "0")
_MOST_STEPS = 3


class RunGroup(NamedTuple):
    """Runs of the same qubits under the same pulses, in one state of the machine.

    Attributes:
        label: What sets it apart from the other groups, or nothing if there is none.
        is_past: Whether these shots came before a change in the noise, and so no longer describe the machine.
    """

    runs: list[Run]
    label: str
    is_past: bool


def has_echo(recording: Recording) -> bool:
    """Whether its name says that its waits are decoupled."""
    return str(recording.metadata.get(ECHO_KEY, "no")).lower() not in _NO_ECHO


def _steady_parts(run: Run, steps: int = _MOST_STEPS) -> list[Run]:
    """A run, cut wherever its noise steps."""
    recording, shots, step = run.recording, run.moments.shots, run.moments.history.step()
    if not (steps and step) or min(step.shot, shots - step.shot) < FEWEST_SHOTS:
        return [run]
    warn(
        f"the noise of {recording.name} steps after {step.shot:,} of its {shots:,} shots, where the share of the "
        f"detectors that fire goes from {step.before:.1%} to {step.after:.1%}, "
        f"most at ancilla {listed(step.ancillas)}; "
        "the two parts are learned apart."
    )
    parts = (
        recording.part(0, step.shot, f"{recording.name} before shot {step.shot:,}"),
        recording.part(step.shot, shots, f"{recording.name} from shot {step.shot:,}"),
    )
    return [x for part in parts for x in _steady_parts(Run(part, count_moments(part, run.moments.design)), steps - 1)]


def _place(run: Run) -> tuple[Any, ...]:
    sited, coordinates = run.moments.design.sited, run.recording.circuit.get_final_qubit_coordinates()
    qubits = sorted({qubit for parameter in run.moments.design.parameters for qubit in parameter.qubits} | sited.data)
    return tuple((qubit, *coordinates.get(qubit, ())) for qubit in qubits)


def _place_label(place: tuple[Any, ...]) -> str:
    first, *coordinates = place[0]
    where = f"({', '.join(f'{x:g}' for x in coordinates)})" if coordinates else f"qubit {first}"
    return f"{len(place)} qubits from {where}"


def _by_other_keys(runs: list[Run]) -> Iterator[tuple[str, list[Run]]]:
    """Splits by any other key of the names, such as a job's, unless that would part the waits or the bases."""
    parts = collections.defaultdict(list)
    names = [{key: x for key, x in run.recording.metadata.items() if key not in _RUN_KEYS} for run in runs]
    differing = sorted(key for key in set().union(*names) if len({str(each.get(key)) for each in names}) > 1)
    for run, own in zip(runs, names, strict=True):
        parts[", ".join(f"{key}={own.get(key)}" for key in differing)].append(run)
    settings = {
        frozenset((x.interval, x.recording.metadata.get(key_of("basis"))) for x in part) for part in parts.values()
    }
    yield from parts.items() if len(settings) == 1 else [("", runs)]


def read_groups(sources: Any, cycle_time: float | None) -> list[RunGroup]:
    """Reads and counts all the shots. The group that says most of the machine as it is now comes first."""
    designs: dict[str, Design] = {}
    alike: dict[tuple[Any, ...], list[Run]] = collections.defaultdict(list)
    for recording in read_recordings(sources):
        recording.count_cycles_as(cycle_time)
        text = str(recording.circuit.without_noise())
        if text not in designs:
            designs[text] = Design(find_sites(recording.circuit, recording.name), recording.name)
        recording.check_bit_order(designs[text].pairs)
        whole = Run(recording, count_moments(recording, designs[text]))
        *earlier, latest = _steady_parts(whole)
        echo = str(recording.metadata[ECHO_KEY]) if has_echo(recording) else ""
        for age, run in enumerate([latest, *reversed(earlier)]):
            alike[_place(run), echo, age].append(dataclasses.replace(run, whole=whole))
    places, echoes, ages = (set(each) for each in zip(*alike, strict=True))
    groups = []
    for (place, echo, age), runs in alike.items():
        words = [_place_label(place)] if len(places) > 1 else []
        if len(echoes) > 1:
            words.append(f"with the echo {echo}" if echo else "with no echo")
        if len(ages) > 1:
            words.append(("after the step", "before the step")[age] if age < 2 else f"{age} steps earlier")
        groups += [RunGroup(x, ", ".join(filter(None, [*words, keys])), age > 0) for keys, x in _by_other_keys(runs)]
    return sorted(groups, key=_worth, reverse=True)


def _worth(group: RunGroup) -> tuple[int, ...]:
    runs = group.runs
    waits, size = len({run.interval for run in runs}), len(runs[0].moments.design.sited.data)
    return not group.is_past, waits, has_echo(runs[0].recording), size, sum(run.moments.shots for run in runs)
