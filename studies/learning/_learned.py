"""What `learn` returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qectempo.analysis import Estimate, MachineFit
from qectempo.analysis.stats import Result, json_pair
from qectempo.circuits import Device
from qectempo.studies.reporting import Answer
from qectempo.studies.search import Recommendation

from ._decoding import DecodedRun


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
    """

    fit: MachineFit
    device: Device
    measured: dict[str, Estimate]
    runs: Sequence[DecodedRun]
    answers: Sequence[Answer[Recommendation]]
    warnings: tuple[str, ...]
    device_file: Path | None = None
    withheld: str = ""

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
        return whole | {
            "seepage_time_us": self.device.seepage_time,
            "leaked_partner": self.device.leaked_partner,
            "idle_law": {kind: law and law.name for kind, law in fit.laws.items()},
            "cycle_time_us": self.device.cycle_time,
            "qubits": qubits,
            "couplers": [{"qubits": list(x)} | json_pair("two_qubit_error", e) for x, e in fit.couplers().items()],
            "runs": runs,
            "device": self.device_file and str(self.device_file),
            "results": [result.to_json() for result in self.results],
            "advice": self.advice,
            "misfits": list(dict.fromkeys(misfit.cause for misfit in fit.misfits)),
            "warnings": list(self.warnings),
        }
