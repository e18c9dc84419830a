"""The paper's controller, and one that follows a posterior."""

import numpy as np

from qectempo.sinter_tasks.error_models import Array

from ._controller import Controller, ControllerSetup, Plan, Round

_NOTICED = (
    2  # The state of a round in a burst that the controller has seen. A quiet round has 0, and an unseen burst 1.
)
_MOST_LOG_ODDS = 20


class LlrController(Controller):
    """The paper's controller. When the mean of Eq. (11) over W rounds reaches θ, it holds `dt_high` for one burst
    duration.

    Args:
        setup: What the controller knows in advance.
        shots: The number of shots in the batch.
    """

    round_bytes = 0

    def __init__(self, setup: ControllerSetup, shots: int) -> None:
        super().__init__(setup, shots)
        self._window = np.zeros((int(self.policy.settings["W"]), shots))
        self._rounds = 0
        self._hold_ends = np.zeros(shots)

    def plan(self, last: Round | None) -> Plan:
        policy, width = self.policy, len(self._window)
        if last is not None:
            self._window[self._rounds % width] = self.setup.evidence(last) / len(self.setup.check_weights)
            self._rounds += 1
        if last is None or self._rounds < width:
            return Plan(interval=policy.dt_low, rate=policy.quiet_rate)
        mean = self._window.mean(axis=0)
        held = last.elapsed < self._hold_ends - 1e-6 * policy.dt_high
        triggered = ~held & (mean >= policy.settings["theta"])
        self._hold_ends = np.where(triggered, last.elapsed + policy.burst_duration, self._hold_ends)
        held |= triggered
        return Plan(
            interval=np.where(held, policy.dt_high, policy.dt_low),
            rate=np.where(held, policy.burst_rate, policy.quiet_rate),
            alarm=held,
            triggered=triggered,
            statistic=mean,
        )


class BayesController(Controller):
    """A running posterior for "a burst is on" picks the interval with the least expected logical rate.

    The noise is taken for a two-state Markov process, so the assumed duration is only a mean. The decoder gets the
    posterior smoothed with hindsight.

    Args:
        setup: What the controller knows in advance.
        shots: The number of shots in the batch.

    Settings:
        trust: Scales the evidence. Below 1, the controller is slower to change its mind.
        caution: Multiplies the odds of a burst when the interval is chosen.
        onsets: The number of bursts expected in a run.
        steps: The number of intervals to choose from, evenly spaced in the logarithm.
    """

    belief_step = 0.5

    def __init__(self, setup: ControllerSetup, shots: int) -> None:
        from ._evidence import PairedEvidence

        super().__init__(setup, shots)
        policy = self.policy
        onset, decay = policy.settings["onsets"] / setup.total_time, 1 / policy.burst_duration
        self._mixing, self._stationary = onset + decay, onset / (onset + decay)
        self._belief = np.full(shots, self._stationary)
        self._evidence = PairedEvidence(setup, shots)
        self._history: list[Array] = []
        self._intervals = np.geomspace(policy.dt_low, policy.dt_high, int(policy.settings["steps"]))
        quiet, burst = (
            setup.round_cost(rate * self._intervals) / self._intervals
            for rate in (policy.quiet_rate, policy.burst_rate)
        )
        beliefs = 1 / (1 + np.exp(-np.linspace(-_MOST_LOG_ODDS, _MOST_LOG_ODDS, 2001)))
        odds = beliefs / (1 - beliefs) * policy.settings["caution"]
        choices = np.argmin(quiet + odds[:, None] * burst, axis=1)
        self._limits = np.append(beliefs, 1)[np.searchsorted(choices, np.arange(1, len(self._intervals)))]

    def plan(self, last: Round | None) -> Plan:
        if last is not None:
            memory = np.exp(-self._mixing * last.interval)
            prior = self._stationary + (self._belief - self._stationary) * memory
            evidence = self.policy.settings["trust"] * self._evidence.update(last)
            ratio = np.exp(np.clip(evidence, -_MOST_LOG_ODDS, _MOST_LOG_ODDS))
            self._belief = prior * ratio / (prior * ratio + 1 - prior)
            self._history.append(np.array([last.interval, ratio, self._belief], np.float32))
        belief = self._belief
        interval = self._intervals[np.searchsorted(self._limits, belief)]
        return Plan(interval=interval, rate=self._rate(belief), alarm=belief > 0.5, statistic=belief)

    def _rate(self, belief: Array) -> Array:
        return np.where(belief > 0.5, self.policy.burst_rate, self.policy.quiet_rate)

    def smoothed(self) -> Array:
        """Revises the posterior with all that was seen later.

        Returns:
            The probability of a burst, with a row for each round and a column for each shot.
        """
        beliefs = np.empty((len(self._history), self.shots), np.float32)
        later = np.ones(self.shots)  # The likelihood ratio of all later rounds, given a burst in this one or not.
        for k in reversed(range(len(beliefs))):
            interval, ratio, belief = self._history[k].astype(float)
            beliefs[k] = belief * later / (belief * later + 1 - belief)
            memory = np.exp(-self._mixing * interval)
            begins, gain = self._stationary * (1 - memory), ratio * later - 1
            later = np.clip((1 + (begins + memory) * gain) / (1 + begins * gain), 1e-12, 1e12)
        return beliefs

    def hindsight(self, rates: Array) -> Array:
        """Gives the decoder the smoothed belief, with exposures evened out.

        A run is cut into stretches: quiet, a burst before the controller noticed it, and the rest of that burst.
        Every round gets the mean exposure of its stretch.

        Args:
            rates: The rates that were planned, with a row for each round and a column for each shot.

        Returns:
            The rates that the decoder is to assume, in the same shape.
        """
        beliefs = self.smoothed()
        stretch, state = np.arange(self.shots), np.zeros(self.shots, np.int8)
        stretches, count = np.empty(rates.shape, np.int32), self.shots
        for k in range(len(rates)):
            noticed = (state == _NOTICED) | (rates[k] > np.float32(self.policy.quiet_rate))
            now = (beliefs[k] > 0.5) * (1 + noticed.view(np.int8))
            changed = np.flatnonzero(now != state)
            stretch[changed] = count + np.arange(len(changed))
            stretches[k], state, count = stretch, now, count + len(changed)
        exposures, rounds = np.zeros((2, count))
        for k, (intervals, _, _) in enumerate(self._history):  # A row at a time takes far less memory.
            exposures[stretches[k]] += self._rate(beliefs[k]) * intervals
            rounds[stretches[k]] += intervals > 0
        means = exposures / np.maximum(1, rounds)
        for k, (intervals, _, _) in enumerate(self._history):
            beliefs[k] = means[stretches[k]] / np.maximum(intervals, 1e-6 * self.policy.dt_high)
        return beliefs
