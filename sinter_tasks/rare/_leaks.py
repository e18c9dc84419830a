"""Leaks and seepage as faults, and the exact simulation of shots that have them.

What a leak flips depends on coins. They are tossed once for each replica, and are the same in all its shots, so that a
set of faults either fails or does not. The mean over replicas is then one over the coins too.
"""

import numpy as np

from qectempo.circuits import InputError
from qectempo.circuits.noise import LEAKAGE
from qectempo.sinter_tasks.error_models import Array, Errors
from qectempo.sinter_tasks.leakage import Flips, LeakyCircuit, Simulator, leak_sites, pauli_sites
from qectempo.sinter_tasks.own_weights import as_errors

from ._faults import FaultList
from ._shots import Signs

_NOT_REPLAYED = -1


def flagged_edges(by_flag: list[Flips], numbers: Array) -> tuple[Errors, Array]:
    """What some flags announce, and the flag of each of those."""
    edges = as_errors([x for flips in by_flag for x in flips], [p for flips in by_flag for p in flips.values()])
    owners = np.repeat(np.arange(len(by_flag)), list(map(len, by_flag)))
    edges = Errors(np.minimum(edges.probabilities, 0.5), edges.detectors, edges.observables).renumbered(numbers)
    matters = (edges.detectors[:, 0] >= 0) | (edges.observables != 0)
    return edges[matters], owners[matters]


def _means(probabilities: Array) -> Array:
    """A second leak at one site changes nothing, so there is one if the count is not 0."""
    if (probabilities >= 1).any():
        raise InputError("a qubit leaks or returns for certain; count the circuit's errors with `qectempo collect`.")
    return np.asarray(-np.log1p(-probabilities))


class Leaks:
    """Those of an unrolled circuit. In the model they follow its Pauli faults.

    Args:
        by_flag: What each flag would announce if the machine had flags.
        numbers: That of each detector in the model, or -1.
    """

    def __init__(
        self,
        circuit: LeakyCircuit,
        nearby: LeakyCircuit | None,
        by_flag: list[Flips],
        numbers: Array,
        paulis: FaultList,
    ) -> None:
        self._circuit, self._simulator, self._sites = circuit, Simulator(circuit), leak_sites(circuit)
        self._first, self.flag_count = len(paulis.means), len(by_flag)
        self._edges, self._owners = flagged_edges(by_flag, numbers)
        means = _means(self._sites.probabilities)
        nearby_means = _means(leak_sites(nearby).probabilities) if nearby else means
        if len(nearby_means) != len(means):
            raise InputError("a slope needs leakage at the same places at both intervals; give it at both or neither.")
        self.faults = FaultList.of(self._likeliest_effects(), means, nearby_means, LEAKAGE, self._sites.is_leak)
        self._find_sites_of(paulis, numbers)

    def _likeliest_effects(self) -> Errors:
        edges, order = self._edges, np.argsort(self._edges.probabilities, kind="stable")
        likeliest = np.full(self.flag_count + 1, -1)  # The last entry serves the sites with no flag.
        likeliest[self._owners[order]] = order
        rows = likeliest[self._sites.flags]
        detectors = np.pad(edges.detectors, ((0, 1), (0, 0)), constant_values=-1)[rows]
        return Errors(self._sites.probabilities, detectors, np.append(edges.observables, np.uint64(0))[rows])

    def _find_sites_of(self, paulis: FaultList, numbers: Array) -> None:
        """Each Pauli fault of the model stands for several sites. Random keys tell which: those of its effect."""
        keys = np.random.default_rng(0).integers(2**64, size=len(numbers) + 64, dtype=np.uint64)
        of_observables, of_numbers = keys[:64], np.append(keys[64:], np.uint64(0))
        by_detector = [*of_numbers[numbers].tolist(), *of_observables[::-1].tolist()]
        sites = pauli_sites(self._circuit, by_detector.__getitem__)
        wanted = np.bitwise_xor.reduce(of_numbers[paulis.detectors], axis=1)
        for bit in range(self._circuit.observables):
            wanted ^= of_observables[bit] * (paulis.observables >> np.uint64(bit) & np.uint64(1))
        order = np.flatnonzero((sites.keys != 0) & (sites.probabilities > 0))
        order = order[np.argsort(sites.keys[order])]
        self._ranges = [np.searchsorted(sites.keys[order], wanted, side=side) for side in ("left", "right")]
        self._pauli_codes = np.append(sites.codes[order], _NOT_REPLAYED)
        self._totals = np.append(0, np.cumsum(sites.probabilities[order]))

    def signs(self, *, is_told: bool) -> Signs:
        """The edges that each leak flips at random."""
        sites, edges = np.flatnonzero(self._sites.flags >= 0), self._edges
        told = Errors(edges.probabilities * is_told, edges.detectors, edges.observables)
        return Signs(self._first + sites, self._sites.flags[sites], told, self._owners, edges.probabilities)

    def toss_coins(self, rng: np.random.Generator) -> None:
        """That includes the site of each Pauli fault, which matters where it meets a leak."""
        first, end = self._ranges
        drawn = np.searchsorted(self._totals, rng.uniform(self._totals[first], self._totals[end]), side="right") - 1
        codes = np.where(first < end, self._pauli_codes[np.clip(drawn, first, end - 1)], _NOT_REPLAYED)
        self._codes = np.concatenate([codes, self._sites.codes, [_NOT_REPLAYED]])
        self._seed = int(rng.integers(2**63))

    def replay(self, shots: int, owners: Array, listed: Array, events: Array, flags: Array) -> tuple[Array, Array]:
        """Writes a row of words for each detector and each flag, from faults or -1 and the shot of each.

        Returns a row of words for each observable, and for each fault whether it was applied.
        """
        codes = self._codes[np.minimum(listed, len(self._codes) - 1)]
        is_replayed = codes != _NOT_REPLAYED
        self._simulator.begin(shots, np.random.default_rng(self._seed), shares_coins=True)
        self._simulator.run(self._circuit.start, events, flags, (codes + owners)[is_replayed])
        return self._simulator.observables, is_replayed
