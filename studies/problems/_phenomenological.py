"""A memory under the paper's noise, which has no gates."""

from dataclasses import dataclass
from functools import partial

from qectempo.analysis import Ansatz, paper_threshold
from qectempo.analysis.stats import LIGHT_END_ROUNDS
from qectempo.circuits import Code, InputError, Memory, PhenomenologicalNoise
from qectempo.circuits.support import Time, check_number
from qectempo.studies.search import Limits, Memories, Setup, Sweep

from ._circuit_level import NOISELESS_ENDS
from ._codes import CodeProblem, matching_refusal, weakest_distance

_NEARLY = 0.99  # The longest interval stops this short of mixing the data completely.


@dataclass(frozen=True, kw_only=True)
class _Model:
    """Constant phenomenological noise on one code."""

    code: Code
    noise: PhenomenologicalNoise
    idle_rate: float
    bases: tuple[str, ...]
    limits: Limits

    @property
    def distance(self) -> int:
        return weakest_distance(self.code, self.bases)

    @property
    def ansatz(self) -> Ansatz:
        """It chooses the first run lengths, so a change to it would keep old folders from resuming."""
        threshold = paper_threshold(self.noise.b_read, self.noise.model)
        return Ansatz(A=Ansatz.paper(distance=self.distance).A, p_th=threshold)

    @property
    def guess(self) -> float:
        """The best interval by the paper's ansatz."""
        ansatz = Ansatz.paper(distance=self.distance, b_read=self.noise.b_read, noise=self.noise.model)
        shortest = self.limits.min_interval
        return ansatz.optimal_interval(distance=self.distance, idle_rate=self.idle_rate, min_interval=shortest)

    @property
    def noiseless_ends(self) -> bool:
        """Whether a noisy final readout would hide the rate of the rounds, as it may with no idling at all."""
        distance = max(self.code.distances[basis] for basis in self.bases)
        return self.noise.final_readout_in_rounds(distance=distance, exposure=0) > LIGHT_END_ROUNDS

    def flips_per_round(self, interval: float) -> float:
        return interval * self.ansatz.rate(
            distance=self.distance, p=self.noise.p, idle_rate=self.idle_rate, interval=interval
        )

    def memory(self, basis: str, interval: float, rounds: int) -> Memory:
        return Memory(
            code=self.code,
            p=self.noise.p,
            idle_rate=self.idle_rate,
            interval=interval,
            rounds=rounds,
            b_read=self.noise.b_read,
            noise=self.noise.model,
            basis=basis,
            noiseless_ends=self.noiseless_ends,
        )

    def sweep(self) -> Sweep:
        longest = _NEARLY * self.noise.max_exposure / self.idle_rate
        # Making these two refuses what cannot be simulated, before anything is sampled.
        self.memory(self.bases[0], min(self.guess, longest), 1)
        self.memory(self.bases[0], self.limits.min_interval or longest, 1)
        return Sweep(
            distance=self.code.least_distance,
            bases={basis: Memories(partial(self.memory, basis)) for basis in self.bases},
            flips_per_round=self.flips_per_round,
            guess=self.guess,
            limits=self.limits,
            max_interval=longest,
            notes=(NOISELESS_ENDS,) if self.noiseless_ends else (),
            has_light_ends=True,
            matching_refusal=matching_refusal(self.code, partial(self.memory, self.bases[0], min(self.guess, longest))),
            code=self.code,
            qubits=len(self.code.places),
        )


@dataclass(frozen=True, kw_only=True)
class PhenomenologicalProblem(CodeProblem):
    """A memory under constant phenomenological noise.

    Attributes:
        distances: The code distances, or shapes like "3x7".
        code: "surface" (the default) or "repetition". Or a `Code`, which needs no `distances`.
        basis: "X", "Z" (the default), or "both" for R_X + R_Z.
        p: The probability that a round of measurement faults a data qubit.
        idle_rate: λ. Idling for a time Δt faults a data qubit with a probability of about p λ Δt.
        b_read: Measurements flip with probability `b_read * p`.
        noise: "bitflip" or "depolarizing".
    """

    p: float
    idle_rate: float
    b_read: float = 1
    noise: str = "bitflip"

    def _sweep(self, code: Code, limits: Limits) -> Sweep:
        bases = self._bases(code, default="Z")
        if not check_number("idle_rate", self.idle_rate, allow_zero=True):
            raise InputError("with an idle rate of 0 waiting is free, so no interval is best; give a rate above 0.")
        faults = PhenomenologicalNoise(p=self.p, b_read=self.b_read, model=self.noise)
        model = _Model(code=code, noise=faults, idle_rate=self.idle_rate, bases=bases, limits=limits)
        return model.sweep()

    def set_up(self, baseline: Time | None, min_interval: Time | None) -> Setup:
        limits = Limits.read(baseline, min_interval, unit=None, cycle=0)
        return Setup([self._sweep(code, limits) for code in self._codes()])
