"""Every fault that a real chip's memory is given, and the statistics of the detectors that tell their rates.

With z = ±1 for a detector, L(T) = -ln⟨∏ z⟩ / 2 over a set T is the sum of the exponents of the faults that flip an odd
number of T. Adding and subtracting those over the subsets of S gives the sum over the faults that flip all of S.
"""

import collections
import functools
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from qectempo.analysis.recordings import Bits
from qectempo.analysis.stats import Floats

from ._noise_sites import GATE, Site, SitedCircuit

WAIT, PAIR = "wait", "pair"
GATE_PAULIS = tuple(a + b for a, b in itertools.product("IXYZ", repeat=2))[1:]  # In the order of PAULI_CHANNEL_2.
_LARGEST_SET = 4
_MOST_PAIRED_QUBITS = 25  # With more, only qubits that share a check may flip together.
_WORDS_AT_ONCE = 2**21
_ERROR = re.compile(r"error\[(\d+)\]\(.*\) (.*)")
Detectors = tuple[int, ...]


class Fault(NamedTuple):
    """What can happen in any round: a Pauli error after a gate or in a wait, or a flip of another kind of site."""

    kind: str
    qubits: tuple[int, ...]
    paulis: str = ""


def faults_at(site: Site) -> list[Fault]:
    """Those of one site."""
    kind, qubits = site.parameter
    if kind == GATE:
        return [Fault(GATE, qubits, paulis) for paulis in GATE_PAULIS]
    return [Fault(WAIT, qubits, pauli) for pauli in "XYZ"] if site.name == "WAIT" else [Fault(kind, qubits)]


def _subsets(detectors: Detectors) -> Iterator[Detectors]:
    sizes = range(1, min(len(detectors), _LARGEST_SET) + 1)
    return (subset for size in sizes for subset in itertools.combinations(detectors, size))


def _events_of_faults(sited: SitedCircuit) -> Iterator[tuple[Fault, int, frozenset[int]]]:
    """Each fault with its round and its detectors. Stim follows X and Z, of which the other Paulis are products."""
    sites: list[tuple[Site, int, dict[tuple[int, str], int]]] = []
    tags = itertools.count()

    def probe(site: Site, number: int) -> str:
        qubits = site.parameter.qubits
        if faults_at(site)[0].paulis:
            own = {(qubit, pauli): next(tags) for qubit in qubits for pauli in "XZ"}
            text = "\n".join(f"{pauli}_ERROR[{tag}](0.01) {qubit}" for (qubit, pauli), tag in own.items())
        else:
            own = {(qubits[0], ""): (tag := next(tags))}
            text = f"{site.name}[{tag}](0.01) {qubits[0]}"
        sites.append((site, number, own))
        return text

    flipped: dict[int, frozenset[int]] = collections.defaultdict(frozenset)
    for tag, targets in _ERROR.findall(str(sited.with_noise(probe).detector_error_model())):
        flipped[int(tag)] = frozenset(int(target[1:]) for target in targets.split() if target[0] == "D")
    factors = {"I": [], "X": ["X"], "Y": ["X", "Z"], "Z": ["Z"], "": [""]}
    for site, number, own in sites:
        for fault in faults_at(site):
            detectors: frozenset[int] = frozenset()
            for qubit, pauli in zip(fault.qubits, fault.paulis or [""], strict=True):
                for factor in factors[pauli]:
                    detectors ^= flipped[own[qubit, factor]]
            yield fault, number, detectors


class FaultTable:
    """The faults of one circuit, and the sets of detectors whose parities are counted.

    Attributes:
        faults: Each fault that a detector sees, with its round.
        sets: The row of each set of detectors.
        own_sets: For each fault, the row of all its detectors, or of the first four.
        containing: A sparse matrix with a 1 where a fault flips all of a set.
    """

    def __init__(self, sited: SitedCircuit) -> None:
        from scipy import sparse

        self.sited = sited
        seen = [each for each in _events_of_faults(sited) if each[2]]
        seen += self._pairs(seen)
        self.faults = [(fault, number) for fault, number, _ in seen]
        self.sets: dict[Detectors, int] = {}

        @functools.cache
        def rows_of(detectors: frozenset[int]) -> list[int]:
            return [self.sets.setdefault(subset, len(self.sets)) for subset in _subsets(tuple(sorted(detectors)))]

        rows = [rows_of(detectors) for *_, detectors in seen]
        self.own_sets = np.array([own[-1] for own in rows])
        starts = np.cumsum([0, *map(len, rows)])
        entries = np.ones(starts[-1]), np.fromiter(itertools.chain(*rows), np.int32), starts
        self.containing = sparse.csc_array(entries, shape=(len(self.sets), len(rows)))

    def _pairs(self, singles: list[tuple[Fault, int, frozenset[int]]]) -> list[tuple[Fault, int, frozenset[int]]]:
        """Two waiting qubits that flip together, unless the detectors cannot tell that from a single fault."""
        known, in_wait = {detectors for *_, detectors in singles}, collections.defaultdict(list)
        for fault, number, detectors in singles:
            if fault.kind == WAIT and fault.paulis != "Y":
                in_wait[number, fault.paulis].append((fault.qubits[0], detectors))
        gates = {fault.qubits for fault, *_ in singles if fault.kind == GATE}
        partners = {q: {other for pair in gates if q in pair for other in pair} for q in self.sited.waiting}
        pairs = []
        for (number, pauli), flips in in_wait.items():
            for (a, first), (b, second) in itertools.combinations(sorted(flips, key=lambda flip: flip[0]), 2):
                is_near = len(self.sited.waiting) <= _MOST_PAIRED_QUBITS or partners[a] & partners[b]
                if is_near and first != second and first ^ second not in known:
                    pairs.append((Fault(PAIR, (a, b), 2 * pauli), number, first ^ second))
        return pairs

    @functools.cached_property
    def members(self) -> np.ndarray:
        """A row for each set with its detectors, and -1 for those that it lacks."""
        return np.array([(*each, *[-1] * (_LARGEST_SET - len(each))) for each in self.sets])

    @functools.cached_property
    def inversion(self) -> Any:
        """The sparse matrix that takes L of each set to the sum over the faults that flip all of it."""
        from scipy import sparse

        terms = [
            (row, self.sets[x], (-1) ** (len(x) + 1) / 2 ** (len(s) - 1))
            for s, row in self.sets.items()
            for x in _subsets(s)
        ]
        rows, columns, factors = zip(*terms, strict=True)
        return sparse.csr_array((factors, (rows, columns)))

    def means(self, chunks: Iterable[Bits]) -> tuple[Floats, int]:
        """⟨∏ z⟩ for each set, and the number of shots."""
        odd, shots = np.zeros(len(self.sets)), 0
        for events in chunks:
            packed = np.packbits(np.ascontiguousarray(events.T), axis=1)
            words = np.pad(packed, ((0, 1), (0, -packed.shape[1] % 8))).view(np.uint64)  # The last row is for -1.
            step = max(1, _WORDS_AT_ONCE // _LARGEST_SET // words.shape[1])
            for first in range(0, len(odd), step):
                parities = functools.reduce(np.bitwise_xor, (words[x] for x in self.members[first : first + step].T))
                odd[first : first + step] += np.bitwise_count(parities).sum(axis=1, dtype=np.int64)
            shots += len(events)
        return 1 - 2 * odd / shots, shots
