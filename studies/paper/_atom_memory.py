"""The memories that a rubidium array has run, beside our model of its atom loss."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import stim

from qectempo import analysis
from qectempo.circuits import RUBIDIUM, Experiment, Memory, Patch
from qectempo.studies.reporting import Output, Parts, Recipe, Run, Table

_LEAK = "I_ERROR[qectempo-leak]"


def _with_loss_before(circuit: stim.Circuit, instruction: str, probability: float) -> stim.Circuit:
    """With more loss on the qubits of each instruction that starts with this text."""
    lines = []
    for line in str(circuit).splitlines():
        if line.strip().startswith(instruction):
            lines.append(f"{_LEAK}({probability}) {line.split(maxsplit=1)[1]}")
        lines.append(line)
    return stim.Circuit("\n".join(lines))


# From Nature 649, 39, second-hand: the logical error of a round with its standard deviation, and what was lost.
_MEASURED = {3: (0.0133, 0.0004), 5: (0.0062, 0.0003)}
_ROUNDS, _ROUND_MICROSECONDS = 4, 4450
_LOST_TO_VACUUM, _LOST_IN_READOUT, _ANCILLAS_LOST_IN_MOVES = 0.006, 0.0027, 0.01
_ARRAY = RUBIDIUM.replace(
    cycle_time=_ROUND_MICROSECONDS, leakage_removal=0, leakage_time=_ROUNDS * _ROUND_MICROSECONDS / _LOST_TO_VACUUM
)


@dataclass(frozen=True)
class ArrayMemory(Experiment):
    """Four rounds with no wait and no removal, with the loss in readout and in moves that the preset leaves out."""

    distance: int
    basis: str

    def _memory(self) -> Memory:
        run: dict[str, Any] = {"noise": _ARRAY, "interval": f"{_ROUND_MICROSECONDS}us", "rounds": _ROUNDS}
        return Memory(distance=self.distance, basis=self.basis, **run)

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
        "The noise is the preset rubidium, with nothing fitted. The rounds take 4.45 ms, and we assume four.",
        "As there, a run loses 0.6% of its data atoms to the vacuum, a readout 0.27%, and an ancilla's moves 1%.",
        "Lost data atoms are seen only at the end. Our ancillas are reset in each round, where theirs are fresh.",
    ),
    runs=_array_runs,
    analyse=_array,
)
