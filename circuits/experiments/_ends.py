"""Whether a memory's preparation and final readout would hide the rate of its rounds.

A run of r rounds fails as often as r + r₀ rounds of its bulk. Where the readout is far worse than a round's other
noise, as on IBM's chips, r₀ is tens of rounds and grows with the distance. No affordable run then shows the bulk rate.
"""

from collections.abc import Sequence

from qectempo.circuits.codes import Code, Patch, is_square_patch
from qectempo.circuits.noise import CircuitNoise
from qectempo.circuits.retiming import MOST_END_ROUNDS, observable_flips

from ._memory import Memory

_PROBE_ROUNDS = 3


def _observable_flips(noise: CircuitNoise, code: Code, basis: str, rounds: int) -> float:
    memory = Memory(code=code, noise=noise, interval=noise.cycle_time, rounds=rounds, basis=basis)
    return observable_flips(memory.circuit())


def needs_noiseless_ends(noise: CircuitNoise, code: Code, bases: Sequence[str], *, reset: bool) -> bool:
    """Whether to measure the rate with noiseless ends. Only a square patch with resets is known to do without."""
    if not (is_square_patch(code) and reset):
        return True
    probe = Patch(3) if noise.is_uniform and noise.qubit_labels(code.least_distance) is None else code
    for basis in bases:
        shorter, longer = (_observable_flips(noise, probe, basis, _PROBE_ROUNDS + extra) for extra in (0, 1))
        a_round = longer - shorter
        if shorter - _PROBE_ROUNDS * a_round > MOST_END_ROUNDS * a_round:
            return True
    return False
