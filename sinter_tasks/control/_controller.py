"""The interface between a closed loop and its controller. Arrays have one entry, or row, for each shot."""

import abc
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qectempo.circuits import Check, Feedback, Noise
from qectempo.circuits.noise import PAPER_G, click_scores
from qectempo.sinter_tasks.error_models import Array
from qectempo.sinter_tasks.rounds import RoundModel

from ._sectors import Sector, round_cost, sectors_of


@dataclass(frozen=True, kw_only=True)
class Round:
    """The round that just ended. A shot whose run is over has an interval of 0, and no events.

    Attributes:
        events: Booleans, with a column for each check.
        interval: How long the round lasted.
        elapsed: The time at its end.
        true_rate: The true idle rate at its end, averaged over the data qubits. Only a controller that `is_told` gets
            it.
        since_measured: With a pattern of checks: for each basis that the round measured, the time since the round
            before that did. The checks of another basis have no events.
    """

    events: Array
    interval: Array
    elapsed: Array
    true_rate: Array | None = None
    since_measured: Mapping[str, Array] | None = None

    def time_seen_by(self, basis: str) -> Array | None:
        """Tells for how long the faults piled up that some checks have now seen.

        Args:
            basis: That of the checks.

        Returns:
            The time in each shot, or None if the round did not measure them.
        """
        return self.interval if self.since_measured is None else self.since_measured.get(basis)


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A controller's decision for the next round. Each field is an array, or one value for all shots.

    Attributes:
        interval: How long to wait, from the policy's `dt_high` to its `dt_low`.
        rate: The idle rate that the decoder is to assume in that round.
        alarm: Whether the controller takes that round for part of a burst. It is used only for the counts.
        triggered: Whether that is a new alarm. By default, whether there was none in the round before.
        statistic: Anything worth seeing on a timeline.
    """

    interval: Array | float
    rate: Array | float
    alarm: Array | bool = False
    triggered: Array | None = None
    statistic: Array | float = np.nan


@dataclass(frozen=True, kw_only=True)
class ControllerSetup:
    """All that a controller knows in advance. The true idle rate is not part of it.

    Attributes:
        model: The memory's code, its kind of rounds, and their faults without the idle rate.
        total_time: The length of a run, T.
        policy: The intervals allowed, the rates assumed, and the controller's own settings.
    """

    model: RoundModel
    total_time: float
    policy: Feedback

    @property
    def distance(self) -> int:
        """The code distance, d."""
        return self.model.code.least_distance

    @property
    def noise(self) -> Noise:
        """The faults of a round, without the idle rate."""
        return self.model.noise

    @property
    def checks(self) -> tuple[Check, ...]:
        """The check behind each column of events. Those of the memory's basis are first, and under bit flips alone."""
        return self.model.checks

    @cached_property
    def check_weights(self) -> tuple[int, ...]:
        """The number of data qubits in each check."""
        return tuple(len(check.qubits) for check in self.checks)

    @cached_property
    def sectors(self) -> tuple[Sector, ...]:
        """The checks of each basis, with a simple model of how often they fire."""
        return sectors_of(self.model)

    @cached_property
    def _checks_by_weight(self) -> list[dict[int, Array]]:
        """For each sector, the columns of its checks of each weight."""
        columns, weights = np.arange(len(self.checks)), np.array(self.check_weights)
        own = [(columns[sector.columns], weights[sector.columns]) for sector in self.sectors]
        return [{weight: each[sizes == weight] for weight in set(sizes.tolist())} for each, sizes in own]

    def round_cost(self, exposures: Array, g: float = PAPER_G) -> Array:
        """Estimates the logical error of a round by the paper's ansatz, for X and Z together.

        Args:
            exposures: The exposures of some rounds.
            g: The ansatz's g, which says how steeply the cost rises.

        Returns:
            The cost of each, as a multiple of a round's with no wait.
        """
        return round_cost(self.sectors, self.distance, exposures, g)

    def evidence(self, last: Round) -> Array:
        """Weighs one round's events as the paper does in Eq. (11), as if its detectors were independent.

        Args:
            last: The round that has just ended.

        Returns:
            For each shot, the log-likelihood ratio of burst to quiet, summed over the checks.
        """
        total = np.zeros(len(last.interval))
        for sector, kinds in zip(self.sectors, self._checks_by_weight, strict=True):
            if (time := last.time_seen_by(sector.basis)) is None:
                continue
            survival = sector.survival(np.outer([self.policy.quiet_rate, self.policy.burst_rate], time))
            for weight, checks in kinds.items():
                biases = (1 - 2 * sector.p_read) ** 2 * math.prod([survival] * weight)  # 1 - 2 q, quiet and in a burst.
                silent, extra = click_scores(*(1 - np.asarray(biases)) / 2)
                clicks = last.events.T[checks].view(np.uint8).sum(axis=0, dtype=np.min_scalar_type(len(checks)))
                total += len(checks) * silent + clicks * extra
        return total


class Controller(abc.ABC):
    """Picks the intervals of a batch of shots. The sampler makes a new one for each batch.

    Args:
        setup: What the controller knows in advance.
        shots: The number of shots in the batch.

    Attributes:
        belief_step: The decoder rounds ln(1 + believed exposure) to a multiple of this, which moves an edge's
            weight by at most about half as much. At circuit level the exposure is that of the wait, in cycles.
        is_told: Whether it is a reference policy that gets the true idle rate after each round, as does its decoder.
        round_bytes: The memory that it takes for each round of each shot, `hindsight` included. It limits a batch.
    """

    belief_step: float = 0.02
    is_told: bool = False
    round_bytes: int = 50

    def __init__(self, setup: ControllerSetup, shots: int) -> None:
        self.setup = setup
        self.policy = setup.policy
        self.shots = shots

    @abc.abstractmethod
    def plan(self, last: Round | None) -> Plan:
        """Decides the next round.

        Args:
            last: The round that has just ended, or None before the first.

        Returns:
            Each shot's next interval, and the rate that the decoder is to assume in it.
        """

    def hindsight(self, rates: Array) -> Array:
        """Revises the rates that the decoder assumes, once the run is over.

        Args:
            rates: The rates that were planned, with a row for each round and a column for each shot.

        Returns:
            The rates to decode with, in the same shape. By default they are unchanged.
        """
        return rates
