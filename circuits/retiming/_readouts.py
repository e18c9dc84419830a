"""The readouts of a circuit: the times at which it stops entangling qubits, and measures some."""

import collections
from dataclasses import dataclass, field

from ._program import Step


@dataclass(eq=False)
class Readout:
    """Some gates, and the measurements that follow them before the next entangling gate.

    A round has one readout, or several if it reuses its ancillas or has flags.

    Attributes:
        gates: The groups of qubits that are entangled, or whose product is measured.
        measured: The qubits that are measured one by one.
        results: The indices of its measurement results.
        first_step: The index of its first measurement among the steps, and `last_step` that of its last.
        weight: How many readouts it stands for, in a long loop.
        uses_ancilla: Whether a gate meets a qubit that was reset or measured since that qubit's last gate.
        reads_gates: Whether a qubit is measured that has been in a gate since it was last reset or measured.
        unread: The qubits that have been in a gate since they were last reset or measured, once it is over.
        has_products: Whether it measures a product of several qubits directly, as MPP does.
        has_noisy_products: Whether such a measurement can report the wrong result.
        is_noisy: Whether there is any noise from its first gate up to that of the next readout.
    """

    gates: list[tuple[int, ...]] = field(default_factory=list)
    measured: set[int] = field(default_factory=set)
    results: list[int] = field(default_factory=list)
    first_step: int = -1
    last_step: int = -1
    weight: int = 1
    uses_ancilla: bool = False
    reads_gates: bool = False
    unread: frozenset[int] = frozenset()
    has_products: bool = False
    has_noisy_products: bool = False
    is_noisy: bool = False

    def extend(self, rest: "Readout") -> None:
        """Takes in the readout that finishes its checks."""
        self.gates += rest.gates
        self.measured |= rest.measured
        self.results += rest.results
        self.last_step, self.unread = rest.last_step, rest.unread
        self.is_noisy |= rest.is_noisy


@dataclass(frozen=True)
class Detector:
    """A detector's coordinates, and the readout of its last measurement."""

    coordinates: list[float]
    readout: int | None


def _all_readouts(steps: list[Step]) -> list[Readout]:
    readouts = [Readout()]
    entangled: set[int] = set()  # The qubits that have been in a gate since they were last reset or measured.
    for index, step in enumerate(steps):
        action = step.action
        if action.joined and readouts[-1].results:
            readouts[-1].unread = frozenset(entangled)
            readouts.append(Readout())
        readout = readouts[-1]
        if action.joined:
            readout.gates += [tuple(sorted(group)) for group in action.joined]
            readout.uses_ancilla |= not action.entangled <= entangled
            entangled |= action.entangled
        exchange(entangled, action.swapped)
        readout.is_noisy |= bool(action.noisy)
        if action.readouts:
            if not readout.results:
                readout.first_step, readout.weight = index, step.weight
            readout.results += range(step.record, step.record + len(action.readouts))
            readout.last_step = index
            readout.measured |= action.measured
            readout.reads_gates |= not entangled.isdisjoint(action.measured)
            readout.has_products |= bool(action.joined)
            readout.has_noisy_products |= bool(action.joined and action.noisy)
        entangled -= action.measured | action.reset
    return _joined([readout for readout in readouts if readout.results])


def _joined(readouts: list[Readout]) -> list[Readout]:
    """Joins staggered readouts, in which some ancillas are measured while others still have their last gates."""
    times_measured = collections.Counter(qubit for readout in readouts for qubit in readout.measured)
    ancillas = {qubit for qubit, count in times_measured.items() if count > 1}
    joined = readouts[:1]
    for readout in readouts[1:]:
        begins_checks = readout.uses_ancilla or readout.has_products
        finishes_checks = not joined[-1].unread.isdisjoint(readout.measured & ancillas)
        if finishes_checks and not begins_checks:
            joined[-1].extend(readout)
        else:
            joined.append(readout)
    return joined


def exchange(qubits: set[int], pairs: tuple[tuple[int, ...], ...]) -> None:
    """Moves membership of a set along with the states that SWAP gates move."""
    for a, b in pairs:
        if (a in qubits) != (b in qubits):
            qubits ^= {a, b}


def _only_unfolds(readouts: list[Readout]) -> bool:
    """Whether the last gates just undo some of the round before, as a mid-out circuit does before reading its data."""
    last, before = (collections.Counter(readout.gates) for readout in (readouts[-1], readouts[-2]))
    return last < before and all(collections.Counter(readout.gates) != last for readout in readouts[1:-1])


def _without_noiseless_ends(checking: list[int], readouts: list[Readout]) -> list[int]:
    """Leaves out perfect readouts at either end, unless they have the gates of a noisy round."""
    noisy_gates = {tuple(sorted(readouts[k].gates)) for k in checking if readouts[k].is_noisy}
    like_a_round = [k for k in checking if tuple(sorted(readouts[k].gates)) in noisy_gates]
    if len(like_a_round) < 2:
        return checking
    return [k for k in checking if like_a_round[0] <= k <= like_a_round[-1]]


def syndrome_readouts(steps: list[Step]) -> list[Readout]:
    """The readouts from the first that measures checks to the last.

    That leaves out a heralded start, a perfect MPP or helper qubit at either end, and a final decoding of the data.
    """
    readouts = _all_readouts(steps)
    checking = [k for k, r in enumerate(readouts) if r.uses_ancilla and r.reads_gates and not r.has_products]
    checking = _without_noiseless_ends(checking, readouts)
    if len(checking) > 2 and _only_unfolds([readouts[k] for k in checking]):
        checking.pop()
    by_products = [k for k, r in enumerate(readouts) if r.has_noisy_products]
    if len(checking) < 2 and len(by_products) >= 2:
        checking = by_products
    return readouts[checking[0] : checking[-1] + 1] if checking else []


def detectors(steps: list[Step], readouts: list[Readout]) -> list[Detector]:
    """Each detector that is followed. One that ends before or after `readouts` has None for its readout."""
    owner = {result: k for k, readout in enumerate(readouts) for result in readout.results}
    shift: list[float] = []
    found = []
    for step in steps:
        op = step.action.op
        if op.name == "SHIFT_COORDS":
            shift += [0.0] * (len(op.gate_args_copy()) - len(shift))
            for axis, amount in enumerate(op.gate_args_copy()):
                shift[axis] += amount
        elif op.name == "DETECTOR":
            place = [x + sum(shift[axis : axis + 1]) for axis, x in enumerate(op.gate_args_copy())]
            found.append(Detector(place, owner.get(max(step.records(), default=-1))))
    return found
