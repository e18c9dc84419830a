"""What a circuit-level noise model is, and the two standard ones: uniform and SI1000."""

import abc
from dataclasses import dataclass
from typing import Any

from qectempo.circuits.codes import Place
from qectempo.circuits.devices import Coherence, Leakage, QubitLabel
from qectempo.circuits.records import to_terms
from qectempo.circuits.support import InputError, TimeUnit, check_choice, check_kind, check_number
from qectempo.circuits.timed import Durations

from ._noise import Noise
from ._noise_pass import Channel, Rule

SCALED_MODELS = ("uniform", "si1000")
FINAL_READOUT = "final M"


class CircuitNoise(Noise):
    """The noise of a syndrome cycle with ancillas and gates, and of the wait between cycles."""

    @abc.abstractmethod
    def rules(self) -> dict[str, Rule]:
        """Gives the noise of each gate.

        Returns:
            A rule for each gate's name. With one for CX the memory is built from CX and MR, and else from CZ, M and R.
            One under "final M" takes the place of that for M in the readout of the data.
        """

    @abc.abstractmethod
    def decay(self) -> Coherence:
        """Gives the decay of a waiting qubit.

        Returns:
            Its T1 and T2, or other law, at an idle rate of 1.
        """

    def rule_at(self, gate: str, places: tuple[Place, ...]) -> Rule:
        """Gives the noise of one gate on particular qubits. Override it to make qubits differ.

        Args:
            gate: A key of `rules`.
            places: The (x, y) of the gate's qubits, in the code's coordinates. For a qubit that idles while
                others have this gate, it is that one qubit, and only the rule's `idle` is used.

        Returns:
            By default the gate's entry in `rules`, wherever it is.
        """
        return self.rules()[gate]

    def decay_at(self, place: Place) -> Coherence:
        """Gives one qubit's decay during the wait. Override it to make qubits differ.

        Args:
            place: Its (x, y), in the code's coordinates.

        Returns:
            Its T1 and T2 at an idle rate of 1. By default those of `decay`.
        """
        return self.decay()

    def qubit_labels(self, distance: int) -> list[QubitLabel] | None:
        """Names the qubits of a memory. Override it to give them a chip's ids.

        Args:
            distance: The code distance, d.

        Returns:
            A label for each of the code's `places`. By default None, which numbers them in that order.
        """
        return None

    @property
    def durations(self) -> Durations:
        """How long the parts of a cycle take. By default the readout takes all of it."""
        return Durations(cycle=self.cycle_time)

    @property
    def gate_set(self) -> str:
        """The two-qubit gate that a memory is built from: CX if there is a rule for it, and else CZ."""
        return "CX" if "CX" in self.rules() else "CZ"

    @property
    def is_uniform(self) -> bool:
        hooks = ("rule_at", "decay_at", "wait_at")
        return all(getattr(type(self), hook) is getattr(CircuitNoise, hook) for hook in hooks)

    def wait(self, exposure: float) -> Channel:
        """Gives the noise of a wait.

        Args:
            exposure: The idle rate integrated over one round, x.

        Returns:
            The channel on each data qubit, for the exposure beyond that of the cycle itself.
        """
        return self._decay_beyond_cycle(self.decay(), exposure)

    def check_exposure(self, exposure: float) -> None:
        self.wait(exposure)

    def wait_at(self, exposure: float, place: Place) -> Channel:
        """Gives the noise of a wait on one qubit.

        Args:
            exposure: The idle rate integrated over the whole round, x.
            place: The qubit's (x, y).

        Returns:
            The channel that `wait` gives, with this qubit's own decay.
        """
        decay = self.decay_at(place)
        return self.wait(exposure) if decay == self.decay() else self._decay_beyond_cycle(decay, exposure)

    def _decay_beyond_cycle(self, decay: Coherence, exposure: float) -> Channel:
        own = self.idle_rate * self.cycle_time
        is_rounding = exposure - own <= 1e-9 * exposure
        return "PAULI_CHANNEL_1", decay.twirl(0 if is_rounding else exposure - own, after=own)


@dataclass(frozen=True, kw_only=True)
class ScaledNoise(CircuitNoise):
    """A standard model with one strength `p`.

    "uniform" is Stim's generator with all four of its noises at p: depolarizing after each gate and on the data once
    a round, and flips of each measurement and reset. "si1000" is the variant in which a measurement flips its result
    with probability 5p and then depolarizes its qubit with probability p.

    Attributes:
        model: "uniform" or "si1000".
        p: The model's one strength.
        idle_rate: λ. Waiting for w depolarizes the data with a probability of about p λ w.
        cycle_time: The length of a round with no wait.
        coherence: In place of λ, the decay of a waiting qubit.
        unit: The unit of all times, if they have one.
        leakage: How its qubits leak, in that unit. By default they do not.
        soft_readout: Whether each readout gives an analog value, which the decoder uses.
    """

    model: str
    p: float
    idle_rate: float = 1
    cycle_time: float = 1
    coherence: Coherence | None = None
    unit: TimeUnit | None = None
    leakage: Leakage = Leakage()  # noqa: RUF009 (it is frozen)
    soft_readout: bool = False

    def __post_init__(self) -> None:
        most = 0.1 if check_choice("noise", self.model, SCALED_MODELS) == "si1000" else 0.5
        if check_number("p", self.p) >= most:
            raise InputError(f"p is {self.p:g}, at or past the maximum of {most} for {self.model}; lower it.")
        check_number("idle_rate", self.idle_rate, allow_zero=True)
        check_number("cycle_time", self.cycle_time)
        check_kind("leakage", self.leakage, Leakage, "a Leakage")

    def rules(self) -> dict[str, Rule]:
        def channel(name: str, factor: float = 1) -> Channel:
            return name, (factor * self.p,)

        if self.model == "uniform":
            return {
                "I": Rule(after=[channel("DEPOLARIZE1")]),
                "H": Rule(after=[channel("DEPOLARIZE1")]),
                "CX": Rule(after=[channel("DEPOLARIZE2")]),
                "R": Rule(after=[channel("X_ERROR")]),
                "RX": Rule(after=[channel("Z_ERROR")]),
                "MR": Rule(flip=self.p, after=[channel("X_ERROR")]),
                "M": Rule(flip=self.p),
                "MX": Rule(flip=self.p),
            }
        brief = [channel("DEPOLARIZE1", 0.1)]
        long = [*brief, channel("DEPOLARIZE1", 2)]
        return {
            "H": Rule(after=brief, idle=brief),
            "CZ": Rule(after=[channel("DEPOLARIZE2")], idle=brief),
            "R": Rule(after=[channel("X_ERROR", 2)], idle=long),
            "M": Rule(flip=float(f"{5 * self.p:.6g}"), after=[channel("DEPOLARIZE1")], idle=long),
        }

    def decay(self) -> Coherence:
        return self.coherence or Coherence(0.75 / self.p, 0.75 / self.p)

    def terms(self) -> dict[str, Any]:
        terms = to_terms(noise=self.model, p=self.p, cycle_time=self.cycle_time, unit=self.unit and self.unit.name)
        if self.coherence:
            terms |= self.coherence.terms()
        if not self.coherence or self.idle_rate != 1:
            terms |= to_terms(idle_rate=self.idle_rate)
        return terms
