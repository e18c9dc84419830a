"""What `learn` returns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qectempo.analysis import Estimate, MachineFit
from qectempo.analysis.showing import Block, Table, Text
from qectempo.analysis.stats import Result, blocks_of, json_pair
from qectempo.circuits import Device
from qectempo.circuits.devices import PARAMETER_NAMES, TIMES
from qectempo.studies.reporting import RESULT_FORMAT
from qectempo.studies.search import Answer, Recommendation

from ._decoding import DecodedRun


def _heading(key: str) -> str:
    return PARAMETER_NAMES[key] + (" (µs)" if key in TIMES else "")


@dataclass(frozen=True, kw_only=True, repr=False)
class Learned(Result):
    """A machine as its shots show it, and the advice that follows.

    Attributes:
        fit: The model, with each qubit's values and each run's noisy circuit.
        device: Its mean qubit, for any function that takes a device.
        measured: Those of the device's values that were measured, with their confidence intervals.
        runs: Each run's measured and modelled logical error probability.
        answers: The searches for the best interval: none, one, or one for each basis of a repetition code.
        warnings: How the model fails, and what the shots do not determine.
        device_file: Where the device was written, if it was.
        withheld: Why some or all of the advice is withheld, if it is.
        calibration: What the machine was said to be, if that was given.
    """

    fit: MachineFit
    device: Device
    measured: dict[str, Estimate]
    runs: Sequence[DecodedRun]
    answers: Sequence[Answer]
    warnings: tuple[str, ...]
    device_file: Path | None = None
    withheld: str = ""
    calibration: Device | None = None

    _SHOWN = ("t1_us", "t2_us", "gaussian_time_us", "advice")

    @property
    def results(self) -> list[Recommendation]:
        """The best intervals, in microseconds. Their confidence intervals include the uncertainty of the fit."""
        return [result for answer in self.answers for result in answer]

    @property
    def advice(self) -> str:
        """What to do, or why that cannot be said."""
        if self.withheld and not self.answers:
            return f"No interval is advised, since {self.withheld}."
        if not self.answers:
            return "No interval is advised, since the shots do not give the idle law of a code that is known."
        if len(self.answers) == 1 and not self.withheld:
            return self.answers[0].advice
        return " ".join(f"For the {answer[0].basis} memory: {answer.advice}" for answer in self.answers)

    def _qubit_table(self) -> Table:
        stated, qubits = self.calibration, self.fit.qubits()
        names = {label.number: name for name, label in stated.chip.labels.items()} if stated and stated.chip else {}
        columns: dict[str, list[object]] = {
            "qubit": [qubit.index for qubit in qubits],
            "role": ["data" if qubit.is_data else "ancilla" for qubit in qubits],
        }
        for key in ("t1", "t2", "readout_error"):
            columns[_heading(key)] = [getattr(qubit, key) for qubit in qubits]
            columns[f"stated {PARAMETER_NAMES[key]}"] = [
                stated and stated.own(key, names.get(x.index, "")) for x in qubits
            ]
        return Table.of_columns(
            "Each qubit. A dash is a value that the shots do not tell apart from the mean.", columns
        )

    def _blocks(self) -> Iterator[Block]:
        stated = [self.calibration and getattr(self.calibration, key) for key in self.measured]
        columns: dict[str, Sequence[object]] = {"the mean qubit": list(map(_heading, self.measured))}
        yield Table.of_columns("", columns | {"measured": list(self.measured.values()), "stated": stated})
        yield self._qubit_table()
        runs = [[Path(x.name).name, f"{x.shots:,}", f"{x.decoded_shots:,}", x.measured, x.modelled] for x in self.runs]
        yield Table("Logical errors in a shot", ["run", "shots", "decoded", "measured p_L", "modelled p_L"], runs)
        for answer in self.answers:
            yield from (x for x in blocks_of(answer) if not (isinstance(x, Text) and x.kind == "advice"))
        yield Text(self.advice, "advice")

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            What `qectempo learn --json` prints. A value that the shots do not determine is None.
        """
        fit = self.fit
        qubits = [
            {"id": qubit.index, "role": "data" if qubit.is_data else "ancilla"}
            | json_pair("t1_us", qubit.t1)
            | json_pair("t2_us", qubit.t2)
            | json_pair("readout_error", qubit.readout_error)
            for qubit in fit.qubits()
        ]
        runs = [
            {"file": run.name, "shots": run.shots, "decoded_shots": run.decoded_shots}
            | json_pair("p_L", run.measured)
            | json_pair("modelled_p_L", run.modelled)
            for run in self.runs
        ]
        whole = (
            json_pair("t1_us", fit.t1) | json_pair("t2_us", fit.t2) | json_pair("gaussian_time_us", fit.gaussian_time)
        )
        for key, error in fit.errors(self.device.cycle_time).items():
            whole |= json_pair(key, error)
        whole |= json_pair("gate_leakage", fit.leakage_rates.get("gate_leakage"))
        whole |= json_pair("leakage_time_us", fit.leakage_rates.get("leakage_time"))
        return (
            RESULT_FORMAT
            | whole
            | {
                "seepage_time_us": self.device.seepage_time,
                "leaked_partner": self.device.leaked_partner,
                "idle_law": {kind: law and law.name for kind, law in fit.laws.items()},
                "cycle_time_us": self.device.cycle_time,
                "qubits": qubits,
                "couplers": [{"qubits": list(x)} | json_pair("two_qubit_error", e) for x, e in fit.couplers().items()],
                "runs": runs,
                "device": self.device_file and str(self.device_file),
                "results": [row for answer in self.answers for row in answer.to_json()["results"]],
                "time_unit": "us",
                "advice": self.advice,
                "misfits": list(dict.fromkeys(misfit.cause for misfit in fit.misfits)),
                "warnings": list(self.warnings),
            }
        )
