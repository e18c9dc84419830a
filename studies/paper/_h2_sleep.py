"""A wait that was measured on Quantinuum's H2-2, beside our simulation of a like circuit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import stim

from qectempo import analysis
from qectempo.circuits import H2, Device, DeviceNoise, Experiment, Patch, add_gate_leakage, add_noise
from qectempo.studies.reporting import Output, Parts, Plot, Recipe, Run, Table

# For each number of rounds, the failures and the shots. From hvermaQ/qec-timing-submission at 1b12713 (unreviewed).
MEASURED = {
    2: (21, 500),
    3: (16, 1500),
    4: (21, 2000),
    5: (27, 2000),
    6: (25, 2000),
    10: (13, 1000),
    20: (9, 500),
    40: (12, 250),
}
MEASURED_AT_5 = {2: (12, 500), 3: (5, 500), 4: (6, 500), 6: (6, 500), 10: (2, 160)}  # At d = 5, from 590ab0c.
_SLEEP = 1e6  # In microseconds.
_LAWS = {"both": "no leakage", "linear": "no leakage, and no quadratic term"}
_AT_5 = "leakage, d = 5"
_PAULI = H2.with_leakage_as_pauli()
_AS_PRESET = H2.replace(leakage_removal=0)  # The experiment did not remove leakage.
_OF_THE_PAIR = 2 * _AS_PRESET.leakage.gate_leakage
_LEAKY = {
    "leakage": _AS_PRESET,
    "twice the leakage": _AS_PRESET.replace(
        gate_leakage=_OF_THE_PAIR, two_qubit_error=_PAULI.values()["two_qubit_error"] - 2 * _OF_THE_PAIR
    ),
    "leakage, partner unharmed": _AS_PRESET.replace(leaked_partner="unharmed"),
}


@dataclass(frozen=True)
class SleepingMemory(Experiment):
    """An X memory whose X checks take turns on one ancilla, with a second of sleep split between its rounds."""

    rounds: int
    law: str
    distance: int = 3

    def _device(self) -> Device:
        return _PAULI

    def circuit(self) -> stim.Circuit:
        patch = Patch(self.distance)
        checks, count = patch.checks("X"), len(patch.data)
        data, ancilla = " ".join(map(str, range(count))), count
        decay = H2.coherence() if self.law == "both" else replace(H2.coherence(), frequency=0)
        sleep = f"Z_ERROR({decay.fault(_SLEEP / (self.rounds - 1))}) {data}"

        def noisy(lines: list[str]) -> stim.Circuit:
            rules = DeviceNoise(self._device().replace(cycle_time=1)).rules()
            gates = {name: replace(rule, idle=()) for name, rule in rules.items()} | {
                "CX": replace(rules["CZ"], idle=())
            }
            return add_noise(stim.Circuit("\n".join(lines)), gates)

        def round_of_checks(*, first: bool) -> stim.Circuit:
            lines = []
            for check in checks:
                lines += [f"R {ancilla}", f"H {ancilla}", *(f"CX {ancilla} {qubit}" for qubit in check.qubits)]
                earlier = "" if first else f"rec[{-1 - len(checks)}]"
                lines += [f"H {ancilla}", f"M {ancilla}", f"DETECTOR rec[-1] {earlier}"]
            return noisy(lines)

        end = [f"H {data}", f"M {data}"]
        for k, check in enumerate(checks):
            records = [*(qubit - count for qubit in check.qubits), k - len(checks) - count]
            end.append("DETECTOR " + " ".join(f"rec[{record}]" for record in records))
        end.append("OBSERVABLE_INCLUDE(0) " + " ".join(f"rec[{qubit - count}]" for qubit in patch.logical("X")))
        later = (stim.Circuit(sleep) + round_of_checks(first=False)) * (self.rounds - 1)
        return noisy([f"R {data}", f"H {data}"]) + round_of_checks(first=True) + later.flattened() + noisy(end)


@dataclass(frozen=True, kw_only=True)
class LeakySleepingMemory(SleepingMemory):
    """The same on a device whose gates leak."""

    device: Device

    def _device(self) -> Device:
        return self.device

    def circuit(self) -> stim.Circuit:
        return add_gate_leakage(super().circuit(), self.device.leakage)

    def terms(self) -> dict[str, Any]:
        return {**SleepingMemory(self.rounds, self.law, self.distance).terms(), **self.device.leakage.terms()}


def _runs(quick: bool) -> Iterator[Run]:
    for rounds in MEASURED:
        memories = {name: SleepingMemory(rounds, law) for law, name in _LAWS.items()}
        memories |= {name: LeakySleepingMemory(rounds, "both", device=device) for name, device in _LEAKY.items()}
        yield from (Run(memory, 2000, 10**7, part=name) for name, memory in memories.items())
    for rounds in MEASURED_AT_5:
        yield Run(LeakySleepingMemory(rounds, "both", 5, device=_AS_PRESET), 2000, 10**7, part=_AT_5)


Curve = dict[int, analysis.Estimate]


def _draw(ax: Any, measured: Curve, simulated: dict[str, Curve]) -> None:
    analysis.draw_estimates(ax, list(measured), list(measured.values()), color="k", label="measured on H2-2")
    for index, (name, curve) in enumerate(simulated.items()):
        style = {
            "color": f"C{index}",
            "linestyle": "-" if name in _LEAKY else "--",
            "marker": "s^vDx"[index],
            "markersize": 3,
        }
        analysis.draw_estimates(ax, list(curve), list(curve.values()), label=name, **style)
    analysis.finish_plot(ax, x="rounds in one second of sleep", y="failure probability", log_x=True, log_y=True)


def _compare(parts: Parts) -> Iterator[Output]:
    def probability(errors: int, shots: int) -> analysis.Estimate:
        return analysis.Point(errors=errors, shots=shots, values={}).probability

    measured = {rounds: probability(*counts) for rounds, counts in MEASURED.items()}
    simulated = {
        name: {stat.json_metadata["r"]: probability(stat.errors, stat.shots) for stat in parts[name]}
        for name in (*_LEAKY, *_LAWS.values(), _AT_5)
    }
    at_5 = simulated.pop(_AT_5)
    rows = [[n, theirs, simulated["leakage"][n]] for n, theirs in measured.items()]
    yield Table("The failure probability after a second of sleep, at d = 3", ["rounds", "measured", "simulated"], rows)
    compared = [*_LEAKY, _LAWS["both"]]
    ratios = [[n, *(theirs / simulated[name][n] for name in compared)] for n, theirs in measured.items()]
    yield Table("The measured failures over the simulated ones", ["rounds", *compared], ratios)
    larger = {rounds: probability(*counts) for rounds, counts in MEASURED_AT_5.items()}
    rows = [[n, theirs, at_5[n], theirs / at_5[n]] for n, theirs in larger.items()]
    yield Table(
        "The same at d = 5, which had no part in choosing the model", ["rounds", "measured", "simulated", "ratio"], rows
    )
    yield Plot("h2-sleep", "At d = 3. Nothing is fitted.", partial(_draw, measured=measured, simulated=simulated))


H2_SLEEP = Recipe(
    name="h2-sleep",
    title="A second of sleep on Quantinuum's H2-2, measured and simulated",
    choices=(
        "The counts are from the repository hvermaQ/qec-timing-submission, commits 1b12713 and 590ab0c, unreviewed.",
        "As there, N rounds have N - 1 equal sleeps between them. Nothing is fitted.",
        "The noise is the preset h2 with no removal. With no leakage, that counts as depolarizing error.",
        "The published leakage of a gate is taken to be for its two ions. If it is for each, there is twice as much.",
        "The rounds take no time here, since their length is not published. Real ions dephase in them too.",
    ),
    runs=_runs,
    analyse=_compare,
)
