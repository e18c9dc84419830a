"""The places in a noiseless memory at which the physical model has noise, and the parameter behind each."""

import collections
import functools
import itertools
import math
import re
import statistics
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import rustworkx
import stim

from qectempo.circuits import Coherence, InputError, Leakage, retime
from qectempo.circuits.noise import FLIP_AFTER_RESET, leaky_wait, round_end, with_leakage
from qectempo.circuits.retiming import WAIT_TAG

# The kinds of parameter. A run has its own of all but the first two.
GATE, READOUT, PREPARATION, FINAL_READOUT, BIT, PHASE = "gate", "readout", "preparation", "final", "bit", "phase"
_WAIT = "PAULI_CHANNEL_1"
_MEASUREMENTS = ("M", "MX", "MY", "MR", "MRX", "MRY")
_ANNOTATIONS = ("DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS", "TICK", "MPAD", "I")
LOOKBACK = re.compile(r"rec\[-(\d+)\]")
_PAULI_OR_REMARK = re.compile(r"[XYZI]\b|TICK|QUBIT_COORDS|.*sweep")
_MOST_INSTRUCTIONS = 200_000
# A parameter that the fit puts below this share of the median one is raised to it, so that no weight is infinite.
_MIN_RELATIVE_PARAMETER = 0.05
_LEAST_PROBABILITY = 1e-6
_FULLY_MIXED = 15 / 16  # The two-qubit error that leaves nothing of a state.


class Parameter(NamedTuple):
    """One number of the model. It is an exponent: the expected value of ±1 falls by exp(-2 value) with each flip.

    A gate's is its Pauli error, to first order. BIT and PHASE are half of what ln⟨Z⟩ and ln⟨X⟩ lose in an interval.
    """

    kind: str
    qubits: tuple[int, ...]


class Site(NamedTuple):
    """A channel, or a measurement that may flip. That of a wait is named WAIT, and has a BIT and a PHASE parameter."""

    name: str
    parameter: Parameter
    wait: int = 0  # Which wait of the run it is.


@dataclass(frozen=True, eq=False)
class SitedCircuit:
    """A memory with its loops unrolled.

    Attributes:
        lines: Stim's text of each noiseless instruction, with the sites between.
        data: The qubits that wait, and are measured only at the end.
        waiting: Those, and the ancillas that are not reset.
        held: The data qubits that sit in one Z state through every wait: +1 for 0, and -1 for 1.
        waits: The number of waits between rounds.
        starts_with_wait: Whether there is a marked wait before the first round. Its noise counts as preparation.
    """

    lines: tuple[str | Site, ...]
    data: frozenset[int]
    waiting: frozenset[int]
    held: Mapping[int, int]
    waits: int
    starts_with_wait: bool

    def with_noise(self, noise: Callable[[Site, int], str]) -> stim.Circuit:
        """The circuit with the text that this function gives for each site and its round, counted from 0.

        A wait belongs to the round that follows it.
        """
        texts, number = [], 0
        for line in self.lines:
            if isinstance(line, Site) and line.name == "WAIT":
                number = line.wait + 1
            texts.append(noise(line, number) if isinstance(line, Site) else line)
        return stim.Circuit("\n".join(texts))

    @functools.cached_property
    def _detectors(self) -> list[list[tuple[int, int | None]]]:
        """For each detector, the numbers of its results from the latest back, each with its ancilla if it has one."""
        measured: list[int | None] = []
        detectors = []
        for line in self.lines:
            if isinstance(line, Site):
                if line.name in _MEASUREMENTS:
                    measured.append(line.parameter.qubits[0] if line.parameter.kind == READOUT else None)
            elif line.startswith("MPAD"):
                measured += [None] * (len(line.split()) - 1)
            elif line.startswith("DETECTOR"):
                backs = sorted(map(int, LOOKBACK.findall(line)))
                detectors.append([(len(measured) - back, measured[-back]) for back in backs])
        return detectors

    @functools.cached_property
    def checks(self) -> Mapping[int, list[int]]:
        """For each ancilla, the detectors whose latest result of any ancilla is its own, in their order."""
        checks = collections.defaultdict(list)
        for detector, results in enumerate(self._detectors):
            if ancillas := [ancilla for _, ancilla in results if ancilla is not None]:
                checks[ancillas[0]].append(detector)
        return dict(checks)

    @property
    def detectors_of_results(self) -> Mapping[int, list[int]]:
        """For each measurement, the detectors that hold it."""
        holding = collections.defaultdict(list)
        for detector, results in enumerate(self._detectors):
            for result, _ in results:
                holding[result].append(detector)
        return holding

    @functools.cached_property
    def first_round(self) -> tuple[object, ...]:
        """What memories of one basis share, whatever their length and their state: its gates, and its detectors."""
        lines = list(itertools.takewhile(lambda x: not (isinstance(x, Site) and x.name in _MEASUREMENTS), self.lines))
        end = max((k for k, x in enumerate(lines) if isinstance(x, Site) and x.parameter.kind == GATE), default=0)
        gates = (x for x in lines[:end] if isinstance(x, str) and not _PAULI_OR_REMARK.match(x))
        most = max(map(len, self.checks.values()), default=0)
        return *gates, *sorted(ancilla for ancilla, own in self.checks.items() if len(own) == most)


def flip_probability(exponent: float) -> float:
    """That of a flip whose parameter has this value."""
    return -math.expm1(-2 * exponent) / 2


def gate_error(exponent: float) -> float:
    """The probability of DEPOLARIZE2 for a gate whose parameter has this value."""
    return -_FULLY_MIXED * math.expm1(-exponent / _FULLY_MIXED)


def _is_wait(op: stim.CircuitInstruction) -> bool:
    return op.name == _WAIT or (op.name == "I" and op.tag == WAIT_TAG)


def _with_waits(circuit: stim.Circuit, name: str) -> list[stim.CircuitInstruction]:
    """The noiseless instructions, with a mark at each wait."""
    noiseless = circuit.without_noise()
    if noiseless.num_measurements + noiseless.num_ticks > _MOST_INSTRUCTIONS:
        raise InputError(f"{name} is past the limit of {_MOST_INSTRUCTIONS:,} measurements; run fewer rounds.")
    measured = [qubit for op in noiseless.flattened() if op.name in _MEASUREMENTS for qubit in _qubits(op)]
    has_one_round = len(set(measured)) == len(measured)
    if f"I[{WAIT_TAG}]" not in str(noiseless) and not has_one_round:
        try:
            noiseless = retime(noiseless, wait=1, coherence=Coherence(1, 1))
        except InputError as error:
            raise InputError(f"in {name}, {error}") from None
    return list(noiseless.flattened())


def _qubits(op: stim.CircuitInstruction) -> list[int]:
    return [target.qubit_value for target in op.targets_copy() if target.is_qubit_target]


def _held_states(ops: list[stim.CircuitInstruction], data: frozenset[int]) -> dict[int, int]:
    if any(target.is_sweep_bit_target for op in ops for target in op.targets_copy()):
        return {}  # Its shots start in many states.
    seen: dict[int, set[int]] = {qubit: set() for qubit in data}
    for seed in range(20):  # A state that a random outcome fixes differs between these.
        simulator = stim.TableauSimulator(seed=seed)
        for op in ops:
            if _is_wait(op):
                for qubit in seen:
                    seen[qubit].add(simulator.peek_z(qubit))
            else:
                simulator.do(op)
        seen = {qubit: states for qubit, states in seen.items() if states in ({1}, {-1})}
        if not seen:
            break
    return {qubit: states.pop() for qubit, states in seen.items()}


def _data_of_one_round(ops: list[stim.CircuitInstruction], name: str) -> frozenset[int]:
    """With no wait to show them, the data are the qubits that are an even number of gates from the last one read."""
    graph: rustworkx.PyGraph = rustworkx.PyGraph()
    for op in (op for op in ops if stim.gate_data(op.name).is_two_qubit_gate):
        graph.extend_from_edge_list([(a.value, b.value) for a, b in op.target_groups() if a.is_qubit_target])
    measured = [qubit for op in ops if op.name in _MEASUREMENTS for qubit in _qubits(op)]
    if not (sides := rustworkx.two_color(graph)) or not sides.keys() >= set(measured):
        raise InputError(f"{name} has one round, which does not show which qubits are its data; run two or more.")
    return frozenset(qubit for qubit in measured if sides[qubit] == sides[measured[-1]])


def _sites_of(op: stim.CircuitInstruction, data: frozenset[int], name: str) -> Iterator[str | Site]:
    gate = stim.gate_data(op.name)
    if op.name in _MEASUREMENTS:
        for qubit in _qubits(op):
            yield Site(op.name, Parameter(FINAL_READOUT if qubit in data else READOUT, (qubit,)))
        return
    if gate.produces_measurements and op.name != "MPAD":
        raise InputError(f"{name} has {op.name}, which no machine runs; give the circuit with its ancillas and gates.")
    if not gate.is_two_qubit_gate:
        yield str(op)
        return
    targets = op.targets_copy()
    for pair in zip(targets[::2], targets[1::2], strict=True):
        yield str(stim.CircuitInstruction(op.name, list(pair)))
        if all(target.is_qubit_target for target in pair):
            yield Site("DEPOLARIZE2", Parameter(GATE, tuple(sorted(target.value for target in pair))))


def find_sites(circuit: stim.Circuit, name: str) -> SitedCircuit:
    """Puts noise after each two-qubit gate, on each readout, after the preparation and in each wait.

    The shots cannot tell one-qubit gates and resets from those, so they have no noise of their own.
    """
    ops = _with_waits(circuit, name)
    readouts = [k for k, op in enumerate(ops) if op.name in _MEASUREMENTS]
    marks = [k for k, op in enumerate(ops) if _is_wait(op)]
    between = [k for k in marks if readouts and readouts[0] < k]
    if between:
        ancillas = {qubit for k in readouts if k < between[-1] for qubit in _qubits(ops[k])}
        waiting = frozenset(qubit for k in between for qubit in _qubits(ops[k]))
        data = waiting - ancillas
    else:
        data = waiting = _data_of_one_round(ops, name)

    lines: list[str | Site] = []
    unprepared = dict.fromkeys(waiting, "X_ERROR")
    for k, op in enumerate(ops):
        if k in between:
            lines.append(f"I[{WAIT_TAG}] {' '.join(map(str, _qubits(op)))}")
            lines += [Site("WAIT", Parameter(BIT, (qubit,)), between.index(k)) for qubit in _qubits(op)]
        elif op.name in FLIP_AFTER_RESET:
            unprepared |= dict.fromkeys(unprepared.keys() & set(_qubits(op)), FLIP_AFTER_RESET[op.name])
            lines.append(str(op))
        elif op.name in _ANNOTATIONS:
            lines.append(str(op))
        elif not _is_wait(op):
            first_used = sorted(unprepared.keys() & set(_qubits(op)))
            lines += [Site(unprepared.pop(qubit), Parameter(PREPARATION, (qubit,))) for qubit in first_used]
            lines += _sites_of(op, data, name)
    held = _held_states(ops, data) if between else {}
    return SitedCircuit(tuple(lines), data, waiting, held, len(between), len(marks) > len(between))


def _text(probability: float) -> str:
    return f"{max(probability, _LEAST_PROBABILITY):.6g}"


def physical_noise(values: Mapping[Parameter, float]) -> Callable[[Site, int], str]:
    """Gives each site the value of its parameter."""
    positive = [value for value in values.values() if value > 0]
    least = _MIN_RELATIVE_PARAMETER * statistics.median(positive or [0])

    def noise(site: Site, _: int) -> str:
        value, qubits = max(values.get(site.parameter, 0), least), " ".join(map(str, site.parameter.qubits))
        if site.parameter.kind == GATE:
            return f"DEPOLARIZE2({_text(gate_error(value))}) {qubits}"
        if site.name != "WAIT":
            return f"{site.name}({_text(flip_probability(value))}) {qubits}"
        bit, phase = value, max(values.get(Parameter(PHASE, site.parameter.qubits), 0), least)
        both = min(bit / 2, phase)  # The two keep their own values, even where no decay could give those.
        shares = {"X": bit - both, "Y": both, "Z": phase - both}
        return "\n".join(f"{pauli}_ERROR({_text(flip_probability(x))}) {qubits}" for pauli, x in shares.items())

    return noise


def learned_circuit(
    sited: SitedCircuit, noise: Callable[[Site, int], str], leakage: Leakage, interval: float
) -> stim.Circuit:
    """Puts some noise at the sites, and adds any leakage."""

    def leaky_noise(site: Site, number: int) -> str:
        kind, qubits = site.parameter
        leaks = str(leaky_wait(leakage, interval, qubits))
        if site.name == "WAIT":
            return f"{round_end(qubits)}\n{leaks}\n{noise(site, number)}"
        is_first_wait = kind == PREPARATION and sited.starts_with_wait and qubits[0] in sited.data
        return f"{leaks}\n{noise(site, number)}" if is_first_wait else noise(site, number)

    return with_leakage(sited.with_noise(leaky_noise), leakage) if leakage else sited.with_noise(noise)
