"""Atom loss beside two publications: a threshold, and the memories that a rubidium array has run."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import stim

from qectempo import analysis
from qectempo.circuits import RUBIDIUM_LOSS, CircuitMemory, Device, Experiment, Patch
from qectempo.studies.reporting import Finding, Output, Parts, Plot, Recipe, Run, Table

_LEAK, _REMOVAL = "I_ERROR[qectempo-leak]", "I_ERROR[qectempo-remove]"
_ALL = 10**9  # As a limit on the errors, it leaves a run to end by its shots.


def _with_loss_before(circuit: stim.Circuit, instruction: str, probability: float) -> stim.Circuit:
    """With more loss on the qubits of each instruction that starts with this text."""
    lines = []
    for line in str(circuit).splitlines():
        if line.strip().startswith(instruction):
            lines.append(f"{_LEAK}({probability}) {line.split(maxsplit=1)[1]}")
        lines.append(line)
    return stim.Circuit("\n".join(lines))


@dataclass(frozen=True)
class LossOnlyMemory(Experiment):
    """A Z memory of d rounds with no noise but loss, which is found and flagged after every round.

    Attributes:
        p: The probability that an atom is lost at a gate.
        removal: "free", or "teleported" for one more gate with a fresh atom, at which either of the two may be lost.
    """

    distance: int
    p: float
    removal: str

    def _memory(self) -> CircuitMemory:
        errors: dict[str, Any] = dict.fromkeys(("one_qubit_error", "two_qubit_error", "readout_error"), 0)
        device = Device(t1=math.inf, t2=math.inf, cycle_time=1, **errors)
        device = device.replace(gate_leakage=self.p, leakage_removal=1, leakage_flags=True)
        if self.removal == "teleported":  # A fresh atom that is lost at that gate is missing from the next round.
            device = device.replace(leakage_time=-1 / math.log1p(-self.p))
        return CircuitMemory(distance=self.distance, noise=device, interval=1, rounds=self.distance)  # type: ignore[arg-type]

    def circuit(self) -> stim.Circuit:
        circuit = self._memory().circuit()
        return circuit if self.removal == "free" else _with_loss_before(circuit, _REMOVAL, self.p)

    def terms(self) -> dict[str, Any]:
        own = {"d": self.distance, "p": self.p, "r": self.distance, "removal": self.removal}
        return own | self._memory().noise.leakage.terms()


_LOSSES = {"teleported": (0.015, 0.017, 0.019, 0.021, 0.023), "free": (0.018, 0.02, 0.022, 0.024, 0.026)}


def _threshold_runs(quick: bool) -> Iterator[Run]:
    for removal, losses in _LOSSES.items():
        for distance in (5, 7, 9) if quick else (7, 9, 11):
            yield from (Run(LossOnlyMemory(distance, p, removal), _ALL, 20_000, part=removal) for p in losses)


def _threshold(parts: Parts) -> Iterator[Output]:
    for removal in _LOSSES:
        stats = [
            stat.with_edits(json_metadata={"d": stat.json_metadata["d"], "r": "d", "p": stat.json_metadata["p"]})
            for stat in parts[removal]
        ]
        (fit,) = analysis.fit_threshold(stats)
        if removal == "free":
            yield Finding("loss threshold with a removal that loses no atom", "", fit.p_th)
            continue
        yield Finding("loss threshold of Perrin and others", "0.026", fit.p_th)
        caption = "p is the probability that an atom is lost at a gate."
        yield Plot("loss-threshold", caption, partial(analysis.plot_threshold, fit=fit))


LOSS_THRESHOLD = Recipe(
    name="loss-threshold",
    title="The threshold for atom loss with no other noise",
    choices=(
        "Perrin, Jandura and Pupillo (arXiv:2412.07841) find lost data atoms with a small circuit after each round.",
        "We stand in for the one that teleports by one more gate, at which the old or the fresh atom may be lost. "
        "We had only the abstract of their paper, so the two circuits may differ.",
    ),
    runs=_threshold_runs,
    analyse=_threshold,
)

# From Nature 649, 39, second-hand: the logical error of a round with its standard deviation, and what was lost.
_MEASURED = {3: (0.0133, 0.0004), 5: (0.0062, 0.0003)}
_ROUNDS, _ROUND_MICROSECONDS = 4, 4450
_LOST_TO_VACUUM, _LOST_IN_READOUT, _ANCILLAS_LOST_IN_MOVES = 0.006, 0.0027, 0.01
_ARRAY = RUBIDIUM_LOSS.replace(
    cycle_time=_ROUND_MICROSECONDS, leakage_removal=0, leakage_time=_ROUNDS * _ROUND_MICROSECONDS / _LOST_TO_VACUUM
)


@dataclass(frozen=True)
class ArrayMemory(Experiment):
    """Four rounds with no wait and no removal, with the loss in readout and in moves that the preset leaves out."""

    distance: int
    basis: str

    def _memory(self) -> CircuitMemory:
        run: dict[str, Any] = {"noise": _ARRAY, "interval": f"{_ROUND_MICROSECONDS}us", "rounds": _ROUNDS}
        return CircuitMemory(distance=self.distance, basis=self.basis, **run)

    def circuit(self) -> stim.Circuit:
        patch = Patch(self.distance)
        ancillas = " ".join(map(str, range(len(patch.data), len(patch.places))))
        layers = len(patch.all_checks[0].corners)
        lines = []
        for line in str(_with_loss_before(self._memory().circuit(), "M(", _LOST_IN_READOUT)).splitlines():
            if line.strip().startswith("CZ"):
                lines.append(f"{_LEAK}({_ANCILLAS_LOST_IN_MOVES / layers}) {ancillas}")
            lines.append(line)
        return stim.Circuit("\n".join(lines))

    def terms(self) -> dict[str, Any]:
        return self._memory().terms() | {"moves": _ANCILLAS_LOST_IN_MOVES}


def _array_runs(quick: bool) -> Iterator[Run]:
    return (Run(ArrayMemory(d, basis), 5000, 10**7, part=str(d)) for d in _MEASURED for basis in "XZ")


def _array(parts: Parts) -> Iterator[Output]:
    rows, ours, theirs = [], {}, {}
    for distance, measured in _MEASURED.items():
        x, z = (
            analysis.Point(errors=each.errors, shots=each.shots, values={"r": _ROUNDS}) for each in parts[str(distance)]
        )
        ours[distance], theirs[distance] = (x.rate("r") + z.rate("r")) / 2, analysis.Estimate.normal(*measured)
        rows.append([distance, theirs[distance], ours[distance], theirs[distance] / ours[distance]])
    rows.append(["3 over 5", theirs[3] / theirs[5], ours[3] / ours[5], None])
    yield Table("Logical errors a round, the mean of X and Z", ["d", "measured", "simulated", "ratio"], rows)


ATOM_MEMORY = Recipe(
    name="atom-memory",
    title="The surface codes of a rubidium array, measured and simulated",
    choices=(
        "The measurements are those of Nature 649, 39, second-hand, with loss flags and a learned decoder.",
        "The noise is the preset rubidium-loss, with nothing fitted. The rounds take 4.45 ms, and we assume four.",
        "As there, a run loses 0.6% of its data atoms to the vacuum, a readout 0.27%, and an ancilla's moves 1%.",
        "Lost data atoms are seen only at the end. Our ancillas are reset in each round, where theirs are fresh.",
    ),
    runs=_array_runs,
    analyse=_array,
)
