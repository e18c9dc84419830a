"""What `learn` returns."""

import functools
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import stim

from qectempo.analysis import Estimate, MachineFit
from qectempo.analysis.showing import Block, Table, Text
from qectempo.analysis.stats import Result, blocks_of, json_pair, with_interval
from qectempo.circuits import Device
from qectempo.circuits.devices import PARAMETER_NAMES, TIMES
from qectempo.studies.reporting import RESULT_FORMAT, sentence
from qectempo.studies.search import Answer, Recommendation

from ._analog import AnalogGain
from ._decoding import DecodedRun
from ._measured import MeasuredMemory, findings, memories_of, suppression

_DIRECTIONS = {"readout_0_to_1": "readout of 0 as 1", "readout_1_to_0": "readout of 1 as 0"}
_ONE_WAIT = "the shots have one wait only; run a second"


class RunModel(NamedTuple):
    """A run's circuit with the learned noise, and the weights that it is decoded with, if matching can."""

    circuit: stim.Circuit
    error_model: stim.DetectorErrorModel | None


class Advised(NamedTuple):
    """A search's answer, and for each of its results the factor by which the measured errors changed its rate."""

    answer: Answer
    factors: Sequence[float]


def _heading(key: str) -> str:
    return PARAMETER_NAMES[key] + (" (µs)" if key in TIMES else "")


def _run_json(run: DecodedRun, group: str) -> dict[str, Any]:
    row = {"file": run.name, "shots": run.shots, "decoded_shots": run.decoded_shots, "group": group}
    firing = {"detection_fraction": run.tally.firing, "modelled_detection_fraction": run.model_tally.firing}
    return row | firing | json_pair("p_L", run.measured) | json_pair("modelled_p_L", run.modelled)


@dataclass(frozen=True, kw_only=True, repr=False)
class Learned(Result):
    """A machine as its shots show it, and the advice that follows.

    If some runs had to be learned apart, its attributes are of the main group, and `others` has the rest.

    Attributes:
        fit: The model, with each qubit's values and each run's noisy circuit.
        device: Its mean qubit, and each one's own values, for any function that takes a device.
        measured: Those of the device's values that were measured, with their confidence intervals.
        runs: Each run beside its model: the share of its detectors that fire, and its logical error probability.
        models: Each run's circuit and error model. There are none if the model does not fit the shots.
        advised: The searches for the best interval, each with its factors.
        analog: If the shots have analog values: their distributions, and the `gain` of decoding them.
        warnings: How the model fails, and what the shots do not determine.
        describes_a_device: Whether the device is fit for other functions.
        device_file: Where the device was written, if it was.
        withheld: Why some or all of the advice is withheld, if it is.
        calibration: What the machine was said to be, if that was given.
        label: What sets this group of runs apart from the others.
        others: What was learned from those.
    """

    fit: MachineFit
    device: Device
    measured: dict[str, Estimate]
    runs: Sequence[DecodedRun]
    models: Sequence[RunModel] = ()
    advised: Sequence[Advised] = ()
    analog: AnalogGain | None = None
    warnings: tuple[str, ...] = ()
    describes_a_device: bool = True
    device_file: Path | None = None
    withheld: str = ""
    calibration: Device | None = None
    label: str = ""
    others: Sequence["Learned"] = ()

    _SHOWN = ("t1_us", "t2_us", "gaussian_time_us", "advice")

    def _rows(self) -> list[dict[str, Any]]:
        return [group._own_json() for group in self.groups]

    @property
    def groups(self) -> list["Learned"]:
        """Itself, and the others."""
        return [self, *self.others]

    @property
    def answers(self) -> list[Answer]:
        """The searches: for the memory that ran and for other sizes, or for each basis of a chain."""
        return [each.answer for each in self.advised]

    @property
    def results(self) -> list[Recommendation]:
        """The best intervals, in microseconds. Their confidence intervals include the uncertainty of the fit."""
        return [result for answer in self.answers for result in answer]

    @property
    def memories(self) -> list[MeasuredMemory]:
        """What was measured of each code, basis and interval, in all groups."""
        return [memory for group in self.groups for memory in memories_of(group.runs, group.label)]

    @property
    def suppression(self) -> Estimate | None:
        """Λ, if memories of several distances ran."""
        return suppression(self.memories)

    @property
    def echo_gain(self) -> Estimate | None:
        """How many times rarer logical errors are with an echo than with none, each at the best interval that ran."""
        lowest: dict[bool, dict[Any, Estimate]] = {True: {}, False: {}}
        for memory in self.memories:
            known, key = lowest[memory.is_decoupled], (memory.distance, memory.basis)
            if (rate := memory.rate) and (key not in known or rate.value < known[key].value):
                known[key] = rate
        if not (shared := sorted(lowest[True].keys() & lowest[False].keys(), key=str)):
            return None
        plain, decoupled = (functools.reduce(operator.add, (lowest[x][key] for key in shared)) for x in (False, True))
        return plain / decoupled if decoupled.low > 0 else None

    def _own_advice(self) -> str:
        if not self.answers:
            reason = self.withheld or "the shots do not give the idle law of a code that is known"
            if len({run.interval for run in self.runs}) < 2:
                reason = f"the shots have one wait only, and {self.withheld}" if self.withheld else _ONE_WAIT
            return f"No interval is advised, since {reason}."
        if len({answer[0].basis for answer in self.answers}) == 1 and not self.withheld:
            return " ".join(answer.advice for answer in self.answers)
        return " ".join(f"For the {answer[0].basis} memory: {answer.advice}" for answer in self.answers)

    @property
    def advice(self) -> str:
        """What to do, or why that cannot be said."""
        words = {group.label: group._own_advice() for group in self.groups}
        if len(set(words.values())) == 1:
            return self._own_advice()
        return " ".join(f"{sentence(label)[:-1]}: {advice}" for label, advice in words.items())

    @property
    def verdict(self) -> str:
        """What the counted logical errors show, whatever the model does."""
        sentences = list(findings(self.memories, self.suppression))
        if gain := self.echo_gain:
            sentences.append(f"The echo gains {gain}, each at the best interval that ran.")
        sentences += [self.analog.sentence] if self.analog else []
        return " ".join(sentences) or "No logical errors could be counted."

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

    def _own_blocks(self) -> Iterator[Block]:
        directions = self.fit.readout_directions()
        stated = [self.calibration and getattr(self.calibration, key) for key in self.measured]
        means: dict[str, Sequence[object]] = {
            "the mean qubit": [*map(_heading, self.measured), *map(_DIRECTIONS.get, directions)],
            "measured": [*self.measured.values(), *directions.values()],
            "stated": [*stated, *[None] * len(directions)],
        }
        yield Table.of_columns("", means)
        yield self._qubit_table()
        yield from [self.analog.table()] if self.analog else []
        header = ["run", "shots", "decoded", "detectors that fire", "modelled", "p_L", "modelled p_L"]
        rows = [
            [
                Path(x.name).name,
                f"{x.shots:,}",
                f"{x.decoded_shots:,}",
                x.tally.firing,
                x.model_tally.firing,
                x.measured,
                x.modelled,
            ]
            for x in self.runs
        ]
        yield Table("Each run beside its model, which is fitted to the detectors alone", header, rows)
        for answer in self.answers:
            yield from (x for x in blocks_of(answer) if not (isinstance(x, Text) and x.kind == "advice"))
        if self.device_file:
            yield f"The device is {self.device_file.name}, in the folder of the report."

    def _blocks(self) -> Iterator[Block]:
        if rows := [memory.to_json() for memory in self.memories]:
            columns = {
                "group": [row["group"] or None for row in rows],
                "d": [row["d"] for row in rows],
                "basis": [row["basis"] for row in rows],
                "dt (µs)": [row["dt"] and f"{row['dt']:g}" for row in rows],
                "rounds": [", ".join(map(str, row["rounds"])) for row in rows],
                "error a round": [row["flag"] or with_interval(row, "error_per_round") for row in rows],
                "rate (per µs)": [with_interval(row, "rate") for row in rows],
            }
            yield Table.of_columns(
                "What was measured. With one length, the ends of a run count among its rounds.", columns
            )
        for group in self.groups:
            yield from [Text(sentence(group.label)[:-1], "h2")] if group.label else []
            yield from group._own_blocks()
        yield from (Text(self.verdict, "advice"), Text(self.advice, "advice"))

    def _own_json(self) -> dict[str, Any]:
        fit = self.fit
        qubits = [
            {"id": qubit.index, "role": "data" if qubit.is_data else "ancilla"}
            | json_pair("t1_us", qubit.t1)
            | json_pair("t2_us", qubit.t2)
            | json_pair("readout_error", qubit.readout_error)
            for qubit in fit.qubits()
        ]
        lifetimes = {"t1_us": fit.t1, "t2_us": fit.t2, "gaussian_time_us": fit.gaussian_time}
        leaks = {
            "gate_leakage": fit.leakage_rates.get("gate_leakage"),
            "leakage_time_us": fit.leakage_rates.get("leakage_time"),
        }
        named = {"group": self.label, "decoupled": self.runs[0].is_decoupled}
        whole: dict[str, Any] = dict(named)
        for key, value in (lifetimes | fit.errors(self.device.cycle_time) | fit.readout_directions() | leaks).items():
            whole |= json_pair(key, value)
        return whole | {
            "seepage_time_us": self.device.seepage_time,
            "leaked_partner": self.device.leaked_partner,
            "idle_law": {kind: law and law.name for kind, law in fit.laws.items()},
            "cycle_time_us": self.device.cycle_time,
            "qubits": qubits,
            "couplers": [{"qubits": list(x)} | json_pair("two_qubit_error", e) for x, e in fit.couplers().items()],
            "analog": self.analog and self.analog.to_json(),
            "device": self.device_file and str(self.device_file),
            "results": [row | named for answer in self.answers for row in answer.to_json()["results"]],
            "advice": self._own_advice(),
            "misfits": list(dict.fromkeys(misfit.cause for misfit in fit.misfits)),
        }

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            What `qectempo learn --json` prints. A value that the shots do not determine is None. Those at the top are
            of the main group of runs, and "groups" has them for each.
        """
        groups = [group._own_json() for group in self.groups]
        of_all = {
            "runs": [_run_json(run, group.label) for group in self.groups for run in group.runs],
            "memories": [memory.to_json() for memory in self.memories],
            **json_pair("lambda", self.suppression),
            **json_pair("echo_gain", self.echo_gain),
            "results": [row for group in groups for row in group["results"]],
            "time_unit": "us",
            "verdict": self.verdict,
            "advice": self.advice,
            "warnings": list(self.warnings),
            "groups": groups,
        }
        return RESULT_FORMAT | groups[0] | of_all
