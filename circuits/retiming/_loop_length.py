"""Makes someone's memory longer or shorter, by changing the number of turns of its loop."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import stim

from qectempo.circuits.support import MAX_ROUNDS

from ._program import Program

# A loop may rotate the basis, so that the end of the circuit fits only every so many turns.
_STRIDES = (1, 2, 3, 4, 6, 12)
_MOST_UNLIKE_ROUNDS = 2  # So many rounds after the first may still have too few results to be compared with.
_LONGEST_LOOK_BACK = 3  # In turns. An ending that reaches further back was written for this very number of turns.


@dataclass(frozen=True)
class MainLoop:
    """The one loop that holds a memory's rounds.

    Attributes:
        index: Its place among the circuit's instructions.
        fewest: The fewest turns that it may have.
        stride: It may have any multiple of this many more.
    """

    circuit: stim.Circuit
    index: int
    fewest: int
    stride: int

    def with_turns(self, turns: int) -> stim.Circuit:
        """The circuit with this many turns of the loop."""
        loop = self.circuit[self.index]
        result = self.circuit[: self.index]
        result.append(stim.CircuitRepeatBlock(min(turns, MAX_ROUNDS), loop.body_copy(), tag=loop.tag))
        return result + self.circuit[self.index + 1 :]


def _holds_rounds(body: stim.Circuit) -> bool:
    return bool(body.num_measurements and body.num_detectors) and any(
        step.action.joined for step in Program(body).steps
    )


def _is_deterministic(circuit: stim.Circuit) -> bool:
    try:
        circuit.without_noise().detector_error_model()
    except (ValueError, IndexError):
        return False
    return True


def main_loop(circuit: stim.Circuit) -> MainLoop | None:
    """The circuit's loop of rounds, if it has exactly one and the rest of the circuit fits other numbers of turns."""
    loops = [k for k, op in enumerate(circuit) if isinstance(op, stim.CircuitRepeatBlock)]
    loops = [k for k in loops if _holds_rounds(circuit[k].body_copy())]
    if len(loops) != 1:
        return None
    (index,) = loops
    turns, results_per_turn = circuit[index].repeat_count, circuit[index].body_copy().num_measurements
    ending = Program(circuit[index + 1 :]).steps
    earliest = min((result for step in ending for result in step.records()), default=0)  # Negative inside the loop.
    look_back = max(1, -(earliest // results_per_turn))
    if look_back > min(turns, _LONGEST_LOOK_BACK):
        return None
    for stride in _STRIDES:
        loop = MainLoop(circuit, index, fewest=look_back + (turns - look_back) % stride, stride=stride)
        if all(_is_deterministic(loop.with_turns(loop.fewest + k * stride)) for k in range(3)):
            return loop
    return None


def _shifted(circuit: stim.Circuit, shift: Sequence[float]) -> stim.Circuit:
    """A flat circuit with so much added to the coordinates of its detectors."""
    result = stim.Circuit()
    for index, op in enumerate(circuit):
        if op.name == "DETECTOR":
            steps = itertools.chain(shift, itertools.repeat(0))
            place = [x + step for x, step in zip(op.gate_args_copy(), steps, strict=False)]
            result.append(stim.CircuitInstruction("DETECTOR", op.targets_copy(), place, tag=op.tag))
        else:
            result += circuit[index : index + 1]
    return result


def _shift_between(first: stim.Circuit, second: stim.Circuit) -> list[float] | None:
    """What turns the detectors' coordinates of one stretch into those of the next, if that is all that differs."""
    places: list[list[float]] = [
        next((op.gate_args_copy() for op in each if op.name == "DETECTOR"), []) for each in (first, second)
    ]
    shift = [later - earlier for earlier, later in zip(*places, strict=False)]
    return shift if _shifted(first, shift) == second else None


def with_loop(circuit: stim.Circuit, round_starts: Sequence[int]) -> stim.Circuit:
    """Rolls the rounds of a flat circuit into a loop, if they repeat from some round up to the last but one.

    Args:
        circuit: Any circuit. One that has a loop, or whose rounds differ, is returned as it is.
        round_starts: The index of the instruction that follows each wait.
    """
    if any(isinstance(op, stim.CircuitRepeatBlock) for op in circuit):
        return circuit
    for rounds_in_a_turn in _STRIDES:
        starts = round_starts[::-rounds_in_a_turn][::-1]
        turns = [circuit[start:end] for start, end in itertools.pairwise(starts)]
        shifts = [_shift_between(*pair) for pair in itertools.pairwise(turns)]
        if not shifts or (shift := shifts[-1]) is None:
            continue
        last_unlike = max((number for number, each in enumerate(shifts) if each != shift), default=-1)
        count = len(shifts) - last_unlike
        if (len(turns) - count) * rounds_in_a_turn > _MOST_UNLIKE_ROUNDS:
            continue
        body = turns[-count].copy()
        if any(shift):
            body.append("SHIFT_COORDS", [], shift)
        ending = _shifted(circuit[starts[-1] :], [-count * step for step in shift])
        return circuit[: starts[-count - 1]] + body * count + ending
    return circuit
