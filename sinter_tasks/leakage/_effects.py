"""Which detectors a leaked qubit flips, and how likely that is: on average, or once a flag has shown it.

To leave out a gate is to set the leaked qubit's value on the gate's axis to 0, and so to flip it half of the time.
It then stays 0 until a gate on another axis comes between. Each such flip is an edge of the matching graph. A flag
does not say when its qubit leaked, so each edge gets the probability that the qubit had leaked by then.

Without a flag, those edges would count one leak as many independent errors of the data, and mislead the matching. A
leak is then one such error, and each later flip comes with the one before it, which makes two errors of readout.
"""

import collections
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import stim

from ._steps import (
    AXES,
    DETECTOR,
    GATE,
    HERALD,
    LEAK,
    MEASUREMENT,
    MISREAD,
    OBSERVABLE,
    REMOVAL,
    RESET,
    ROTATION,
    SEEP,
    LeakyCircuit,
    Step,
)

Effect = frozenset[int]  # The detectors that flip, and -1 - k for observable k.
Flips = dict[Effect, float]  # The probability of each.
_NOTHING: Effect = frozenset()
_NO_AXIS = -1
_NEGLIGIBLE = 1e-100
Summable = TypeVar("Summable", Effect, int)


class Succession(NamedTuple):
    """The effect of a leaked qubit's flip, and that of its last flip on the same axis, if it had one."""

    earlier: Effect
    effect: Effect


def _result_effects(steps: Sequence[Step], effect_of: Callable[[int], Summable], nothing: Summable) -> list[Summable]:
    """For each measurement, what a flip of its result flips."""
    effects: list[Summable] = []
    detector = 0
    for step in steps:
        if step.kind in (MEASUREMENT, HERALD):
            effects += [nothing] * len(step.targets)
        elif step.kind in (DETECTOR, OBSERVABLE):
            own = effect_of(detector if step.kind == DETECTOR else -1 - step.axes[0])
            detector += step.kind == DETECTOR
            for lookback in step.targets:
                effects[-lookback] ^= own
    return effects


def sensitivities(
    steps: Sequence[Step], qubits: int, kinds: Container[int], effect_of: Callable[[int], Summable], nothing: Summable
) -> list[tuple[Summable, Sequence[Summable]]]:
    """For each qubit of each step of these kinds, in their order: what it flips.

    That is the effect of a flip of the value or the result that the step reads, and that of a flip on each axis just
    after it. Effects add by XOR, and `effect_of` gives that of a detector, or of observable k as -1 - k.
    """
    results, no_flips = _result_effects(steps, effect_of, nothing), (nothing,) * len(AXES)
    later = [list(no_flips) for _ in range(qubits)]
    found: list[tuple[Summable, Sequence[Summable]]] = []
    for kind, targets, axes, *_ in reversed(steps):
        own: list[tuple[Summable, Sequence[Summable]]] = []
        if kind == GATE:
            first_axis, second_axis = axes
            for index in range(len(targets) - 2, -1, -2):
                first, second = later[targets[index]], later[targets[index + 1]]
                after_first, after_second = tuple(first), tuple(second)
                first[first_axis] ^= second[second_axis - 1] ^ second[second_axis - 2]
                second[second_axis] ^= first[first_axis - 1] ^ first[first_axis - 2]
                own += (second[second_axis], after_second), (first[first_axis], after_first)
        elif kind == ROTATION:
            for qubit in reversed(targets):
                later[qubit] = [later[qubit][axes[0]], later[qubit][axes[1]], later[qubit][axes[2]]]
        elif kind == RESET:
            for qubit in targets:
                later[qubit] = list(no_flips)
        elif kind == MEASUREMENT:
            for qubit in reversed(targets):
                own.append((results.pop(), no_flips))
                later[qubit][axes[0]] ^= own[-1][0]
        elif kind == HERALD:
            own = [(results.pop(), tuple(later[qubit])) for qubit in reversed(targets)]
        elif kind == MISREAD:
            own = [(result, no_flips) for result in reversed(results[-len(targets) :])]
        elif kind in kinds:
            own = [(nothing, tuple(later[qubit])) for qubit in reversed(targets)]
        if kind in kinds:
            found += own
    return found[::-1]


@dataclass
class _Qubit:
    """What is known of one qubit, part of the way through a circuit.

    Probabilities that are kept for later are divided by `staying`, so that seepage need not update them.

    Attributes:
        leaked: The probability that it is leaked, and that no flag has said so yet.
        since_gate: The part of that from after its last gate.
        axis: That of its last gate.
        staying: The probability that a leak from the start would not have seeped back yet.
        latest: For each axis: the parts of `leaked` that have been randomised on it, by their latest effect.
        unseen: The flips that `leaked` has caused so far, each with its probability and with `staying` at that time.
        flagged: If it was flagged before and not restored since: that flag's flips.
    """

    leaked: float = 0
    since_gate: float = 0
    axis: int = _NO_AXIS
    staying: float = 1
    latest: list[Flips] = field(default_factory=lambda: [{} for _ in AXES])
    unseen: list[tuple[Succession, float, float]] = field(default_factory=list)
    flagged: Flips | None = None

    def successions(self, axis: int, effect: Effect) -> Iterator[tuple[Succession, float]]:
        """The probabilities that a leak gives this effect on this axis, after each other one or after none."""
        first = self.leaked
        for earlier, probability in self.latest[axis].items():
            yield Succession(earlier, effect), probability * self.staying / 2
            first -= probability * self.staying
        yield Succession(_NOTHING, effect), max(0.0, first) / 2


class LeakageEffects(NamedTuple):
    """The flips that leakage causes.

    Attributes:
        unflagged: The probability of each that no flag announces.
        by_flag: For each qubit of each measurement and removal: those that it causes if it is found leaked.
    """

    unflagged: dict[Succession, float]
    by_flag: list[Flips]


class _Forward:
    """Follows the probability that each qubit is leaked."""

    def __init__(self, circuit: LeakyCircuit, *, has_flags: bool) -> None:
        self._has_flags, self._scrambles = has_flags, circuit.settings.scrambles
        self._qubits = [_Qubit() for _ in range(circuit.qubits)]
        self.effects = LeakageEffects(collections.defaultdict(float), [])

    def _randomise(self, qubit: _Qubit, axis: int, effect: Effect) -> None:
        """If the qubit is leaked, its value on this axis flips half the time."""
        if qubit.leaked:
            qubit.unseen += [(*each, qubit.staying) for each in qubit.successions(axis, effect)]
            qubit.latest[axis] = {effect: qubit.leaked / qubit.staying}
        if qubit.flagged is not None:
            qubit.flagged[effect] += qubit.staying / 2

    def _randomise_if_new(self, qubit: _Qubit, axis: int, effect: Effect) -> None:
        """The same if it has leaked since its last gate."""
        if qubit.since_gate:
            qubit.unseen.append((Succession(_NOTHING, effect), qubit.since_gate / 2, qubit.staying))
            qubit.latest[axis][effect] = qubit.latest[axis].get(effect, 0) + qubit.since_gate / qubit.staying

    def _scramble(self, qubit: _Qubit, partner_effects: Sequence[Effect]) -> None:
        for effect in filter(None, partner_effects):
            if qubit.leaked:
                qubit.unseen.append((Succession(_NOTHING, effect), qubit.leaked / 2, qubit.staying))
            if qubit.flagged is not None:
                qubit.flagged[effect] += qubit.staying / 2

    def _add_unflagged(self, succession: Succession, probability: float) -> None:
        """The errors of readout that a later flip stands for add nothing where the ancillas are scrambled anyway."""
        if probability > 0 and not (succession.earlier and self._scrambles):
            self.effects.unflagged[succession] += probability

    def _settle(self, qubit: _Qubit, flag: Flips | None) -> None:
        """Gives a flag the flips of the leaks that it would show. The others stay unflagged."""
        for succession, probability, staying in qubit.unseen:
            shown = 0.0
            if flag is not None and qubit.leaked:
                shown = probability * (qubit.staying / staying)
                flag[succession.effect] += shown / qubit.leaked
            self._add_unflagged(succession, probability - shown)
        qubit.__dict__.update(vars(_Qubit()))

    def _look(self, qubit: _Qubit, *, restores: bool) -> None:
        flag: Flips = collections.defaultdict(float)
        self.effects.by_flag.append(flag)
        can_be_leaked = qubit.leaked or qubit.flagged is not None
        if self._has_flags or restores:
            self._settle(qubit, flag if self._has_flags else None)
        if self._has_flags and can_be_leaked and not restores:
            qubit.flagged = flag
        qubit.axis = _NO_AXIS

    def _seep(self, qubit: _Qubit, probability: float, effects: Sequence[Effect]) -> None:
        for axis, effect in enumerate(effects if qubit.leaked else ()):
            for succession, if_returned in qubit.successions(axis, effect):
                self._add_unflagged(succession, probability * if_returned)
        if qubit.staying * (1 - probability) < _NEGLIGIBLE:
            self._settle(qubit, None)
            return
        qubit.leaked *= 1 - probability
        qubit.since_gate *= 1 - probability
        qubit.staying *= 1 - probability

    def _gate(self, step: Step, flips: Iterator[tuple[Effect, Sequence[Effect]]]) -> None:
        for index in range(0, len(step.targets), 2):
            both = next(flips), next(flips)
            for side, axis in enumerate(step.axes):
                qubit = self._qubits[step.targets[index + side]]
                randomise = self._randomise_if_new if qubit.axis == axis else self._randomise
                randomise(qubit, axis, both[side][0])
                if self._scrambles:
                    self._scramble(qubit, both[1 - side][1])
                qubit.axis, qubit.since_gate = axis, 0

    def run(self, steps: Sequence[Step]) -> None:
        kinds = GATE, MEASUREMENT, SEEP, REMOVAL
        flips = iter(sensitivities(steps, len(self._qubits), kinds, lambda each: frozenset([each]), _NOTHING))
        for step in steps:
            if step.kind == GATE:
                self._gate(step, flips)
            if step.kind == HERALD:
                self.effects.by_flag.extend({} for _ in step.targets)
            if step.kind not in (LEAK, ROTATION, RESET, SEEP, MEASUREMENT, REMOVAL):
                continue
            for qubit in map(self._qubits.__getitem__, step.targets):
                if step.kind == LEAK:
                    added = (1 - qubit.leaked) * step.cases[0]
                    qubit.leaked, qubit.since_gate = qubit.leaked + added, qubit.since_gate + added
                elif step.kind == ROTATION:
                    qubit.axis = _NO_AXIS if qubit.axis == _NO_AXIS else step.axes[qubit.axis]
                    qubit.latest = [qubit.latest[step.axes.index(axis)] for axis in range(len(AXES))]
                elif step.kind == RESET:
                    self._settle(qubit, None)
                elif step.kind == SEEP:
                    self._seep(qubit, step.cases[0], next(flips)[1])
                elif step.kind == MEASUREMENT:
                    self._randomise(qubit, step.axes[0], next(flips)[0])
                    self._look(qubit, restores=False)
                else:
                    for axis, effect in enumerate(next(flips)[1]):
                        self._randomise(qubit, axis, effect)
                    self._look(qubit, restores=True)
        for qubit in self._qubits:
            self._settle(qubit, None)


def leakage_effects(circuit: LeakyCircuit, turns: int, *, has_flags: bool) -> LeakageEffects:
    """Those in the circuit with so many turns of its loop."""
    forward = _Forward(circuit, has_flags=has_flags)
    forward.run(circuit.steps(turns))
    return forward.effects


def leakage_events(circuit: stim.Circuit) -> float:
    """The mean number of detection events that a circuit's leakage causes in a shot, to first order."""
    leaky = LeakyCircuit(circuit)
    flips = leakage_effects(leaky, leaky.turns, has_flags=False).unflagged
    return sum(probability * sum(each >= 0 for each in effect) for (_, effect), probability in flips.items())
