"""What decoding a machine's analog values gains, on its own shots."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import stim

from qectempo.analysis import Estimate, Recording
from qectempo.analysis.learning import AnalogReadout, fit_analog, results_by_qubit
from qectempo.analysis.showing import Table
from qectempo.analysis.stats import json_pair
from qectempo.sinter_tasks.own_weights import MeasuredValues

_FEWEST_ERRORS = 10
_COLUMNS = {"width": "width", "bridge": "share between the peaks", "error": "wrong by overlap"}


@dataclass(frozen=True, kw_only=True)
class AnalogGain:
    """The same shots, decoded with their bits alone and with their analog values too.

    Attributes:
        readouts: The distribution of each qubit's values.
        unlike: The shots that failed in only one of the two ways.
    """

    readouts: Mapping[int, AnalogReadout]
    shots: int
    hard_errors: int
    soft_errors: int
    unlike: int

    @property
    def gain(self) -> Estimate | None:
        """How many times rarer the values make failed shots, if enough of them fail."""
        if min(self.hard_errors, self.soft_errors) < _FEWEST_ERRORS:
            return None
        sigma = math.sqrt(max(self.unlike, 1) / self.hard_errors / self.soft_errors)
        return Estimate.lognormal(math.log(self.hard_errors / self.soft_errors), sigma)

    @property
    def sentence(self) -> str:
        """What it shows."""
        counts = f"{self.soft_errors:,} of {self.shots:,} shots fail with them, and {self.hard_errors:,} without"
        gain = f"gains {self.gain}" if self.gain else "gains too uncertain a factor to give"
        return f"Decoding the analog values {gain}: {counts}. All other rates here are without them."

    def table(self) -> Table:
        """A row for each qubit."""
        rows = [[qubit, *(getattr(each, key) for key in _COLUMNS)] for qubit, each in self.readouts.items()]
        caption = "Each qubit's analog values. A width is that of a peak, over half the distance between the two."
        return Table(caption, ["qubit", *_COLUMNS.values()], rows)

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data."""
        qubits = [
            {"id": qubit} | {k: v for key in _COLUMNS for k, v in json_pair(key, getattr(each, key)).items()}
            for qubit, each in self.readouts.items()
        ]
        counts = {key: getattr(self, key) for key in ("shots", "hard_errors", "soft_errors")}
        return json_pair("gain", self.gain) | counts | {"qubits": qubits}


def _failures(
    recording: Recording, circuit: stim.Circuit, readouts: Mapping[int, AnalogReadout], most_events: float
) -> Iterator[np.ndarray]:
    """For each chunk of shots, whether each fails without its values, and whether it does with them."""
    used = [(readouts[qubit], own) for qubit, own in results_by_qubit(circuit).items() if qubit in readouts]
    means, decoder = np.zeros(circuit.num_measurements), None
    for readout, results in used:
        means[results] = readout.error.value
    for values, bits, events, flips in recording.analog_shots():
        decoder, doubts = decoder or MeasuredValues(circuit, means), np.zeros(values.shape)
        for readout, results in used:
            doubts[:, results] = readout.doubts(values[:, results], bits[:, results])
        yield np.array([(decoder.predict(events, each) != flips).any(axis=1) for each in (None, doubts)])
        if (most_events := most_events - np.count_nonzero(events)) <= 0:
            return


def analog_gain(runs: Sequence[tuple[Recording, stim.Circuit]], *, most_events: float) -> AnalogGain | None:
    """From runs with their noisy circuits. None unless they have analog values."""
    if not (readouts := fit_analog([recording for recording, _ in runs])):
        return None
    chunks = (chunk for run in runs for chunk in _failures(*run, readouts, most_events))
    hard, soft = np.hstack([np.zeros((2, 0), bool), *chunks])
    return AnalogGain(
        readouts=readouts,
        shots=len(hard),
        hard_errors=int(hard.sum()),
        soft_errors=int(soft.sum()),
        unlike=int(np.count_nonzero(hard != soft)),
    )
