"""A memory that someone gives as a circuit of their own."""

import itertools
import statistics
from collections.abc import Mapping, Sequence

import rustworkx
import stim

from qectempo.analysis import BareQubit
from qectempo.analysis.predicting import Limits
from qectempo.circuits import InputError, RetimedMemory, UserCircuit
from qectempo.circuits.retiming import WAIT_TAG, instructions
from qectempo.circuits.support import check_choice
from qectempo.studies.measuring import MIXED_BASIS, Memories, Sweep

from ._generated import HARMFUL_SHARE, NOISELESS_ENDS, longest_interval, nearby_step, run_length


def _by_basis(sources: Sequence[UserCircuit]) -> dict[str, UserCircuit]:
    """The circuits under the basis that each protects. Where their frames hide that, the first of two is called X."""
    if len(sources) == 1:
        return {sources[0].basis or MIXED_BASIS: sources[0]}
    if len(sources) != 2:
        raise InputError(f"{len(sources)} circuits were given; give one memory in the X basis and one in Z.")
    first, second = sources
    if "both" in (first.basis, second.basis):
        raise InputError("one of the two circuits already protects both bases; give it alone.")
    if not first.is_conjugate_to(second):
        raise InputError("the two circuits protect the same basis; give one X memory and one Z memory, or only one.")
    if (first.coherence, first.cycle_time, first.unit) != (second.coherence, second.cycle_time, second.unit):
        raise InputError("the two circuits have different times; give both the same T1, T2, cycle time and unit.")
    if first.leakage != second.leakage:
        raise InputError("the two circuits have different leakage; give both the same.")
    if first.circuit.num_observables != second.circuit.num_observables:
        raise InputError("the two circuits have different numbers of observables; give two memories of one code.")
    is_reversed = first.basis == "Z" or second.basis == "X"
    return {"X": second, "Z": first} if is_reversed else {"X": first, "Z": second}


def _gate_graph(pattern: Sequence[Sequence[tuple[int, ...]]]) -> rustworkx.PyGraph:
    """The qubits, joined by an edge for each of their gates."""
    graph: rustworkx.PyGraph = rustworkx.PyGraph()
    groups = itertools.chain.from_iterable(pattern)
    graph.extend_from_edge_list([pair for group in groups for pair in itertools.combinations(group, 2)])
    graph.remove_nodes_from([qubit for qubit in graph.node_indices() if not graph.degree(qubit)])
    return graph


def _check_one_schedule(first: UserCircuit, second: UserCircuit) -> None:
    """Refuses two circuits whose rounds differ in more than the numbers of their qubits."""
    patterns = [sorted(each.gate_pattern()) for each in (first, second)]
    if not all(patterns):
        return
    sizes = [{len(gates) for gates in pattern} for pattern in patterns]
    mean_sizes = [statistics.mean(map(len, pattern)) for pattern in patterns]
    if sizes[0] != sizes[1] or mean_sizes[0] != mean_sizes[1]:
        raise InputError(
            f"the two circuits have different schedules, with a mean of {mean_sizes[0]:g} and of {mean_sizes[1]:g} "
            "entangling gates between two waits, so their rates cannot be added; give two memories of one schedule, "
            f"or mark each wait with TICK[{WAIT_TAG}]."
        )
    if patterns[0] != patterns[1] and not rustworkx.is_isomorphic(
        _gate_graph(patterns[0]), _gate_graph(patterns[1]), id_order=False
    ):
        raise InputError(
            "the two circuits entangle different qubits between two waits, so their rates cannot be added; "
            "give two memories of one schedule."
        )


def _memories(basis: str, source: UserCircuit, partner: UserCircuit | None, *, noiseless_ends: bool) -> Memories:
    def make(interval: float, rounds: int) -> RetimedMemory:
        return RetimedMemory(source, interval, rounds, basis if partner else None, partner, noiseless_ends)

    length = run_length(source.leakage, distance=source.distance, cycle=source.cycle_time)

    def nearest_rounds(wanted: int) -> int:
        return source.nearest_rounds(length(wanted) + 1)  # Its first round has no wait.

    return Memories(make, nearest_rounds)


def _structure_note(name: str, source: UserCircuit) -> str:
    rounds = source.rounds
    note = f"{name} has {rounds.count} rounds, and {len(rounds.waiting)} qubits wait"
    if rounds.references:
        note += f" (not the noiseless {', '.join(map(str, rounds.references))})"
    if source.qubit_coherences is not None:
        note += ", each with its own T1 and T2"
    if source.is_resizable:
        return f"{note}; it was run with other numbers of rounds, to give the bulk rate without the ends"
    return f"{note}; its rounds do not repeat, so the rate is that of a whole run of this length"


def _notes(sources: Sequence[UserCircuit], bases: dict[str, UserCircuit]) -> list[str]:
    notes = []
    if len(bases) == 2:
        for basis, source in bases.items():
            place = "first" if source is sources[0] else "second"
            notes.append(_structure_note(f"the {place} circuit, counted as {basis},", source))
    else:
        ((basis, source),) = bases.items()
        notes.append(_structure_note("the circuit", source))
        other = {"X": "the Z basis", "Z": "the X basis"}.get(basis, "the other basis")
        if basis != "both":
            notes.append(f"{other} is unprotected here; for a whole qubit, give `source` one memory for each basis")
    if not all(each.suits_matching or each.stated_distance for each in sources):
        notes.append("the distance is that of the lightest logical error that a search found, and may be less")
    if (observables := sources[0].circuit.num_observables) > 1:
        notes.append(f"the rate is that at which any of the {observables} observables fails")
    return notes


def _check_basis(asked: str | None, bases: Mapping[str, UserCircuit]) -> None:
    """One memory's best wait may destroy a qubit, so where it would, that basis must be asked for by name."""
    (basis, source), *others = bases.items()
    if asked is None and not others and source.unseen_share > HARMFUL_SHARE:
        named = "X" if basis == MIXED_BASIS else basis
        raise InputError(
            f"{source.unseen_share:.0%} of the wait's noise falls on the basis that the circuit does not protect, so "
            f"its best wait would destroy a qubit; give one memory for each basis, or `basis` {named} to keep a bit."
        )
    kept = "both" if others else basis
    if asked is not None and kept not in (check_choice("basis", asked, ("X", "Z", "both")), MIXED_BASIS):
        raise InputError(f"`basis` is {asked}, but what was given protects {kept}; correct it, or leave it out.")


def _bare_qubit(bases: Mapping[str, UserCircuit]) -> BareQubit | None:
    """One bare memory for each observable, on the best of the data qubits. None if their basis is not known."""
    source = next(iter(bases.values()))
    count = source.circuit.num_observables
    if len(bases) == 2:
        memories = ["X", "Z"] * count
    elif source.basis == "both":
        memories = ["X", "Z"] * (count // 2)
    elif source.basis is not None:
        memories = [source.basis] * count
    else:
        return None
    own = source.qubit_coherences or {}
    decays = [own[qubit] for qubit in source.rounds.data if qubit in own] or [source.coherence]
    bare = (BareQubit(decay, memories, leakage_time=source.leakage.leakage_time) for decay in decays)
    return min(bare, key=lambda qubit: qubit.rate)


def _qubit_count(circuit: stim.Circuit) -> int:
    gates = (op for op in instructions(circuit) if op.name != "QUBIT_COORDS" and op.name != "MPAD")
    return len({target.qubit_value for op in gates for target in op.targets_copy()} - {None})


def circuit_sweep(sources: Sequence[UserCircuit], basis: str | None, limits: Limits) -> Sweep:
    """Someone's own circuit. Its loop is run with other numbers of turns, so that its ends do not move the optimum."""
    distance = min(each.distance for each in sources)
    for each in sources:
        each.check_is_a_memory()
    bases = _by_basis(sources)
    if len(bases) == 2:
        _check_one_schedule(*sources)
    _check_basis(basis, bases)
    first, noiseless_ends = sources[0], any(each.has_heavy_ends for each in sources)
    partners = {"X": bases["Z"], "Z": bases["X"]} if len(bases) == 2 else {}
    return Sweep(
        distance=distance,
        bases={b: _memories(b, each, partners.get(b), noiseless_ends=noiseless_ends) for b, each in bases.items()},
        guess=limits.min_interval,
        limits=limits,
        max_interval=longest_interval(limits, cycle=first.cycle_time, decay=first.coherence, leakage=first.leakage),
        nearby_step=nearby_step(first.coherence),
        suits_matching=all(each.suits_matching for each in sources),
        notes=(*_notes(sources, bases), *([NOISELESS_ENDS] if noiseless_ends else [])),
        bare_qubit=_bare_qubit(bases),
        qubits=max(_qubit_count(each.circuit) for each in sources),
        logical_qubits=max(1, first.circuit.num_observables // (2 if first.basis == "both" else 1)),
        harms_other_basis=len(bases) == 1 and first.unseen_share > HARMFUL_SHARE,
    )
