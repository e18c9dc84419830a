"""Adds the noise of a wait between the rounds of someone else's memory circuit."""

import collections
import dataclasses
import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import stim

from ._checks import MAX_ROUNDS, InputError, check_count
from ._coherence import Coherence
from ._noise_pass import ANNOTATIONS, add_channel

_MAX_NESTING = 6
_PRODUCTS = ("MPP", "MXX", "MYY", "MZZ")


@dataclass(frozen=True)
class _Step:
    """What one instruction does. Noise, annotations and Paulis under classical control do nothing here."""

    touched: frozenset[int] = frozenset()
    entangled: frozenset[int] = frozenset()
    measured: tuple[int, ...] = ()
    reset: frozenset[int] = frozenset()


def _step(op: stim.CircuitInstruction) -> _Step:
    gate = stim.gate_data(op.name)
    if op.name in _PRODUCTS:
        raise _unclear(f"it measures with {op.name}, so it has no ancillas that mark its rounds")
    if op.name in ANNOTATIONS or op.name.startswith(("HERALDED", "MPAD")):
        return _Step()
    if not (gate.is_unitary or gate.is_reset or gate.produces_measurements):
        return _Step()
    groups = [[t.qubit_value for t in group if t.qubit_value is not None] for group in op.target_groups()]
    qubits = [qubit for group in groups for qubit in group]
    return _Step(
        touched=frozenset(qubits),
        entangled=frozenset(qubit for group in groups if len(group) > 1 and op.name != "II" for qubit in group),
        measured=tuple(qubits) if gate.produces_measurements else (),
        reset=frozenset(qubits if gate.is_reset else ()),
    )


def _unclear(reason: str) -> InputError:
    return InputError(
        f"cannot tell the circuit's rounds: {reason}; give a memory whose ancillas are each measured once a round, "
        "and whose data are measured only at the end."
    )


def instructions(
    circuit: stim.Circuit, times: int = 1, depth: int = 0
) -> Iterator[tuple[stim.CircuitInstruction, int]]:
    """Each instruction as it is written, with how often it runs."""
    if depth > _MAX_NESTING:
        raise InputError(f"the circuit nests REPEAT more than {_MAX_NESTING} deep; flatten the inner loops.")
    for op in circuit:
        if isinstance(op, stim.CircuitRepeatBlock):
            yield from instructions(op.body_copy(), times * op.repeat_count, depth + 1)
        else:
            yield op, times


@dataclass(frozen=True)
class Rounds:
    """The structure of a memory circuit."""

    count: int
    data: tuple[int, ...]
    ancillas: tuple[int, ...]


def find_rounds(circuit: stim.Circuit) -> Rounds:
    """The ancillas are the qubits that are measured again and again, and the data are those that they meet.

    Examples:
        >>> find_rounds(stim.Circuit.generated("repetition_code:memory", distance=3, rounds=7))
        Rounds(count=7, data=(0, 2, 4), ancillas=(1, 3))
    """
    measured: collections.Counter[int] = collections.Counter()
    entangled: set[int] = set()
    for op, times in instructions(circuit):
        step = _step(op)
        entangled |= step.entangled
        for qubit in step.measured:
            measured[qubit] += times
    ancillas = sorted(qubit for qubit in entangled if measured[qubit] > 1)
    counts = sorted({measured[qubit] for qubit in ancillas})
    if not counts:
        raise _unclear("no qubit that takes part in a gate is measured twice, so there is no gap between rounds")
    if len(counts) > 1:
        raise _unclear(f"some qubits are measured {counts[0]} times and others {counts[-1]}")
    if not (data := sorted(entangled.difference(ancillas))):
        raise _unclear("every qubit is measured in mid-circuit, so none holds the data throughout")
    rounds = Rounds(check_count("rounds", counts[0], most=MAX_ROUNDS), tuple(data), tuple(ancillas))
    _Inserter(rounds, stim.Circuit()).rewrite(circuit)  # Refuses rounds that overlap.
    return rounds


@dataclass(frozen=True)
class _State:
    """Since the last round ended: the ancillas that were measured, whether gates ran, and whether a wait is due."""

    measured: frozenset[int] = frozenset()
    started: bool = False
    due: bool = False


class _Inserter:
    """Puts each wait just before the data are next touched, which usually leaves every loop as it was."""

    def __init__(self, rounds: Rounds, wait: stim.Circuit) -> None:
        self._count, self._wait = rounds.count, wait
        self._data, self._ancillas = frozenset(rounds.data), frozenset(rounds.ancillas)
        self._state, self._done = _State(), 0

    def rewrite(self, circuit: stim.Circuit) -> stim.Circuit:
        result = stim.Circuit()
        for op in circuit:
            if isinstance(op, stim.CircuitRepeatBlock):
                result += self._loop(op)
                continue
            step = _step(op)
            if self._state.due and (step.touched & self._data or step.entangled):
                result += self._wait
                self._state = dataclasses.replace(self._state, due=False)
            result.append(op)
            self._follow(step)
        return result

    def _follow(self, step: _Step) -> None:
        state = self._state
        if step.entangled & state.measured:
            raise _unclear("one round's gates begin before the last round's ancillas are all measured")
        fresh = self._ancillas.intersection(step.measured)
        if fresh and (fresh & state.measured or not state.started or len(set(step.measured)) < len(step.measured)):
            raise _unclear(f"qubit {min(fresh)} is measured without gates since its last measurement or the start")
        early = self._data.intersection(step.measured) if self._done < self._count - 1 else frozenset()
        if wiped := early or (self._data & step.reset if 0 < self._done < self._count - 1 else frozenset()):
            raise _unclear(f"qubit {min(wiped)} looks like data, but is measured or reset in mid-circuit")
        self._state = _State(state.measured | fresh, state.started or bool(step.entangled), state.due)
        if self._state.measured == self._ancillas:
            self._done += 1
            self._state = _State(due=self._done < self._count)

    def _loop(self, block: stim.CircuitRepeatBlock) -> stim.Circuit:
        body, left, turns = block.body_copy(), block.repeat_count, []
        while left:
            before, done = self._state, self._done
            rewritten = self.rewrite(body)
            # Once a turn leaves the state as it found it, all but the last turn are the same.
            times = left - 1 if self._state == before and left > 1 else 1
            self._done = done + times * (self._done - done)
            turns.append((rewritten, times))
            left -= times
        result = stim.Circuit()
        for rewritten, equal in itertools.groupby(turns, key=lambda turn: turn[0]):
            times = sum(count for _, count in equal)
            if times > 1 or block.repeat_count == 1:
                result.append(stim.CircuitRepeatBlock(times, rewritten, tag=block.tag))
            else:
                result += rewritten
        return result


def retime(circuit: stim.Circuit, *, wait: float, coherence: Coherence) -> stim.Circuit:
    """The circuit with the twirled T1/T2 noise of `wait` on its data qubits between each two rounds.

    An r-round circuit gets r - 1 waits, each after the ancillas are measured and before the next gate on the data.
    Loops stay loops. `wait` is in the unit of `coherence`.
    """
    rounds, channel = find_rounds(circuit), stim.Circuit()
    add_channel(channel, ("PAULI_CHANNEL_1", coherence.twirl(wait)), rounds.data)
    return _Inserter(rounds, channel).rewrite(circuit)
