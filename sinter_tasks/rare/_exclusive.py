"""What an error model gets wrong where the cases of a channel exclude each other.

Stim takes such cases for independent. That misjudges each case by up to about the channel's total probability. It also
lets two cases happen together, which they never do. Such a *spurious* pair can defeat a decoder that no real fault
defeats, so the estimate measures how much of its result comes from those pairs.
"""

import itertools
from collections.abc import Iterator, Sequence

import stim

from qectempo.circuits.codes import exclusive_channels, has_exact_model

SPURIOUS_TAG = "spurious"
_CHAIN = ("E", "ELSE_CORRELATED_ERROR")


def approximation(circuit: stim.Circuit) -> float:
    """By what fraction the error model may misjudge a fault, spurious pairs aside. It is 0 if the model is exact."""
    if has_exact_model(circuit):
        return 0.0
    return max((sum(op.gate_args_copy()) for op in exclusive_channels(circuit)), default=0)


def _pair_probabilities(cases: Sequence[float]) -> list[float]:
    """For each Pauli but the identity, the probability that two of the cases multiply to it.

    The cases are in Stim's order, from the identity on. In that order the index of a product is the XOR of the two.
    """
    pairs = [0.0] * len(cases)
    for first, second in itertools.combinations(range(len(cases)), 2):
        pairs[first ^ second] += cases[first] * cases[second]
    return pairs[1:]


def _pairs_of_channel(op: stim.CircuitInstruction) -> Iterator[stim.CircuitInstruction]:
    """The spurious pairs of a Pauli or heralded channel, as a channel. The heralds of a pair cancel."""
    cases, name = op.gate_args_copy(), "PAULI_CHANNEL_1"
    if op.name == "HERALDED_ERASE":
        pairs = _pair_probabilities([cases[0] / 4] * 4)
    elif op.name == "HERALDED_PAULI_CHANNEL_1":
        pairs = _pair_probabilities(cases)
    else:
        name, total = op.name, sum(cases)
        # A pair that only adds a little to one of the channel's own cases is covered by `approximation`.
        pairs = _pair_probabilities([0, *cases])
        pairs = [pair if pair > total * own else 0 for pair, own in zip(pairs, cases, strict=True)]
    if any(pairs) and not has_exact_model(_alone(op)):
        yield stim.CircuitInstruction(name, op.targets_copy(), pairs, tag=SPURIOUS_TAG)


def _alone(op: stim.CircuitInstruction) -> stim.Circuit:
    circuit = stim.Circuit()
    circuit.append(op)
    return circuit


def _pairs_of_chain(chain: Sequence[stim.CircuitInstruction]) -> Iterator[stim.CircuitInstruction]:
    """The spurious pairs of an E and the ELSE_CORRELATED_ERRORs after it."""
    cases, none_yet = [], 1.0
    for op in chain:
        (probability,) = op.gate_args_copy()
        cases.append((op.targets_copy(), none_yet * probability))
        none_yet *= 1 - probability
    for (first, p_first), (second, p_second) in itertools.combinations(cases, 2):
        yield stim.CircuitInstruction("E", first + second, [p_first * p_second], tag=SPURIOUS_TAG)


def with_spurious_pairs(circuit: stim.Circuit, has_exclusive_heralds: bool) -> stim.Circuit:
    """The circuit with each spurious pair added as a fault of its own, under `SPURIOUS_TAG`."""
    result = stim.Circuit()
    chain: list[stim.CircuitInstruction] = []
    for index, op in enumerate(circuit):
        if op.name != "ELSE_CORRELATED_ERROR":
            for pair in _pairs_of_chain(chain):
                result.append(pair)
            chain = []
        if isinstance(op, stim.CircuitRepeatBlock):
            result.append(
                stim.CircuitRepeatBlock(op.repeat_count, with_spurious_pairs(op.body_copy(), has_exclusive_heralds))
            )
            continue
        result += circuit[index : index + 1]  # This is many times faster than `append`.
        if op.name in _CHAIN:
            chain.append(op)
        elif op.name.startswith("PAULI_CHANNEL") or (op.name.startswith("HERALDED") and not has_exclusive_heralds):
            for pairs in _pairs_of_channel(op):
                result.append(pairs)
    for pair in _pairs_of_chain(chain):
        result.append(pair)
    return result
