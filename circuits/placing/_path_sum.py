"""A closed form for the logical error of a patch with uneven noise, fast enough for every place on a chip.

Matching fails along a path between two boundaries if the faults on it outweigh the rest. For edges with probabilities
p, that has a probability of about the product of 2 sqrt(p (1 - p)), times a factor that depends on little but the
length. This sums it over the paths of d and d + 1 edges, which are those that fail with the fewest faults.
"""

import collections
import math
import re
from collections.abc import Iterator, Sequence

import numpy as np
import stim
from numpy.typing import NDArray

from qectempo.circuits.codes import Code
from qectempo.circuits.devices import Device
from qectempo.circuits.experiments import Memory
from qectempo.circuits.noise import DeviceNoise
from qectempo.circuits.support import InputError

from ._qubit_noises import QUBIT_NOISES, Floats, odd_probability, path_factor

_PROBE = 1e-6  # The strength of every noise in the circuit that shows which edges it feeds.
_PROBED_WAIT = 3  # In cycles. Its noise is then the strongest, which tells it from the idling within a cycle.
_ROUNDS, _MIDDLE_ROUND = 5, 2
_SOURCES = {"DEPOLARIZE1": "one_qubit_error", "M": "readout_error", "X_ERROR": "reset_error"}
_ERROR = re.compile(r"error\[(\d+)\]\((.*)\) (.*)")
_WAIT_NOISES = 2  # The X (or Y) faults of a wait, and its Z faults.
_START, _END = -2, -1  # The two boundaries, as nodes.


def _probe_circuit(device: Device, code: Code, basis: str, reset: bool) -> stim.Circuit:
    """A memory with the device's timing, in which a cycle of idling gives each Pauli the probability `_PROBE`."""
    figures = device.complete()
    lifetime = figures["cycle_time"] / (4 * _PROBE)
    probe = Device(
        **{key: figures[key] for key in ("cycle_time", "one_qubit_time", "two_qubit_time")},  # type: ignore[arg-type]
    ).replace(t1=lifetime, t2=lifetime, **dict.fromkeys(("two_qubit_error", *_SOURCES.values()), _PROBE))
    noise = DeviceNoise(probe)
    interval = (1 + _PROBED_WAIT) * noise.cycle_time
    memory = Memory(code=code, reset=reset, noise=noise, interval=interval, rounds=_ROUNDS, basis=basis)
    return memory.circuit().flattened()


def _tagged_lines(circuit: stim.Circuit, patch: Code, basis: str) -> Iterator[str]:
    """The circuit with each noise tagged by its column in `PathSum.rates`, and with the checks of one basis only."""
    count = len(patch.places)
    coupler_columns = {frozenset(pair): len(QUBIT_NOISES) * count + k for k, pair in enumerate(patch.couplers)}
    first_wait = len(QUBIT_NOISES) * count + len(patch.couplers)
    kept = {(check.x, check.y) for check in patch.checks(basis)}
    for op in circuit:
        qubits, arguments = [target.value for target in op.targets_copy()], op.gate_args_copy()
        if op.name in _SOURCES:
            first = QUBIT_NOISES.index(_SOURCES[op.name]) * count
            yield from (f"{op.name}[{first + qubit}]({_PROBE}) {qubit}" for qubit in qubits)
        elif op.name == "PAULI_CHANNEL_1" and arguments[0] > (_PROBED_WAIT - 1) * _PROBE:
            for pauli, first in zip("XYZ", (first_wait, first_wait, first_wait + count), strict=True):
                yield from (f"{pauli}_ERROR[{first + qubit}]({_PROBE}) {qubit}" for qubit in qubits)
        elif op.name == "PAULI_CHANNEL_1":
            for pauli, kind in zip("XYZ", ("idle_x", "idle_x", "idle_z"), strict=True):
                first = QUBIT_NOISES.index(kind) * count
                yield from (f"{pauli}_ERROR[{first + qubit}]({arguments[0]}) {qubit}" for qubit in qubits)
        elif op.name == "DEPOLARIZE2":
            for a, b in zip(qubits[::2], qubits[1::2], strict=True):
                yield f"DEPOLARIZE2[{coupler_columns[frozenset((a, b))]}]({_PROBE}) {a} {b}"
        elif op.name != "DETECTOR" or tuple(arguments[:2]) in kept:
            yield str(op)


class PathSum:
    """The edges of one round of a memory, and how much each noise of the patch adds to each.

    Time is folded away, since every round is alike: the nodes are the checks, and an edge may lead back to its own.
    """

    def __init__(self, device: Device, patch: Code, basis: str, *, reset: bool) -> None:
        from scipy import sparse

        circuit = stim.Circuit("\n".join(_tagged_lines(_probe_circuit(device, patch, basis, reset), patch, basis)))
        node_of = {(check.x, check.y): node for node, check in enumerate(patch.checks(basis))}
        detectors = {
            k: (int(t), node_of[int(x), int(y)]) for k, (x, y, t) in circuit.get_detector_coordinates().items()
        }
        edges: dict[tuple[int, int, int], int] = {}  # Their two nodes, and the rounds between those.
        feeds: dict[tuple[int, int], float] = collections.defaultdict(float)
        for column, probability, targets in _ERROR.findall(str(circuit.detector_error_model())):
            ends = sorted(detectors[int(target[1:])] for target in targets.split() if target[0] == "D")
            if ends[0][0] != _MIDDLE_ROUND:
                continue
            if len(ends) > 2:
                raise InputError(
                    f"a fault of the {patch.name} code flips three checks, so its places cannot be ranked; "
                    "choose its qubits yourself, with `PlacedNoise`."
                )
            if len(ends) == 1:
                ends.append((_MIDDLE_ROUND, _START if "L0" in targets else _END))
            (first_round, a), (last_round, b) = ends
            edge = edges.setdefault((a, b, last_round - first_round), len(edges))
            feeds[edge, int(column)] += float(probability) / _PROBE

        self._distance = patch.distances[basis]
        self._a, self._b, _ = np.array(list(edges)).T
        shape = len(edges), (len(QUBIT_NOISES) + _WAIT_NOISES) * len(patch.places) + len(patch.couplers)
        self._feeds = sparse.csr_array((list(feeds.values()), tuple(zip(*feeds, strict=True))), shape=shape)
        self._into_a, self._into_b = (self._incidence(nodes, len(node_of)) for nodes in (self._a, self._b))

    @staticmethod
    def _incidence(nodes: Sequence[int], count: int) -> Floats:
        return (np.arange(count)[:, None] == np.asarray(nodes)).astype(float)

    def probabilities(self, noises: Floats) -> Floats:
        """That of each edge, with a column for each of those of `noises`."""
        return odd_probability(self._feeds[:, : len(noises)] @ noises)

    @property
    def is_in_time(self) -> NDArray[np.bool_]:
        """For each edge, whether it joins two readouts of one check."""
        return np.asarray(self._a == self._b)

    def by_length(self, factors: Floats) -> dict[int, Floats]:
        """For paths of d and of d + 1 edges, the sum over them of the product of their edges' factors."""
        inner = factors * (self._b >= 0)[:, None]
        ends = self._into_a @ (factors * (self._b == _END)[:, None])
        paths = self._into_a @ (factors * (self._b == _START)[:, None])  # Summed by the node that they have reached.
        sums = {}
        for length in range(3, self._distance + 2):
            paths = self._into_a @ (inner * paths[self._b]) + self._into_b @ (inner * paths[self._a])
            if length >= self._distance:
                sums[length] = (paths * ends).sum(axis=0)
        return sums

    def rates(self, noises: Floats) -> Floats:
        """The logical errors a round, roughly.

        Args:
            noises: A column for each patch. Its rows are each of `QUBIT_NOISES` on every qubit, and then the error of
                each coupler. The X and then the Z faults of a wait on every qubit may follow.
        """
        p = self.probabilities(noises)
        # The faults on a path only just outweigh the rest, in a random walk whose steps are the edges' weights.
        typical = np.maximum((p**2).sum(axis=0) / np.maximum(p.sum(axis=0), _PROBE**2), _PROBE**2)
        weight = np.maximum(np.log((1 - typical) / typical), 1)
        total = np.zeros(noises.shape[1])
        for length, paths in self.by_length(path_factor(p)).items():
            total += paths * 2 / (weight * math.sqrt(2 * math.pi * length))
        return total
