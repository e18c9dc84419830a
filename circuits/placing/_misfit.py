"""Whether a code fits a device, and if not, why."""

import itertools

from qectempo.circuits.codes import Code, Patch, RepetitionCode, is_square_patch
from qectempo.circuits.devices import Device

from ._chain_search import Chains, find_chains
from ._embedding import fits, searchable_chip, why_unsearchable

_SHORTEST_CHAIN = 5


def chain_misfit(device: Device, code: Code, chains: Chains) -> str:
    """Says that a repetition code has no place on a chip, and which has."""
    needs = f"d = {code.shape} needs a chain of {len(code.places)} qubits"
    longest = "the longest is" if chains.is_proven else "the search, which was not exhaustive, found none longer than"
    found = f"{needs}, and on the working couplers of {device.name} {longest} {chains.longest}"
    if chains.longest < _SHORTEST_CHAIN:
        return f"{found}; give a chip with more couplers"
    data_qubits = (chains.longest + 1) // 2
    largest = data_qubits if data_qubits % 2 else data_qubits - 1
    return f"{found}; give d = {largest} or less"


def misfit(device: Device, code: Code) -> str:
    """Says that a patch has no place on a chip, and which has."""
    chip, start = device.chip, f"d = {code.shape} does not fit on the working couplers of {device.name}"
    if chip and len(code.places) > len(chip.qubits) and not is_square_patch(code):
        return f"{start}: it needs {len(code.places)} qubits, and there are {len(chip.qubits)}; give a smaller code"
    sizes = range(3, max(code.distances.values()), 2)
    largest = max(itertools.takewhile(lambda d: chip and fits(chip, Patch(d)), sizes), default=None)
    if largest:
        return f"{start}; the largest {'that' if is_square_patch(code) else 'square patch that'} does is d = {largest}"
    return f"{start}; it needs a square lattice, but `code` repetition fits on any chain"


def has_place(device: Device, code: Code) -> bool:
    """Whether a code fits on the working couplers of a device's chip."""
    chip = searchable_chip(device)
    if isinstance(code, RepetitionCode):
        return len(find_chains(device, chip, code, reset=True).qubits) > 0
    return why_unsearchable(chip) is None and fits(chip, code)


def fit_note(device: Device, code: Code) -> str | None:
    """For a simulation of the typical qubit: whether the code fits the device, as far as that is known."""
    chip, needed, size = device.chip, len(code.places), f"d = {code.shape}"
    medians = "every qubit is given the medians of the calibration"
    if chip and chip.couplers and not why_unsearchable(chip):
        if has_place(device, code):
            return f"{medians}, as was asked"
        return f"{medians}, on an imagined chip: {size} does not fit on the couplers of {device.name}"
    if device.qubits is not None and needed > device.qubits:
        return f"this is for a larger machine: {size} needs {needed}, and {device.name} has {device.qubits}"
    return f"{medians}, which lists no couplers to place the code on" if chip else None
