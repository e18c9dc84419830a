"""Finds where the waits of someone else's memory circuit go, and puts their noise there."""

import bisect
import collections
import itertools
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

import stim

from qectempo.circuits.devices import Coherence, Leakage
from qectempo.circuits.noise import add_channel, has_leakage, leaky_wait, round_end, with_leakage
from qectempo.circuits.support import (
    MAX_ROUNDS,
    CircuitLike,
    InputError,
    Options,
    as_circuit,
    check_count,
    check_number,
)

from ._on_chip import QubitMap
from ._program import Program, Step
from ._readouts import Readout, syndrome_readouts
from ._round_ends import WAIT_TAG, round_ends, unclear
from ._waiting import reference_qubits, waiting_qubits

Decays = Coherence | Mapping[int, Coherence]  # One for all qubits, or each one's own.


@dataclass(frozen=True)
class Rounds:
    """The structure of a memory circuit.

    Attributes:
        count: The number of rounds.
        data: The qubits that wait after the first round, and are not measured in it.
        ancillas: The qubits that are measured before the last wait.
        waits: The number of waits: one less than `count`, unless the circuit marks others.
        waiting: Every qubit that gets the noise of some wait: the data, and ancillas that are not reset.
        references: The qubits that hold a state but are spared, because the circuit treats them as noiseless.
    """

    count: int
    data: tuple[int, ...]
    ancillas: tuple[int, ...]
    waits: int = field(default=0, repr=False, compare=False)
    waiting: tuple[int, ...] = field(default=(), repr=False, compare=False)
    references: tuple[int, ...] = field(default=(), repr=False, compare=False)


def _marks(steps: list[Step], tag: str | None) -> list[int]:
    """The steps that carry the tag. Ours counts without being asked for."""
    marks = [index for index, step in enumerate(steps) if step.action.op.tag == (tag or WAIT_TAG)]
    if tag is not None and not marks:
        raise InputError(f"no instruction of the circuit has the tag {tag!r}; write TICK[{tag}] where each wait goes.")
    if any(steps[a].record == steps[b].record for a, b in itertools.pairwise(marks)):
        raise InputError("two marked waits have no measurement between them; mark each wait once.")
    return marks


def _first_use(steps: list[Step], start: int, qubits: set[int]) -> int:
    """The next step that touches these qubits or entangles any. A wait just before it leaves most loops intact."""
    actions = ((index, steps[index].action) for index in range(start, len(steps)))
    return next(index for index, action in actions if action.joined or action.swapped or action.touched & qubits)


def _named(qubits: Collection[int], steps: list[Step]) -> set[int]:
    named = {check_count("a waiting qubit", qubit, least=0) for qubit in qubits}
    if not named:
        raise InputError("the list of waiting qubits is empty; name at least one.")
    if unused := named.difference(*(step.action.touched for step in steps)):
        raise InputError(f"the circuit does not use qubit {min(unused)}, so it cannot wait; correct `wait_qubits`.")
    return named


class WaitPlan:
    """Where a circuit's waits go, and on which qubits. The arguments are those of `find_rounds`.

    Attributes:
        rounds: What was found.
    """

    def __init__(
        self, circuit: stim.Circuit, *, wait_qubits: Collection[int] | None = None, wait_tag: str | None = None
    ) -> None:
        self._program, self._has_leakage = Program(circuit), has_leakage(circuit)
        steps = self._program.steps
        self._readouts = readouts = syndrome_readouts(steps)
        self._marks = marks = _marks(steps, wait_tag)
        if marks:
            places = marks
            waits = sum(steps[mark].weight for mark in marks)
            count = waits + 1 - _marks_outside(marks, readouts)
        else:
            ends = round_ends(self._program, readouts)
            places = [readout.last_step + 1 for readout in ends[:-1]]
            count = sum(readout.weight for readout in ends)
            waits = count - 1
        check_count("rounds", count, most=MAX_ROUNDS)

        found = waiting_qubits(steps, places)
        named = None if wait_qubits is None else _named(wait_qubits, steps)
        listed = {mark: set(steps[mark].action.touched) for mark in marks if steps[mark].action.op.name == "I"}
        references: set[int] = set()
        if named is None and len(listed) < len(places) and readouts:
            later = [readout for readout in readouts if readout.last_step > places[0]] or readouts
            references = reference_qubits(steps, later, set().union(*found.values()))

        self._waits: dict[int, tuple[int, ...]] = {}
        for place in places:
            qubits = named or listed.get(place) or found[place] - references
            if not qubits and marks:
                raise InputError(
                    "no qubit holds a state across one of the marked waits; move the mark, or give `wait_qubits`."
                )
            if not qubits:
                raise unclear("every qubit is reset or used up between two readouts, so none holds the data throughout")
            step = place if marks else _first_use(steps, place, found[place] - references)
            self._waits[step] = tuple(sorted(qubits))

        first_measured = set().union(*(r.measured for r in readouts if r.last_step < places[0]))
        self.rounds = Rounds(
            count=count,
            data=tuple(qubit for qubit in self._waits[min(self._waits)] if qubit not in first_measured),
            ancillas=tuple(sorted(set().union(*(r.measured for r in readouts[:-1] if r.last_step < places[-1])))),
            waits=waits,
            waiting=tuple(sorted(set().union(*self._waits.values()))),
            references=tuple(sorted(references)),
        )

    def check_marks(self) -> None:
        """Refuses marks that skip some of the rounds which the detectors show, since such a run has no one interval."""
        if not self._marks:
            return
        try:
            ends = round_ends(self._program, self._readouts)
        except InputError:  # The marks are then all the evidence that there is.
            return
        rounds_after_mark = collections.Counter(bisect.bisect(self._marks, readout.first_step) for readout in ends)
        between_marks = [count for mark, count in rounds_after_mark.items() if 0 < mark < len(self._marks)]
        usual, most = min(between_marks or rounds_after_mark.values()), max(rounds_after_mark.values())
        if most > usual or len(rounds_after_mark) == 1:
            raise InputError(
                f"the detectors show {most} rounds in a row with no marked wait between them, so the marks do not "
                "give one interval; mark every wait, or remove the marks."
            )

    @property
    def round_starts(self) -> list[int]:
        """The step that follows each wait. In a flat circuit, that is the index of an instruction."""
        return sorted(self._waits)

    def bulk_gates(self) -> list[list[tuple[int, ...]]]:
        """The groups of qubits that are entangled between each two waits, as far as long loops are followed."""
        stretches = (self._program.steps[start:end] for start, end in itertools.pairwise(sorted(self._waits)))
        return [sorted(tuple(sorted(x)) for step in steps for x in step.action.joined) for steps in stretches]

    def insert(self, piece: Callable[[Sequence[int]], stim.Circuit]) -> stim.Circuit:
        """The circuit with what `piece` makes of the waiting qubits, at each wait."""
        pieces = {qubits: piece(qubits) for qubits in set(self._waits.values())}
        return self._program.with_insertions({step: pieces[qubits] for step, qubits in self._waits.items()})

    def retimed(
        self,
        *,
        wait: float,
        coherence: Decays,
        cycle_time: float | None,
        leakage: Leakage | None = None,
        added: str = "",
    ) -> stim.Circuit:
        """The circuit with the twirled decay of `wait` and the noise `added` at each wait, and with any leakage."""
        channels = {
            qubit: wait_channel(decay, wait, cycle_time) for qubit, decay in decays_of(self.rounds, coherence).items()
        }

        def decay(qubits: Sequence[int]) -> stim.Circuit:
            piece = stim.Circuit(added)
            for channel, alike in itertools.groupby(qubits, key=channels.__getitem__):
                add_channel(piece, ("PAULI_CHANNEL_1", channel), list(alike))
            return piece

        if not leakage:
            return self.insert(decay)
        if self._has_leakage:
            raise InputError("the circuit has its leakage already, and would get it twice; give the one without it.")
        if cycle_time is None and leakage.depends_on_time:
            raise InputError("leakage depends on the whole time between rounds, not the wait; give `cycle_time`.")
        interval = wait + (cycle_time or 0)

        def leaky_decay(qubits: Sequence[int]) -> stim.Circuit:
            return round_end(qubits) + leaky_wait(leakage, interval, qubits) + decay(qubits)

        return with_leakage(self.insert(leaky_decay), leakage)


def decays_of(rounds: Rounds, coherence: Decays) -> dict[int, Coherence]:
    """The decay of each qubit that waits."""
    if isinstance(coherence, Coherence):
        return dict.fromkeys(rounds.waiting, coherence)
    if lacking := [qubit for qubit in rounds.waiting if qubit not in coherence]:
        raise InputError(
            f"qubit {lacking[0]} waits, but its T1 and T2 are not known; give them, or leave it out of `wait_qubits`."
        )
    return {qubit: coherence[qubit] for qubit in rounds.waiting}


def wait_channel(decay: Coherence, wait: float, cycle_time: float | None) -> tuple[float, float, float]:
    """What a wait adds to the decay of a cycle, which the circuit is taken to hold already."""
    if cycle_time is None and not decay.is_exponential:
        raise InputError("this idle law depends on the whole time between rounds, not the wait; give `cycle_time`.")
    return decay.twirl(wait, after=check_number("cycle_time", cycle_time or 0, allow_zero=True))


def _marks_outside(marks: list[int], readouts: list[Readout]) -> int:
    """How many of the first and last marks lie before every round, or after every round."""
    if not readouts:
        return 0
    is_before = marks[0] < readouts[0].first_step
    is_after = marks[-1] > readouts[-1].first_step
    return int(is_before) + int(is_after)


def find_rounds(
    circuit: CircuitLike, *, wait_qubits: Collection[int] | None = None, wait_tag: str | None = None
) -> Rounds:
    """Finds the rounds of a memory circuit, and the qubits that wait between them.

    A round is the shortest stretch in which every check is measured, as the detectors show it. A qubit waits if it
    holds a state that is used later, unless the circuit treats it as a noiseless reference.

    Args:
        circuit: A memory, with or without noise.
        wait_qubits: The qubits that wait, in place of those that are found.
        wait_tag: Each instruction with this tag marks a wait, and no other is looked for. The tag "qectempo-wait"
            always does. A tagged `I` gate also lists the qubits that wait there.

    Returns:
        The number of rounds and waits, and the role of each qubit.

    Raises:
        InputError: If the circuit leaves any of that in doubt. The message names the way to settle it.

    Examples:
        >>> find_rounds(stim.Circuit.generated("repetition_code:memory", distance=3, rounds=7))
        Rounds(count=7, data=(0, 2, 4), ancillas=(1, 3))
    """
    circuit = as_circuit(circuit)
    return WaitPlan(circuit, wait_qubits=wait_qubits, wait_tag=wait_tag).rounds


@dataclass(frozen=True, kw_only=True)
class Waiting(Options):
    """Where a circuit of your own waits, and where it lies on a chip.

    Attributes:
        wait_qubits: The qubits that wait. The default is those that hold a state.
        wait_tag: A Stim tag that marks the place of each wait. The default is qectempo-wait, where a circuit has it.
        qubit_map: With a calibration: the chip's qubit for each index of the circuit, as 0=12; or "same".
        medians: Give every qubit the calibration's medians, and not its own values.
    """

    HEADING = "Where your circuit waits"

    wait_qubits: Collection[int] | None = None
    wait_tag: str | None = None
    qubit_map: QubitMap | None = None
    medians: bool = False

    def plan(self, circuit: stim.Circuit) -> WaitPlan:
        """Finds the waits of a circuit.

        Args:
            circuit: A memory.

        Returns:
            Where they go, and on which qubits.
        """
        return WaitPlan(circuit, wait_qubits=self.wait_qubits, wait_tag=self.wait_tag)
