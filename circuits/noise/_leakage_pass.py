"""Leakage in a Stim circuit, as tagged I_ERROR instructions. Stim itself passes over them. See the manual."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import stim

from qectempo.circuits.devices import PARTNERS, SCRAMBLED, Leakage
from qectempo.circuits.support import CircuitLike, InputError, as_circuit, check_kind

LEAKAGE_FORMAT = 1
LEAK_TAG, SEEP_TAG, REMOVAL_TAG = "qectempo-leak", "qectempo-seep", "qectempo-remove"
_SETTINGS_TAG = "qectempo-leakage"
_ROUND_END_TAG = "qectempo-round-end"  # Only within this module's pass, which turns some of these into removals.
_SETTINGS = re.compile(rf"{_SETTINGS_TAG}:(\d+)(.*)")
_FORMAT_1_SETTINGS = re.compile(rf",partner=({'|'.join(PARTNERS)}),flags=(yes|no)")
_FOREIGN_NOISE = re.compile(r"\bII?_ERROR(?!\[qectempo-)(\[[^\]]*\])?\(")


class LeakageSettings(NamedTuple):
    """What holds for all the leakage of one circuit."""

    scrambles: bool = False
    has_flags: bool = False


def is_leakage(op: stim.CircuitInstruction) -> bool:
    """Whether an instruction is one of those that describe leakage."""
    is_ours = op.tag in (LEAK_TAG, SEEP_TAG, REMOVAL_TAG) or op.tag.startswith(_SETTINGS_TAG)
    return bool(op.name == "I_ERROR" and is_ours)


def has_leakage(circuit: stim.Circuit) -> bool:
    """Whether any qubit of a circuit can leak."""
    return f"I_ERROR[{LEAK_TAG}]" in str(circuit)


def leakage_settings(circuit: stim.Circuit) -> LeakageSettings:
    """Those that a circuit states. One that states none has an unharmed partner and no flags."""
    tags = set(re.findall(rf"I_ERROR\[({_SETTINGS_TAG}[^\]]*)\]", str(circuit)))
    if not tags:
        return LeakageSettings()
    if len(tags) > 1:
        raise InputError(f"the circuit has {len(tags)} different tags {_SETTINGS_TAG}; keep one of them.")
    (tag,) = tags
    version = _SETTINGS.fullmatch(tag)
    if version and int(version[1]) > LEAKAGE_FORMAT:
        raise InputError(f"the circuit's leakage is in format {version[1]}, from a later release; upgrade qectempo.")
    settings = version and _FORMAT_1_SETTINGS.fullmatch(version[2])
    if not settings:
        raise InputError(f"the tag {tag!r} is unclear; write it like {_SETTINGS_TAG}:1,partner=unharmed,flags=no.")
    return LeakageSettings(scrambles=settings[1] == SCRAMBLED, has_flags=settings[2] == "yes")


def check_foreign_noise(circuit: stim.Circuit) -> None:
    """Refuses the noise that other tools write as I_ERROR under tags of their own, since Stim passes over it."""
    if found := _FOREIGN_NOISE.search(str(circuit)):
        raise InputError(
            f"the noise {found[0].rstrip('(')} is another tool's, and would not be simulated; write it with the tags "
            "of docs/reference/files.md, remove it, or give a `decoder` that is that tool's sampler."
        )


def _tagged(tag: str, qubits: Sequence[int], probability: float | None = None) -> stim.Circuit:
    if probability == 0:
        return stim.Circuit()
    argument = "" if probability is None else f"({probability:.6g})"
    return stim.Circuit(f"I_ERROR[{tag}]{argument} {' '.join(map(str, qubits))}")


def leaky_wait(leakage: Leakage, interval: float, qubits: Sequence[int]) -> stim.Circuit:
    """The seepage, and then the leakage, of one interval."""
    seepage = _tagged(SEEP_TAG, qubits, leakage.seepage(interval))
    return seepage + _tagged(LEAK_TAG, qubits, leakage.while_waiting(interval))


def round_end(qubits: Sequence[int]) -> stim.Circuit:
    """Marks where `with_leakage` may put a removal on these qubits."""
    return _tagged(_ROUND_END_TAG, qubits)


def _simultaneous_gates(op: stim.CircuitInstruction) -> Iterator[list[Sequence[stim.GateTarget]]]:
    """The pairs of an instruction, cut wherever a qubit comes up a second time."""
    pairs: list[Sequence[stim.GateTarget]] = []
    busy: set[int | None] = set()
    for pair in op.target_groups():
        qubits = {target.qubit_value for target in pair} - {None}
        if qubits & busy:
            yield pairs
            pairs, busy = [], set()
        pairs.append(pair)
        busy |= qubits
    yield pairs


def _leaky_gates(op: stim.CircuitInstruction, probability: float) -> stim.Circuit:
    circuit = stim.Circuit()
    for pairs in _simultaneous_gates(op):
        qubits = [target.value for pair in pairs if all(each.is_qubit_target for each in pair) for target in pair]
        if qubits:
            circuit += _tagged(LEAK_TAG, qubits, probability)
        circuit.append(stim.CircuitInstruction(op.name, [target for pair in pairs for target in pair], tag=op.tag))
    return circuit


def _round_ends(circuit: stim.Circuit) -> int:
    count = 0
    for op in circuit:
        if isinstance(op, stim.CircuitRepeatBlock):
            count += op.repeat_count * _round_ends(op.body_copy())
        elif op.tag == _ROUND_END_TAG:
            count += 1
    return count


class _LeakagePass:
    """Counts the rounds while it rewrites a circuit."""

    def __init__(self, leakage: Leakage) -> None:
        self._leakage = leakage
        self._rounds = 0

    def _removal(self, mark: stim.CircuitInstruction) -> stim.Circuit:
        self._rounds += 1
        period, error = self._leakage.leakage_removal, self._leakage.removal_error
        if not period or self._rounds % period:
            return stim.Circuit()
        qubits = [target.value for target in mark.targets_copy()]
        removal = _tagged(REMOVAL_TAG, qubits)
        if error:  # The error budget counts it among the gates.
            removal += stim.Circuit(f"DEPOLARIZE1[gates]({error:.6g}) {' '.join(map(str, qubits))}")
        return removal

    def _loop(self, loop: stim.CircuitRepeatBlock) -> stim.Circuit:
        """A turn of the new loop holds a whole number of periods of removal. The rounds that are left follow it."""
        body, period = loop.body_copy(), self._leakage.leakage_removal or 1
        in_one_turn = period // math.gcd(period, _round_ends(body))
        turns, left = divmod(loop.repeat_count, in_one_turn)
        circuit = stim.Circuit()
        if turns:
            circuit += sum((self.rewritten(body) for _ in range(in_one_turn)), stim.Circuit()) * turns
        return sum((self.rewritten(body) for _ in range(left)), circuit)

    def rewritten(self, circuit: stim.Circuit) -> stim.Circuit:
        result = stim.Circuit()
        for index, op in enumerate(circuit):
            if isinstance(op, stim.CircuitRepeatBlock):
                result += self._loop(op)
            elif op.tag == _ROUND_END_TAG:
                result += self._removal(op)
            elif (gate := stim.gate_data(op.name)).is_two_qubit_gate and gate.is_unitary and op.name != "II":
                result += _leaky_gates(op, self._leakage.gate_leakage)
            else:
                result += circuit[index : index + 1]  # This is many times faster than `append`.
        return result


def with_leakage(circuit: stim.Circuit, leakage: Leakage) -> stim.Circuit:
    """Completes a circuit that has its `leaky_wait`s and `round_end`s: with the gates' leakage, and the removals."""
    flags = "yes" if leakage.leakage_flags else "no"
    settings = _tagged(f"{_SETTINGS_TAG}:{LEAKAGE_FORMAT},partner={leakage.leaked_partner},flags={flags}", ())
    return settings + _LeakagePass(leakage).rewritten(circuit)


def add_gate_leakage(circuit: CircuitLike, leakage: Leakage) -> stim.Circuit:
    """Lets the qubits of each two-qubit gate leak, in a circuit that need have no rounds. For a memory, use `retime`.

    Args:
        circuit: One without leakage.
        leakage: With no times and no removal, which need rounds.

    Returns:
        A new circuit.

    Examples:
        >>> print(add_gate_leakage(stim.Circuit("CZ 0 1"), Leakage(gate_leakage=0.001)))
        I_ERROR[qectempo-leakage:1,partner=unharmed,flags=no]
        I_ERROR[qectempo-leak](0.001) 0 1
        CZ 0 1
    """
    circuit = as_circuit(circuit)
    check_kind("leakage", leakage, Leakage, "a Leakage")
    if leakage.depends_on_time or leakage.leakage_removal:
        raise InputError("leakage while waiting, seepage and removal need a circuit's rounds; give them to `retime`.")
    if has_leakage(circuit):
        raise InputError("the circuit has its leakage already, and would get it twice; give the one without it.")
    return with_leakage(circuit, leakage) if leakage else circuit
