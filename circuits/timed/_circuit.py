"""The parts of a timed circuit. They hold no probability and no `rec` offset, so any noise or format can follow."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from qectempo.circuits.codes import Code, Place
from qectempo.circuits.timing import EVERY_CHECK, Pattern, Stretch

ANCILLAS, DATA = "ancillas", "data"  # The names of a memory's two readouts.


@dataclass(frozen=True, kw_only=True)
class Durations:
    """How long the parts of a round take, in any one unit. The readout takes what the others leave of the cycle.

    Attributes:
        cycle: A round with no wait.
        one_qubit: A layer of one-qubit gates.
        two_qubit: A layer of two-qubit gates.
        reset: A layer of resets.
    """

    cycle: float
    one_qubit: float = 0
    two_qubit: float = 0
    reset: float = 0


class Gate(NamedTuple):
    """One kind of gate on some qubits.

    Attributes:
        name: As Stim has it.
        qubits: Their indices in the code's `places`. A two-qubit gate lists one pair after another.
    """

    name: str
    qubits: tuple[int, ...]


class Result(NamedTuple):
    """The name of one measurement's result.

    Attributes:
        readout: The name of the readout that it is in.
        position: Its place among that readout's qubits.
        age: 0 for the latest readout of that name, 1 for the one before, and so on.
    """

    readout: str
    position: int
    age: int = 0


class Detector(NamedTuple):
    """Results whose parity is 0 without noise.

    Attributes:
        place: The coordinates of its check.
    """

    place: Place
    results: tuple[Result, ...]


@dataclass(frozen=True, eq=False)
class Layer:
    """Gates that run at the same time. Layers are shared between rounds, and compare by identity.

    Attributes:
        gates: No qubit is in two of them. A gate with no qubits is one for which all of them idle.
        duration: How long it takes.
        readout: If it measures, the name of its results.
        detectors: Those that it completes.
        observables: For each logical observable that it completes, the results whose parity that is.
    """

    gates: tuple[Gate, ...]
    duration: float
    readout: str | None = None
    detectors: tuple[Detector, ...] = ()
    observables: tuple[tuple[Result, ...], ...] = ()


class Wait(NamedTuple):
    """The layer in which nothing is done.

    Attributes:
        qubits: Those that hold a state through it.
        duration: The interval less the cycle.
    """

    qubits: tuple[int, ...]
    duration: float


class RoundBlock(NamedTuple):
    """Equal rounds in a row, each of which is a wait and then the layers of a cycle.

    Attributes:
        rounds: How many.
        stretch: The part of the schedule that they belong to.
    """

    rounds: int
    wait: Wait
    cycle: tuple[Layer, ...]
    stretch: Stretch


@dataclass(frozen=True, kw_only=True)
class TimedCircuit:
    """A noiseless memory, as layers with durations.

    Attributes:
        code: The code, whose `places` number the qubits.
        start: The layers that prepare the state.
        blocks: The rounds.
        end: The layers that read the data out.
        pattern: The kinds of check that each round measures, repeated. With more than one, each block is one round.
    """

    code: Code
    start: tuple[Layer, ...]
    blocks: tuple[RoundBlock, ...]
    end: tuple[Layer, ...]
    pattern: Pattern = EVERY_CHECK

    def layers(self) -> Iterator[Layer | Wait]:
        """Unrolls it.

        Returns:
            Every layer and wait, in the order in which they run.
        """
        yield from self.start
        for block in self.blocks:
            for _ in range(block.rounds):
                yield block.wait
                yield from block.cycle
        yield from self.end
