"""The paper's noise model, and memory circuits under it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import stim
from numpy.typing import ArrayLike, NDArray

from qectempo.circuits.codes import Code
from qectempo.circuits.records import to_terms
from qectempo.circuits.support import InputError, check_choice, check_number
from qectempo.circuits.timing import Schedule, either

from ._noise import Noise
from ._side_information import with_soft_readout

PHENOMENOLOGICAL_MODELS = ("bitflip", "depolarizing")


@dataclass(frozen=True, kw_only=True)
class PhenomenologicalNoise(Noise):
    """Faults on data qubits before each round, and flips of every measurement.

    Attributes:
        p: The fault probability that a round of measurement inflicts on each data qubit.
        b_read: Measurements flip with probability `b_read * p`.
        model: "bitflip" has only the faults and checks that matter to the memory's basis. "depolarizing" has all.
        idle_rate: λ. Idling for a time Δt faults a data qubit with a probability of about p λ Δt.
        soft_readout: Whether each readout gives an analog value, which the decoder uses.
    """

    cycle_time = 0.0

    p: float
    b_read: float = 1
    model: str = "bitflip"
    idle_rate: float = 1
    soft_readout: bool = False

    def __post_init__(self) -> None:
        check_choice("noise", self.model, PHENOMENOLOGICAL_MODELS)
        if check_number("p", self.p) >= self.max_data_fault:
            raise InputError(f"p is {self.p:g}, at or past its maximum of {self.max_data_fault}; lower it.")
        check_number("b_read", self.b_read, allow_zero=True)
        if self.p_read >= 0.5:
            raise InputError(f"b_read * p is {self.p_read:g}, at or past its maximum of 0.5; lower b_read or p.")
        check_number("idle_rate", self.idle_rate, allow_zero=True)

    def terms(self) -> dict[str, Any]:
        return to_terms(noise=self.model, p=self.p, b_read=self.b_read, idle_rate=self.idle_rate)

    def check_exposure(self, exposure: float) -> None:
        self.data_fault(exposure)

    @property
    def p_read(self) -> float:
        """The probability that a check outcome, or a final data readout, flips."""
        return self.b_read * self.p

    @property
    def max_data_fault(self) -> float:
        """The fault probability at which a data qubit is completely mixed."""
        return 0.5 if self.model == "bitflip" else 0.75

    @property
    def max_exposure(self) -> float:
        """The exposure at which `data_fault` reaches its maximum."""
        return (math.log1p(-self.p) - math.log1p(-self.max_data_fault)) / self.p

    def data_fault(self, exposure: float) -> float:
        """Gives a data qubit's fault probability in one round, by Eq. (2).

        Args:
            exposure: The idle rate integrated over one round, x.

        Returns:
            p_data = 1 - (1 - p) exp(-p x).

        Examples:
            >>> round(PhenomenologicalNoise(p=0.01).data_fault(0.5), 6)
            0.014938
        """
        probability = -math.expm1(math.log1p(-self.p) - self.p * exposure)
        if round(probability, 6) >= self.max_data_fault:  # Stim files keep six digits.
            raise InputError(
                f"p = {self.p:g} with idle rate * interval = {exposure:g} gives a data fault probability of "
                f"{probability:.3g}, at or past its maximum of {self.max_data_fault}; "
                "shorten the interval, or lower p or the idle rate."
            )
        return probability

    def final_readout_in_rounds(self, *, distance: float, exposure: float) -> float:
        """Estimates how many rounds fail as often as the final readout alone, where failures are rare.

        Args:
            distance: The code distance, d.
            exposure: The idle rate integrated over one round, x.

        Returns:
            A readout's flip over a data qubit's flip in one round, to the power (d + 1) / 2.
        """
        flip = (1 - float(self.survival(exposure))) / 2
        return math.exp(min((distance + 1) / 2 * math.log(self.p_read / flip), 100)) if self.p_read else 0.0

    def survival(self, exposure: ArrayLike) -> NDArray[np.float64]:
        """Gives the factor by which one round's faults shrink the expected value of a data qubit's ±1.

        Args:
            exposure: The idle rate integrated over one round, x.

        Returns:
            1 - 2 q, where q is the probability of a flip that one type of check can see.
        """
        seen = 1 if self.model == "bitflip" else 2 / 3
        return np.asarray(1 + 2 * seen * np.expm1(math.log1p(-self.p) - self.p * np.asarray(exposure)))

    def click_probability(self, weight: ArrayLike, exposure: ArrayLike) -> NDArray[np.float64]:
        """Gives the probability that a check's detector fires in one round, q_c.

        Args:
            weight: The number of data qubits in the check.
            exposure: The idle rate integrated over one round, x.

        Returns:
            The probability of an odd number of flips, among those qubits and two readouts.
        """
        return np.asarray((1 - self.survival(exposure) ** np.asarray(weight) * (1 - 2 * self.p_read) ** 2) / 2)


def records(offsets: Iterable[int]) -> str:
    """Measurement record targets as Stim text."""
    return " ".join(f"rec[{k}]" for k in offsets)


def _gates(name: str, probabilities: Iterable[float], targets: Iterable[str]) -> list[str]:
    """A line for each target. Stim joins those in a row that are alike."""
    return [
        f"{name}({p:.6g}) {target}" if p else f"{name} {target}"
        for p, target in zip(probabilities, targets, strict=True)
    ]


def phenomenological_circuit(
    code: Code, schedule: Schedule, noise: PhenomenologicalNoise, *, basis: str, noiseless_ends: bool
) -> stim.Circuit:
    """It starts from a perfect code state. Each round is data faults and then a noisy measurement of every check."""
    checks = code.checks(basis)
    if noise.model == "depolarizing":
        checks += code.checks("X" if basis == "Z" else "Z")
    channel = "DEPOLARIZE1" if noise.model == "depolarizing" else {"Z": "X_ERROR", "X": "Z_ERROR"}[basis]
    n, m = len(code.data), len(checks)
    data = " ".join(map(str, range(n)))
    products = " ".join("*".join(f"{c.basis}{q}" for q in c.qubits) for c in checks)
    flip = f"({noise.p_read:.6g})" if noise.p_read else ""

    lines = [f"QUBIT_COORDS({x}, {y}) {q}" for q, (x, y) in enumerate(code.data)]
    lines += [f"R{basis} {data}", "TICK", f"MPP {products}", "TICK"]
    detectors = [f"DETECTOR({c.x}, {c.y}, 0) {records([k - m, k - 2 * m])}" for k, c in enumerate(checks)]
    for stretch in schedule.stretches:
        if stretch.hits:
            faults = [noise.data_fault(stretch.exposure_at(place)) for place in code.data]
            misreads = [either(noise.p_read, stretch.misread_at((c.x, c.y))) for c in checks]
            body = [*_gates(channel, faults, data.split()), *_gates("MPP", misreads, products.split())]
        else:
            body = [f"{channel}({noise.data_fault(stretch.exposure):.6g}) {data}", f"MPP{flip} {products}"]
        body += [*detectors, "SHIFT_COORDS(0, 0, 1)", "TICK"]
        lines += body if stretch.rounds == 1 else [f"REPEAT {stretch.rounds} {{", *body, "}"]
    lines.append(f"M{basis}{'' if noiseless_ends else flip} {data}")
    for k, c in enumerate(checks):
        if c.basis == basis:
            lines.append(f"DETECTOR({c.x}, {c.y}, 0) {records([*(q - n for q in c.qubits), k - m - n])}")
    for k, logical in enumerate(code.logicals(basis)):
        lines.append(f"OBSERVABLE_INCLUDE({k}) {records(q - n for q in logical)}")
    circuit = stim.Circuit("\n".join(lines))
    return with_soft_readout(circuit) if noise.soft_readout else circuit
