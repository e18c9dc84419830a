"""Someone else's memory circuit, as a family of experiments that differ in their wait."""

import collections
import hashlib
import statistics
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import stim

from qectempo.circuits.codes import distance_bound, error_model, matching_distance
from qectempo.circuits.devices import Coherence, Device, Leakage
from qectempo.circuits.noise import has_leakage
from qectempo.circuits.records import RETIMED, to_terms
from qectempo.circuits.retiming import (
    MainLoop,
    Protection,
    Rounds,
    WaitPlan,
    decays_of,
    find_protection,
    has_heavy_ends,
    instructions,
    main_loop,
    stores_a_state,
    with_loop,
    with_noiseless_ends,
)
from qectempo.circuits.support import (
    MICROSECONDS,
    InputError,
    TimeUnit,
    as_circuit,
    as_time,
    check_count,
    check_kind,
    check_number,
    fingerprint,
)

from ._experiment import Experiment

_PROBED_ROUNDS = 8
_TRIED_LENGTHS = 4  # A memory of very few rounds may not show them clearly, so the next lengths are tried too.


def _graphlike_distance(circuit: stim.Circuit) -> int | None:
    """The fewest errors that flip an observable unseen, or None if matching cannot decode them."""
    if not circuit.num_observables:
        raise InputError("the circuit has no observable, so it can have no logical error; add an OBSERVABLE_INCLUDE.")
    if not error_model(circuit).num_errors:
        raise InputError("the circuit has no noise, so its rounds cost nothing: do not wait, or give a `device`.")
    try:
        return matching_distance(circuit)
    except ValueError:
        raise InputError("none of the circuit's noise can flip its observable; add its gates' noise.") from None


@dataclass(frozen=True)
class _Lengths:
    """The lengths that a loop allows: `fewest` rounds at `turns` turns, and any multiple of `step` rounds more."""

    loop: MainLoop
    turns: int
    fewest: int
    step: int

    def circuit(self, rounds: int) -> stim.Circuit:
        return self.loop.with_turns(self.turns + (rounds - self.fewest) // self.step * self.loop.stride)


@dataclass(frozen=True, kw_only=True, eq=False)
class UserCircuit:
    """Someone's noisy memory, with the times of their device.

    Attributes:
        circuit: The memory, with the noise of its gates and measurements.
        coherence: The decay of a typical qubit, in `unit`.
        cycle_time: The length of a round with no wait, in `unit`.
        unit: The unit of all its times.
        wait_qubits: The qubits that wait, in place of those that `find_rounds` finds.
        wait_tag: The tag that marks the place of each wait, as for `find_rounds`.
        stated_distance: Its distance. Where its errors do not decompose for matching, that is else searched for.
        qubit_coherences: Each waiting qubit's own decay by its index, as `chip_coherences` gives it.
        leakage: What to add to its two-qubit gates and its waits, in `unit`.
    """

    circuit: stim.Circuit
    coherence: Coherence
    cycle_time: float
    unit: TimeUnit = TimeUnit()  # noqa: RUF009 (it is frozen)
    wait_qubits: Collection[int] | None = None
    wait_tag: str | None = None
    stated_distance: int | None = None
    qubit_coherences: Mapping[int, Coherence] | None = None
    leakage: Leakage = Leakage()  # noqa: RUF009 (it is frozen)
    _plans: dict[int, WaitPlan] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "circuit", as_circuit(self.circuit))
        object.__setattr__(self, "cycle_time", as_time(self.cycle_time, "cycle_time", self.unit))
        check_kind("coherence", self.coherence, Coherence, "a Coherence, as a device's `coherence` method does")
        check_kind("leakage", self.leakage, Leakage, "a Leakage")
        if has_leakage(self.circuit):
            raise InputError(
                "the circuit has its leakage already, which would not follow the wait; "
                "give the circuit without it, and the leakage as a device's values."
            )
        self.coherence.twirl(check_number("cycle_time", self.cycle_time))  # Refuses a table that does not reach it.

    @property
    def time_unit(self) -> TimeUnit:
        """Its `unit`, under the name that a noise model has for it."""
        return self.unit

    def _plan_of(self, circuit: stim.Circuit) -> WaitPlan:
        return WaitPlan(circuit, wait_qubits=self.wait_qubits, wait_tag=self.wait_tag)

    @cached_property
    def _own_plan(self) -> WaitPlan:
        return self._plan_of(self.circuit)

    @property
    def rounds(self) -> Rounds:
        """Its rounds, waits and qubits."""
        return self._own_plan.rounds

    def check_is_a_memory(self) -> None:
        """Refuses a circuit that keeps no state through its waits, or whose marked waits skip some of its rounds."""
        self._own_plan.check_marks()
        if not stores_a_state(self._short_plan):
            raise InputError(
                "no error during a wait can flip the circuit's observable unseen, so nothing is stored, as in a "
                "stability experiment; give a memory."
            )

    @cached_property
    def _matching_distance(self) -> int | None:
        return _graphlike_distance(self.circuit)

    @property
    def suits_matching(self) -> bool:
        """Whether its errors decompose for matching, and keep its distance when they do."""
        return self._matching_distance is not None

    @cached_property
    def distance(self) -> int:
        """Its graphlike distance. If it has none: the stated one, or else a bound from a search."""
        found = self._matching_distance
        if self.stated_distance is None and found is None:
            return distance_bound(self._short_plan.insert(lambda _: stim.Circuit()))
        if found is not None and self.stated_distance not in (None, found):
            raise InputError(
                f"the circuit has distance {found}, and no other can be made of it; leave `stated_distance` out."
            )
        return found or check_count("distance", self.stated_distance)

    @cached_property
    def _lengths(self) -> _Lengths | None:
        loop = main_loop(with_loop(self.circuit, self._own_plan.round_starts))
        if loop is None:
            return None
        own_turns = loop.circuit[loop.index].repeat_count
        step = self._plan_of(loop.with_turns(own_turns + loop.stride)).rounds.count - self.rounds.count
        for turns in range(loop.fewest, own_turns + 1, loop.stride)[:_TRIED_LENGTHS]:
            expected = self.rounds.count - (own_turns - turns) // loop.stride * step
            try:
                found = self._plan_of(loop.with_turns(turns)).rounds
            except InputError:
                continue
            if step > 0 and (found.count, found.data) == (expected, self.rounds.data):
                return _Lengths(loop, turns, expected, step)
        return None

    @property
    def is_resizable(self) -> bool:
        """Whether its rounds repeat, in a loop or written out, so that their number can be changed."""
        return self._lengths is not None

    def nearest_rounds(self, wanted: int) -> int:
        """Finds a length that the circuit can be given.

        Args:
            wanted: A number of rounds.

        Returns:
            The fewest rounds that it can have from `wanted` up, or its own number if it is not resizable.
        """
        if self._lengths is None:
            return self.rounds.count
        fewest, step = self._lengths.fewest, self._lengths.step
        return fewest + max(0, -((fewest - wanted) // step)) * step

    def _plan(self, rounds: int | None) -> WaitPlan:
        if rounds is None or rounds == self.rounds.count:
            return self._own_plan
        if self._lengths is None or self.nearest_rounds(rounds) != rounds:
            raise InputError(f"the circuit cannot have {rounds} rounds; it can have {self.nearest_rounds(rounds)}.")
        if rounds not in self._plans:
            self._plans[rounds] = self._plan_of(self._lengths.circuit(rounds))
        return self._plans[rounds]

    @property
    def _short_plan(self) -> WaitPlan:
        return self._plan(self.nearest_rounds(_PROBED_ROUNDS))

    @cached_property
    def _protection(self) -> Protection:
        return find_protection(self._short_plan)

    @cached_property
    def has_heavy_ends(self) -> bool:
        """Whether its preparation and final readout are so noisy that they would hide the rate of its rounds."""
        plan = self._short_plan
        return has_heavy_ends(plan.insert(lambda _: stim.Circuit()), plan.rounds.count)

    @property
    def basis(self) -> str | None:
        """The basis that it protects: "X", "Z" or "both". None if its logical operator mixes X and Z."""
        return self._protection.basis

    @property
    def unseen_share(self) -> float:
        """The share of a wait's harmful faults that fall on the basis which it does not protect."""
        return self._protection.unseen_share(self.coherence, self.cycle_time)

    def is_conjugate_to(self, other: "UserCircuit") -> bool:
        """Checks that two circuits make a pair.

        Args:
            other: A memory of the same code.

        Returns:
            Whether the two protect different bases.
        """
        return self._protection.is_conjugate_to(other._protection)

    def gate_pattern(self) -> list[list[tuple[int, ...]]]:
        """Describes its schedule.

        Returns:
            For each round of the pattern that it repeats, the groups of qubits that are entangled between two waits.
        """
        rounds = self._own_plan.bulk_gates()
        period = next((k for k in range(1, len(rounds)) if rounds[k:] == rounds[:-k]), len(rounds))
        return rounds[:period]

    @cached_property
    def fingerprint(self) -> str:
        """A short name for the circuit and the choice of its waits, fit for a file name."""
        text = str(self.circuit)
        if self.wait_qubits is not None or self.wait_tag is not None:
            text += f"\n{sorted(self.wait_qubits or ())} {self.wait_tag}"
        if self.qubit_coherences is not None:
            decays = decays_of(self.rounds, self.qubit_coherences).values()
            text += fingerprint(number for decay in decays for number in decay.numbers())
        return "h" + hashlib.sha256(text.encode()).hexdigest()[:10]

    def device(self) -> Device:
        """Estimates the device behind the circuit, for the closed forms.

        Returns:
            A device with its times, and the median noise that follows its gates.
        """
        errors: dict[int, list[float]] = collections.defaultdict(list)
        last: dict[int, int] = {}  # How many qubits were in the gate that each has just come out of.
        for op in instructions(self.circuit):
            gate = stim.gate_data(op.name)
            qubits = [target.value for target in op.targets_copy() if target.is_qubit_target]
            size = 2 if gate.is_two_qubit_gate else 1
            if gate.is_noisy_gate and not gate.produces_measurements:
                errors[size] += [sum(op.gate_args_copy()) for q in qubits if last.pop(q, 0) == size]
            else:
                last.update(dict.fromkeys(qubits, size if gate.is_unitary and op.name not in ("I", "II") else 0))
        if not errors[2]:
            raise InputError("no two-qubit noise follows the circuit's gates, so it has no error budget; use optimize.")
        from_unit = TimeUnit("us", 1 / self.unit.microseconds)
        decay = self.coherence.in_unit(from_unit)
        return Device(
            name="the circuit",
            t1=decay.t1,
            t2=decay.t2,
            gaussian_time=decay.gaussian_time,
            linear_dephasing_per_s=decay.linear_rate * MICROSECONDS["s"],
            quadratic_dephasing_hz=decay.frequency * MICROSECONDS["s"],
            idle_table=decay.table,
            cycle_time=self.cycle_time * self.unit.microseconds,
            one_qubit_error=statistics.median(errors[1] or [0]),
            two_qubit_error=statistics.median(errors[2]),
            readout_error=0,
            **(vars(self.leakage.in_unit(from_unit)) if self.leakage else {}),
        )


@dataclass(frozen=True)
class RetimedMemory(Experiment):
    """A user's circuit with a wait between its rounds. Its time is that of its cycles and its waits.

    Attributes:
        source: The circuit and its times.
        interval: The cycle time plus the wait.
        rounds: Another length than the circuit's own, from `UserCircuit.nearest_rounds`.
        basis: With `partner`, the basis under which this circuit is recorded.
        partner: The same memory in the other basis. The two then share their metadata but for the basis, so that
            their rates can be added.
        noiseless_ends: Whether the noise of its preparation and final readout is taken out.
        added_noise: Stim's text for more noise at each wait, besides the decay.
    """

    source: UserCircuit
    interval: float
    rounds: int | None = None
    basis: str | None = None
    partner: UserCircuit | None = None
    noiseless_ends: bool = False
    added_noise: str = ""

    def __post_init__(self) -> None:
        if check_number("interval", self.interval) < self.source.cycle_time:
            raise InputError(
                f"the interval {self.interval:g} is shorter than the cycle of {self.source.cycle_time:g}; lengthen it."
            )

    def circuit(self) -> stim.Circuit:
        """Builds the experiment's circuit.

        Returns:
            The noisy circuit.
        """
        source = self.source
        circuit = source._plan(self.rounds).retimed(
            wait=self.interval - source.cycle_time,
            coherence=source.qubit_coherences or source.coherence,
            cycle_time=source.cycle_time,
            leakage=source.leakage,
            added=self.added_noise,
        )
        return with_noiseless_ends(circuit) if self.noiseless_ends else circuit

    def terms(self) -> dict[str, Any]:
        source, rounds = self.source, self.source._plan(self.rounds).rounds
        pair = [source] if self.partner is None else [source, self.partner]
        observables = source.circuit.num_observables
        return (
            source.coherence.terms()
            | source.leakage.terms()
            | to_terms(
                noise=RETIMED,
                circuit="".join(sorted(each.fingerprint for each in pair)),
                distance=min(each.distance for each in pair),
                basis=self.basis,
                observables=observables if observables > 1 else None,
                noiseless_ends=1 if self.noiseless_ends else None,
                rounds=rounds.count,
                interval=self.interval,
                total_time=(rounds.count - rounds.waits) * source.cycle_time + rounds.waits * self.interval,
                cycle_time=source.cycle_time,
                unit=source.unit.name,
            )
        )
