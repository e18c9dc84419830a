"""A controller that plans ahead."""

import numpy as np

from qectempo.sinter_tasks.error_models import Array

from ._controller import Controller, ControllerSetup, Plan, Round
from ._planning import LOG_ODDS, plan_intervals

_MOST_EVIDENCE = 30
_OVERTIME = 0.15  # The share of the bursts that are taken to outlast their duration, by as much again on average.


def _generator(onset_rate: float, duration: float, phases: int) -> Array:
    """The rates between the states: quiet, each phase of a burst, and its overtime."""
    leaving = np.array([onset_rate, *[phases / duration] * phases, 1 / duration])
    rates = np.roll(np.diag(leaving), 1, axis=1)
    rates[phases, [0, -1]] = leaving[phases] * np.array([1 - _OVERTIME, _OVERTIME])
    return np.asarray(rates - np.diag(leaving))


def _usual_events(setup: ControllerSetup) -> float:
    """The mean number of detection events in a round with no wait."""
    weights, no_wait = np.array(setup.check_weights), np.zeros(())
    biases = [(1 - 2 * x.p_read) ** 2 * x.survival(no_wait) ** weights[x.columns] for x in setup.sectors]
    return float(np.sum(1 - np.concatenate(biases)) / 2)


class PlannerController(Controller):
    """Follows the posterior of a burst, and picks the interval that is cheapest over all the rounds to come.

    So it allows for a burst that begins in the middle of a long round, and for what a round will tell it. The decoder
    gets each round's expected exposure, given the whole run.

    Args:
        setup: What the controller knows in advance.
        shots: The number of shots in the batch.

    Settings:
        trust: Scales the evidence. Below 1, the controller is slower to change its mind.
        caution: Multiplies the cost of a round in a burst.
        g: The ansatz's g in the cost of a round. A lower one lengthens all intervals.
        onsets: The number of bursts expected in a run.
        phases: A burst is taken to pass through this many phases of random length. Its duration is then uncertain by
            one part in the square root of that. A few bursts are expected to last much longer.
        recheck: The share of the logical errors that are put down to flipped measurements. Above 0, a round that
            seems to hold one is followed by a shorter one, and the others by longer ones.
    """

    belief_step = 0.1

    def __init__(self, setup: ControllerSetup, shots: int) -> None:
        from scipy.linalg import expm, null_space

        from ._evidence import PairedEvidence

        super().__init__(setup, shots)
        settings = self.policy.settings
        self._table = plan_intervals(setup)
        generator = _generator(
            settings["onsets"] / setup.total_time, self.policy.burst_duration, int(settings["phases"])
        )
        self._moves = np.array([np.maximum(expm(generator * interval), 0) for interval in self._table.intervals])
        self._prior = np.abs(null_space(generator.T)[:, 0])
        self._prior /= self._prior.sum()
        self._beliefs = np.tile(self._prior, (shots, 1))
        self._limits = 1 / (1 + np.exp(-(LOG_ODDS[1:] + LOG_ODDS[:-1]) / 2))
        self._evidence = PairedEvidence(setup, shots)
        self._usual_events = _usual_events(setup)
        self._choices: list[Array] = []
        self._ratios: list[Array] = []

    def plan(self, last: Round | None) -> Plan:
        from ._phase_filter import advance

        if last is not None:
            whole = self._evidence.update(last)
            # For Gaussian evidence, this is the evidence for a burst in half of the round.
            half = whole / 2 + self._table.separations[self._choices[-1]] / 8 * (last.interval > 0)
            evidence = self.policy.settings["trust"] * np.array([half, whole], np.float32)
            evidence[0] -= np.maximum(evidence[1] - _MOST_EVIDENCE, 0)  # Their difference survives the cap.
            self._ratios.append(np.exp(np.clip(evidence, -_MOST_EVIDENCE, _MOST_EVIDENCE)))
            advance(self._beliefs, self._moves, self._choices[-1], self._ratios[-1])
        belief = np.clip(1 - self._beliefs[:, 0], 0, 1)
        self._choices.append(
            self._table.choices[self._nearest_misread_count(last, belief), np.searchsorted(self._limits, belief)]
        )
        interval = self._table.intervals[self._choices[-1]]
        return Plan(interval=interval, rate=self._rate(belief), alarm=belief > 0.5, statistic=belief)

    def _nearest_misread_count(self, last: Round | None, belief: Array) -> Array | int:
        """Which of the table's counts is nearest to the expected number of flipped measurements.

        A logical error takes several faults together, so one counts for more in a round that is crowded with events.
        """
        misread_counts, usual = self._table.misread_counts, self._usual_events
        if last is None or len(misread_counts) == 1:
            return 0
        if_quiet, in_burst = self._evidence.misreads()
        misreads = if_quiet + belief * (in_burst - if_quiet)
        crowding = (usual + last.events.sum(axis=1)) / (2 * usual + 1)  # 1 for the usual events and its own.
        return np.searchsorted((misread_counts[1:] + misread_counts[:-1]) / 2, misreads * crowding)

    def _rate(self, share: Array) -> Array:
        return np.asarray(self.policy.quiet_rate + share * (self.policy.burst_rate - self.policy.quiet_rate))

    def hindsight(self, rates: Array) -> Array:
        """Gives the decoder the expected rate of each round, given all rounds before and after it.

        Args:
            rates: The rates that were planned, with a row for each round and a column for each shot.

        Returns:
            The rates that the decoder is to assume, in the same shape.
        """
        from ._phase_filter import smooth

        choices, ratios = np.array(self._choices[:-1]).T.copy(), np.array(self._ratios).transpose(2, 0, 1).copy()
        shares = np.empty(choices.shape, np.float32)
        smooth(self._prior, self._moves, choices, ratios, shares)
        return self._rate(shares.T)
