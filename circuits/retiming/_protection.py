"""Which basis someone's memory protects, from the logical operator that it holds while it waits."""

import collections
import itertools
from dataclasses import dataclass

import stim

from qectempo.circuits.devices import Coherence

from ._wait_plan import WaitPlan

_PROBED_WAITS = 6  # Enough for a circuit whose basis turns with a period of 2 or 3 rounds.
_MARK = "qectempo-probe"


@dataclass(frozen=True)
class Protection:
    """The logical operators of a memory during its first waits.

    Attributes:
        paulis: How often X, Y and Z stand on a waiting qubit in those operators.
        operators: Each observable during the first wait, on the waiting qubits.
    """

    paulis: collections.Counter[str]
    operators: tuple[stim.PauliString, ...]

    @property
    def basis(self) -> str | None:
        """The basis: "X", "Z" or "both". None if the operators mix the Paulis, as those of an XZZX code do."""
        if self.operators and all(self._has_partner(operator) for operator in self.operators):
            return "both"
        letters = list(+self.paulis)
        return letters[0] if letters in (["X"], ["Z"]) else None

    def _has_partner(self, operator: stim.PauliString) -> bool:
        return any(not operator.commutes(other) for other in self.operators)

    def is_conjugate_to(self, other: "Protection") -> bool:
        """Whether the two memories keep different bases."""
        if {self.basis, other.basis} == {"X", "Z"}:
            return True
        return bool(self.operators) and all(other._has_partner(operator) for operator in self.operators)

    def unseen_share(self, coherence: Coherence, wait: float) -> float:
        """The share of a wait's harmful faults that would hit the other basis, and so are never counted."""
        if self.basis == "both" or not self.paulis.total():
            return 0.0
        p_x, p_y, p_z = coherence.twirl(wait)
        # How fast X or Y faults come, and Y or Z faults.
        flips_z, flips_x = (1 / coherence.t1, 1 / coherence.t2) if coherence.is_exponential else (p_x + p_y, p_y + p_z)
        x, y, z = (self.paulis[letter] for letter in "XYZ")
        seen = (x + y) * flips_x + z * flips_z
        unseen = x * flips_z + y * (flips_x + flips_z) / 2 + z * flips_x
        return unseen / (seen + unseen) if unseen else 0.0


def _only_marked_ticks(circuit: stim.Circuit) -> stim.Circuit:
    result = stim.Circuit()
    for op in circuit:
        if isinstance(op, stim.CircuitRepeatBlock):
            result.append(stim.CircuitRepeatBlock(op.repeat_count, _only_marked_ticks(op.body_copy())))
        elif op.name != "TICK" or op.tag == _MARK:
            result.append(op)
    return result


def find_protection(plan: WaitPlan) -> Protection:
    """Follows each observable back to the first waits."""
    marked = _only_marked_ticks(plan.insert(lambda _: stim.Circuit(f"TICK[{_MARK}]")).without_noise())
    ticks = range(min(marked.num_ticks, _PROBED_WAITS))
    regions = marked.detecting_regions(targets=["L"], ticks=ticks, ignore_anticommutation_errors=True)
    paulis: collections.Counter[str] = collections.Counter()
    operators = []
    for region, tick in itertools.product(regions.values(), ticks):
        whole = region.get(tick, stim.PauliString(marked.num_qubits))
        operator = stim.PauliString(marked.num_qubits)
        for qubit in plan.rounds.waiting:
            operator[qubit] = whole[qubit]
        paulis.update({letter: len(operator.pauli_indices(letter)) for letter in "XYZ"})
        if tick == 0:
            operators.append(operator)
    return Protection(paulis, tuple(operators))


def stores_a_state(plan: WaitPlan) -> bool:
    """Whether errors during the waits can flip an observable unseen. In a stability experiment they cannot."""
    marked = plan.insert(lambda qubits: stim.Circuit(f"I[{_MARK}] {' '.join(map(str, qubits))}")).without_noise()
    noisy = stim.Circuit(str(marked).replace(f"I[{_MARK}]", "DEPOLARIZE1(0.01)"))
    model = noisy.detector_error_model(flatten_loops=True)
    # Gaussian elimination over bit masks, in which the observables are the lowest bits.
    observables = model.num_observables
    by_highest_bit: dict[int, int] = {}
    for error in (each for each in model if each.type == "error"):
        flips = sum(1 << (x.val + observables * x.is_relative_detector_id()) for x in error.targets_copy())
        while flips.bit_length() in by_highest_bit:
            flips ^= by_highest_bit[flips.bit_length()]
        if flips.bit_length() > observables:
            by_highest_bit[flips.bit_length()] = flips
        elif flips:
            return True
    return False
