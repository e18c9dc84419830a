"""The threshold for atom loss with no other noise, on the circuit of Perrin, Jandura and Pupillo (arXiv:2412.07841)."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import sinter
import stim

from qectempo import analysis
from qectempo.analysis import Estimate
from qectempo.circuits import Experiment, InputError, Leakage, Patch
from qectempo.studies.reporting import Finding, Output, Parts, Plot, Recipe, Run, Table

_LOSSES = (0.016, 0.018, 0.02, 0.022, 0.024, 0.026, 0.028)
_LOWEST_FITTED_LOSS = 0.022  # From here on, the ratio of two codes' errors a round is nearly exponential in the loss.
_SHOTS, _SHOTS_OF_SMALL_CODES = 30_000, 200_000
_NO_ERROR_LIMIT = 10**9  # As a limit on the errors, it leaves a run to end by its shots.
# The authors' failures at each loss, as printed in simulation_teleportation_LDU.ipynb of Perrin35/QEC-with-atom-loss.
PUBLISHED_FAILURES = {0.012: 384, 0.013: 481, 0.014: 728, 0.015: 984, 0.016: 1348}
PUBLISHED_DISTANCE, PUBLISHED_SHOTS = 5, 100_000


def _targets(qubits: Iterable[int]) -> str:
    return " ".join(map(str, qubits))


def _records(lookbacks: Iterable[int]) -> str:
    return " ".join(f"rec[-{lookback}]" for lookback in lookbacks)


@dataclass(frozen=True)
class LossOnlyMemory(Experiment):
    """A Z memory of d rounds, each of which has all the gates of its Z checks before those of its X checks.

    Between two rounds, one more gate teleports each data qubit to a fresh atom, which shows whether the old was lost.

    Attributes:
        p: The probability that an atom is lost at a gate. There is no other noise.
    """

    distance: int
    p: float

    def _loss(self, qubits: Iterable[int]) -> str:
        return f"I_ERROR[qectempo-leak]({self.p}) {_targets(qubits)}"

    def _round(self, patch: Patch, *, is_first: bool) -> Iterator[str]:
        ancillas = {check: qubit for qubit, check in enumerate(patch.all_checks, len(patch.data))}
        yield f"RX {_targets(ancillas.values())}"
        for basis in "ZX":
            checks = patch.checks(basis)
            for partners in zip(*(check.corners for check in checks), strict=True):
                pairs = [(ancillas[check], q) for check, q in zip(checks, partners, strict=True) if q is not None]
                qubits = [qubit for pair in pairs for qubit in pair]
                yield self._loss(qubits)
                yield f"C{basis} {_targets(qubits)}"
        yield f"MX {_targets(ancillas.values())}"
        for check, qubit in ancillas.items():
            lookback = len(patch.places) - qubit
            if not is_first:
                yield f"DETECTOR({check.x}, {check.y}, 0) {_records([lookback, lookback + len(ancillas)])}"
            elif check.basis == "Z":
                yield f"DETECTOR({check.x}, {check.y}, 0) {_records([lookback])}"
        yield "SHIFT_COORDS(0, 0, 1)"

    def _teleportation(self, patch: Patch) -> Iterator[str]:
        """Either atom may be lost at the gate. That is seen at once for the old, and a round later for the fresh."""
        data = range(len(patch.data))
        yield self._loss(data)
        yield f"I_ERROR[qectempo-remove] {_targets(data)}"
        yield self._loss(data)

    def _readout(self, patch: Patch) -> Iterator[str]:
        count = len(patch.data)
        yield f"M {_targets(range(count))}"
        for ancilla, check in enumerate(patch.all_checks, count):
            if check.basis == "Z":
                lookbacks = [count + len(patch.places) - ancilla, *(count - qubit for qubit in check.qubits)]
                yield f"DETECTOR({check.x}, {check.y}, 0) {_records(lookbacks)}"
        yield f"OBSERVABLE_INCLUDE(0) {_records(count - qubit for qubit in patch.logical('Z'))}"

    def circuit(self) -> stim.Circuit:
        patch = Patch(self.distance)
        lines = [
            "I_ERROR[qectempo-leakage:1,partner=unharmed,flags=yes]",
            f"R {_targets(range(len(patch.data)))}",
            *self._round(patch, is_first=True),
            f"REPEAT {self.distance - 1} {{",
            *self._teleportation(patch),
            *self._round(patch, is_first=False),
            "}",
            *self._readout(patch),
        ]
        return stim.Circuit("\n".join(lines))

    def terms(self) -> dict[str, Any]:
        leakage = Leakage(gate_leakage=self.p, leakage_removal=1, leakage_flags=True)
        return {"d": self.distance, "p": self.p, "r": self.distance, "noise": "loss", **leakage.terms()}


def _runs(quick: bool) -> Iterator[Run]:
    for loss in PUBLISHED_FAILURES:
        yield Run(LossOnlyMemory(PUBLISHED_DISTANCE, loss), _NO_ERROR_LIMIT, PUBLISHED_SHOTS, part="published")
    distances, shots = ((3, 7), _SHOTS_OF_SMALL_CODES) if quick else ((7, 9, 11), _SHOTS)
    for distance in distances:
        for loss in _LOSSES:
            yield Run(LossOnlyMemory(distance, loss), _NO_ERROR_LIMIT, shots, part="threshold")


def _failures(errors: int, shots: int) -> Estimate:
    return analysis.Point(errors=errors, shots=shots, values={}).probability


def _error_of_a_round(stat: sinter.TaskStats) -> Estimate:
    """As the authors define it: 1 - (1 - p_L)^(1/r)."""
    p_L = _failures(stat.errors, stat.shots)
    return Estimate(*(-math.expm1(math.log1p(-p) / stat.json_metadata["r"]) for p in (p_L.value, p_L.low, p_L.high)))


def _crossing_of_a_round(stats: Sequence[sinter.TaskStats]) -> Estimate:
    """The loss at which the smallest and the largest code have the same error a round."""
    by_point = {(stat.json_metadata["d"], stat.json_metadata["p"]): stat for stat in stats}
    smallest, largest = min(by_point)[0], max(by_point)[0]
    losses = [loss for loss in _LOSSES if loss >= _LOWEST_FITTED_LOSS]
    if not all(by_point[distance, loss].errors for distance in (smallest, largest) for loss in losses):
        raise InputError("some points near the threshold have no errors; sample more.")
    ratios = [_error_of_a_round(by_point[largest, p]) / _error_of_a_round(by_point[smallest, p]) for p in losses]
    logs, weights = [math.log(ratio.value) for ratio in ratios], [1 / ratio.log_sigma for ratio in ratios]
    (slope, intercept), covariance = np.polyfit(losses, logs, 1, w=weights, cov="unscaled")
    crossing = -intercept / slope
    powers = np.array([crossing, 1])
    return Estimate.normal(crossing, math.sqrt(powers @ covariance @ powers) / abs(slope))


def _analyse(parts: Parts) -> Iterator[Output]:
    rows = []
    for stat in parts["published"]:
        loss = stat.json_metadata["p"]
        rows.append([loss, _failures(PUBLISHED_FAILURES[loss], PUBLISHED_SHOTS), _failures(stat.errors, stat.shots)])
    yield Table(f"The probability that a shot fails at d = {PUBLISHED_DISTANCE}", ["loss", "theirs", "ours"], rows)
    yield Finding("loss threshold, from the error of a round", "0.026", _crossing_of_a_round(parts["threshold"]))
    swept = [
        stat.with_edits(json_metadata={"d": stat.json_metadata["d"], "r": "d", "p": stat.json_metadata["p"]})
        for stat in parts["threshold"]
    ]
    (fit,) = analysis.fit_threshold(swept)
    yield Finding("loss threshold, from the failures of a shot", "", fit.p_th)
    caption = "p is the probability that an atom is lost at a gate."
    yield Plot("loss-threshold", caption, partial(analysis.plot_threshold, fit=fit))


LOSS_THRESHOLD = Recipe(
    name="loss-threshold",
    title="The threshold for atom loss with no other noise",
    choices=(
        "The circuit is that of Perrin, Jandura and Pupillo (arXiv:2412.07841) with loss detection by teleportation, "
        "as their repository Perrin35/QEC-with-atom-loss has it at commit 577814c.",
        "They plot the error of a round, 1 - (1 - p_L)^(1/d), so we take their threshold for where that crosses.",
        "The failures of a whole shot cross lower, since a larger code also runs for more rounds. Both are given.",
    ),
    runs=_runs,
    analyse=_analyse,
)
