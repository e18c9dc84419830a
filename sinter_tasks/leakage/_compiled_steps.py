"""The inner loop of the simulator. Each 64-bit word holds one bit of 64 shots.

The first word of every row belongs to shots with no noise, whose detectors are the reference.
"""

import math
from typing import NamedTuple

import numpy as np

from qectempo.sinter_tasks.compiling import compiled, helper, record
from qectempo.sinter_tasks.error_models import Array

from ._sites import CASE_BITS, SHOT_BITS
from ._steps import (
    DETECTOR,
    GATE,
    HERALD,
    LEAK,
    MEASUREMENT,
    MISREAD,
    OBSERVABLE,
    PAULI,
    REMOVAL,
    RESET,
    ROTATION,
    SEEP,
    WORD,
)

STEP = record("kind", "first_target", "end_target", "first_case", "end_case", "source")
_MOST_ONE_QUBIT_CASES = 4
_TOSSES_PER_TARGET = 3
_ALL_SHOTS = np.uint64(2**WORD - 1)
# SplitMix64, of Steele, Lea and Flood (2014).
_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_MULTIPLIERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


class Program(NamedTuple):
    """The steps of one piece, as arrays."""

    steps: Array
    axes: Array  # A row for each step.
    targets: Array
    cases: Array  # For each noise, the running sum of the probabilities of its cases.


class State(NamedTuple):
    """A batch of shots, part of the way through a circuit."""

    values: Array  # By qubit, axis and word.
    leaked: Array  # By qubit and word.
    records: Array  # The last results of the pieces before, and then those of this piece.
    observables: Array
    faults: Array  # For each source of noise and each shot, how many there have been.
    random: Array  # One word, the state of the generator.
    shares_coins: bool  # Whether all shots toss the same coins.


@helper
def _mixed(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * _MULTIPLIERS[0]
    word = (word ^ (word >> np.uint64(27))) * _MULTIPLIERS[1]
    return word ^ (word >> np.uint64(31))


@helper
def _random_word(random: Array) -> np.uint64:
    random[0] += _INCREMENT
    return _mixed(random[0])


@helper
def _coins(state: State, place: int, toss: int) -> np.uint64:
    """A coin for each of 64 shots. If they share it, it depends only on its target's place in the program."""
    if not state.shares_coins:
        return _random_word(state.random)
    word = _mixed(state.random[0] + np.uint64(_TOSSES_PER_TARGET * place + toss) * _INCREMENT)
    return _ALL_SHOTS * (word >> np.uint64(WORD - 1))


@helper
def _uniform(random: Array) -> float:
    """Above 0, and below 1."""
    return (float(np.int64(_random_word(random) >> np.uint64(12))) + 0.5) * 2.0**-52


@helper
def _depolarize(state: State, qubit: int, place: int, word: int, shots: np.uint64) -> None:
    for axis in range(3):
        state.values[qubit, axis, word] ^= shots & _coins(state, place, axis)


@helper
def _forget_other_axes(state: State, qubit: int, place: int, axis: int) -> None:
    one, other = state.values[qubit, (axis + 1) % 3], state.values[qubit, (axis + 2) % 3]
    for word in range(len(one)):
        one[word] = other[word] = _coins(state, place, 0)  # The circuit uses only one of the two.


@helper
def _rotate(state: State, qubit: int, axes: Array) -> None:
    values = state.values[qubit]
    x_sign, y_sign, z_sign = (
        _ALL_SHOTS * np.uint64(axes[3]),
        _ALL_SHOTS * np.uint64(axes[4]),
        _ALL_SHOTS * np.uint64(axes[5]),
    )
    for word in range(values.shape[1]):
        x, y, z = values[0, word] ^ x_sign, values[1, word] ^ y_sign, values[2, word] ^ z_sign
        values[axes[0], word], values[axes[1], word], values[axes[2], word] = x, y, z


@helper
def _kick(state: State, control: int, control_axis: int, target: int, target_axis: int) -> None:
    """One half of a controlled gate: where the control's value is 1, the target gets the Pauli of its axis."""
    values, one, other = state.values[control, control_axis], state.leaked[control], state.leaked[target]
    first, second = state.values[target, (target_axis + 1) % 3], state.values[target, (target_axis + 2) % 3]
    for word in range(len(values)):
        shots = values[word] & ~(one[word] | other[word])
        first[word] ^= shots
        second[word] ^= shots


@helper
def _gate(state: State, first: int, second: int, place: int, axes: Array, scrambles: bool) -> None:
    _kick(state, first, axes[0], second, axes[1])
    _kick(state, second, axes[1], first, axes[0])
    for word in range(state.leaked.shape[1] if scrambles else 0):
        if state.leaked[first, word]:
            _depolarize(state, second, place + 1, word, state.leaked[first, word])
        if state.leaked[second, word]:
            _depolarize(state, first, place, word, state.leaked[second, word])


@helper
def _pauli(state: State, qubit: int, pauli: int, word: int, shot: np.uint64) -> None:
    """Stim numbers I, X, Y and Z from 0. Each of the last three flips the values on the other two axes."""
    if pauli:
        state.values[qubit, pauli % 3, word] ^= shot
        state.values[qubit, (pauli + 1) % 3, word] ^= shot


@helper
def _fault(state: State, program: Program, number: int, recorded: int, place: int, case: int, shot: int) -> None:
    """Applies one case of a step's noise to one shot, at the target that has this place in the program."""
    step, qubit = program.steps[number], program.targets[place]
    word, bit = 1 + shot // WORD, np.uint64(1) << np.uint64(shot % WORD)
    result = recorded - step.end_target + place
    if step.kind == SEEP:
        _depolarize(state, qubit, place, word, bit & state.leaked[qubit, word])
        state.leaked[qubit, word] &= ~bit
        return
    state.faults[step.source, shot] += 1
    if step.kind == LEAK:
        state.leaked[qubit, word] |= bit
    elif step.kind == MISREAD:
        state.records[result, word] ^= bit & ~state.leaked[qubit, word]
    elif step.kind == HERALD:
        state.records[result, word] ^= bit
        _pauli(state, qubit, case, word, bit)
    elif step.end_case - step.first_case > _MOST_ONE_QUBIT_CASES:
        _pauli(state, program.targets[place + 1], (case + 1) % 4, word, bit)
        _pauli(state, qubit, (case + 1) // 4, word, bit)
    else:
        _pauli(state, qubit, case + 1, word, bit)


@helper
def _noise(state: State, program: Program, number: int, recorded: int) -> None:
    """Skips from one fault to the next, through all the shots of one target after another."""
    step, shots = program.steps[number], state.faults.shape[1]
    cases = program.cases[step.first_case : step.end_case]
    total, longest_gap = cases[-1], shots * (step.end_target - step.first_target)
    if total <= 0:
        return
    width = 2 if len(cases) > _MOST_ONE_QUBIT_CASES else 1
    mean_gap = -1 / math.log1p(-total) if total < 1 else 0.0
    place, shot = int(step.first_target), -1
    while True:
        shot += 1 + int(min(-math.log(_uniform(state.random)) * mean_gap, longest_gap))
        while shot >= shots:
            place, shot = place + width, shot - shots
        if place >= step.end_target:
            return
        drawn, case = _uniform(state.random) * total if len(cases) > 1 else 0.0, 0
        for k in range(len(cases) - 1):
            case += cases[k] <= drawn
        _fault(state, program, number, recorded, place, case, shot)


@helper
def _replay(state: State, program: Program, number: int, recorded: int, given: Array, done: int) -> int:
    """Applies the given faults of one step, which follow those that are done. Returns how many are done then."""
    while done < len(given) and given[done] >> (SHOT_BITS + CASE_BITS) < program.steps[number].end_target:
        site, shot = divmod(given[done], 2**SHOT_BITS)
        _fault(state, program, number, recorded, site >> CASE_BITS, site % 2**CASE_BITS, shot)
        done += 1
    return done


@helper
def _add_parity(state: State, lookbacks: Array, recorded: int, row: Array) -> None:
    """Adds the parity of some results to a row of noisy shots, less what it is without noise."""
    for lookback in lookbacks:
        results = state.records[recorded - lookback]
        reference = _ALL_SHOTS * (results[0] & np.uint64(1))
        for word in range(len(row)):
            row[word] ^= results[1 + word] ^ reference


@compiled
def run_piece(
    program: Program, state: State, recorded: int, scrambles: bool, given: Array, events: Array, flags: Array
) -> None:
    """Runs a piece after so many records, and writes a row for each of its detectors and each of its flags.

    `given` has faults in rising order, each as the code of a site plus its shot. With shared coins there are no others.
    """
    detector = flag = replayed = 0
    words = state.leaked.shape[1]
    for number in range(len(program.steps)):
        step, axes = program.steps[number], program.axes[number]
        kind, targets = step.kind, program.targets[step.first_target : step.end_target]
        if kind == HERALD:
            for _ in targets:
                for word in range(words):
                    state.records[recorded, word] = 0
                for word in range(words - 1):
                    flags[flag, word] = 0
                recorded, flag = recorded + 1, flag + 1
        if kind in (PAULI, MISREAD, HERALD, LEAK, SEEP):
            replayed = _replay(state, program, number, recorded, given, replayed)
            if not state.shares_coins:
                _noise(state, program, number, recorded)
        elif kind == GATE:
            for k in range(0, len(targets), 2):
                _gate(state, targets[k], targets[k + 1], step.first_target + k, axes, scrambles)
        elif kind == DETECTOR:
            for word in range(words - 1):
                events[detector, word] = 0
            _add_parity(state, targets, recorded, events[detector])
            detector += 1
        elif kind == OBSERVABLE:
            _add_parity(state, targets, recorded, state.observables[axes[0]])
        elif kind == ROTATION:
            for qubit in targets:
                _rotate(state, qubit, axes)
        else:
            for place in range(step.first_target, step.end_target):
                qubit = program.targets[place]
                leaked, values = state.leaked[qubit], state.values[qubit, axes[0]]
                if kind != RESET:
                    for word in range(words - 1):
                        flags[flag, word] = leaked[1 + word]
                    flag += 1
                for word in range(words):
                    if kind == MEASUREMENT:
                        state.records[recorded, word] = (values[word] | leaked[word]) ^ (
                            _ALL_SHOTS * np.uint64(axes[1])
                        )
                    elif kind == RESET:
                        values[word] = leaked[word] = 0
                    elif leaked[word]:
                        _depolarize(state, qubit, place, word, leaked[word])
                        leaked[word] = 0
                recorded += kind == MEASUREMENT
                if kind != REMOVAL:
                    _forget_other_axes(state, qubit, place, axes[0])
