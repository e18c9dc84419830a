"""Every way to lay a patch on a chip's working couplers."""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from qectempo.circuits.codes import Patch
from qectempo.circuits.devices import Chip, Device
from qectempo.circuits.support import InputError

MAX_CHIP_QUBITS = 5000
MAX_EMBEDDINGS = 50_000
MAX_COUPLERS_A_QUBIT = 6  # With more, the ways to lay a patch are past counting.


def _growing_order(patch: Patch) -> list[int]:
    """The patch's qubits from its centre outwards, with one that closes a square first, as that leaves no choice."""
    neighbours: dict[int, set[int]] = {qubit: set() for qubit in range(len(patch.places))}
    for a, b in patch.couplers:
        neighbours[a].add(b)
        neighbours[b].add(a)
    radius = [abs(complex(x - patch.distance, y - patch.distance)) for x, y in patch.places]
    order: list[int] = []
    laid_neighbours = {radius.index(0): 0}
    while laid_neighbours:
        qubit = max(laid_neighbours, key=lambda each: (laid_neighbours[each], -radius[each]))
        order.append(qubit)
        del laid_neighbours[qubit]
        for other in neighbours.pop(qubit) & neighbours.keys():
            laid_neighbours[other] = laid_neighbours.get(other, 0) + 1
    return order


def _why_not(chip: Chip) -> str | None:
    """Why the chip cannot be searched."""
    if len(chip.qubits) > MAX_CHIP_QUBITS:
        return f"it is past the limit of {MAX_CHIP_QUBITS:,} qubits; give a part of it"
    ends = np.unique([qubit for pair in chip.working_couplers for qubit in pair], return_counts=True)[1]
    if ends.max(initial=0) > MAX_COUPLERS_A_QUBIT:
        return f"a qubit has more than {MAX_COUPLERS_A_QUBIT} couplers, the limit; list only those of a square lattice"
    return None


def _embeddings(chip: Chip, distance: int) -> Iterator[list[int]]:
    import rustworkx

    if 2 * distance**2 - 1 > len(chip.qubits):
        return
    patch = Patch(distance)
    order = _growing_order(patch)
    node_of = {qubit: node for node, qubit in enumerate(order)}
    index_of = {name: index for index, name in enumerate(chip.qubits)}
    pattern: rustworkx.PyGraph[None, None] = rustworkx.PyGraph()
    pattern.extend_from_edge_list([(node_of[a], node_of[b]) for a, b in patch.couplers])
    lattice: rustworkx.PyGraph[None, None] = rustworkx.PyGraph()
    lattice.extend_from_edge_list([(index_of[a], index_of[b]) for a, b in chip.working_couplers])
    for mapping in rustworkx.vf2_mapping(lattice, pattern, subgraph=True, induced=False, id_order=True):
        embedding = [0] * len(order)
        for index, node in mapping.items():
            embedding[order[node]] = index
        yield embedding


def find_embeddings(device: Device, distance: int) -> NDArray[np.int64]:
    """A row for each place and orientation, with the index in `Chip.qubits` of each of `Patch.places`."""
    if device.chip is None or not device.chip.couplers:
        raise InputError(
            f"{device.name} lists no couplers, so a patch cannot be placed on it; "
            "give a calibration with a two-qubit error for each pair of qubits."
        )
    if reason := _why_not(device.chip):
        raise InputError(f"no patch can be placed on {device.name}: {reason}.")
    found = list(itertools.islice(_embeddings(device.chip, distance), MAX_EMBEDDINGS + 1))
    if len(found) > MAX_EMBEDDINGS:
        raise InputError(
            f"the patch fits {device.name} in more than {MAX_EMBEDDINGS:,} ways, the limit; give a part of the chip."
        )
    return np.array(sorted(found), dtype=np.int64).reshape(-1, 2 * distance**2 - 1)


def _fits(chip: Chip, distance: int) -> bool:
    return next(_embeddings(chip, distance), None) is not None


def misfit(device: Device, distance: int) -> str:
    """Says that a patch has no place on a chip, and which has."""
    chip, smaller = device.chip, range(3, distance, 2)
    largest = max(itertools.takewhile(lambda d: chip and _fits(chip, d), smaller), default=None)
    what_fits = f"the largest that does is d = {largest}" if largest else "it needs a square lattice"
    return f"d = {distance} does not fit on the working couplers of {device.name}; {what_fits}"


def fit_note(device: Device, distance: int) -> str | None:
    """For a simulation of the typical qubit: whether the patch fits the device, as far as that is known."""
    chip, needed = device.chip, 2 * distance**2 - 1
    medians = "every qubit is given the medians of the calibration"
    if chip and chip.couplers and not _why_not(chip):
        if _fits(chip, distance):
            return f"{medians}; d = {distance} fits this chip, and `place` best uses each qubit's own noise"
        return f"d = {distance} DOES NOT FIT on the working couplers of {device.name}, so this is an imagined chip"
    if device.qubits is not None and needed > device.qubits:
        return f"d = {distance} DOES NOT FIT: it needs {needed} qubits, and {device.name} has {device.qubits}"
    return f"{medians}, which does not show whether the patch fits" if chip else None
