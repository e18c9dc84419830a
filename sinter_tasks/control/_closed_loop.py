"""Runs a controller against a simulated memory, a round at a time for a whole batch of shots, then decodes."""

import collections
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from qectempo.circuits import Feedback, InputError, Memory, Timeline
from qectempo.circuits.codes import BASES
from qectempo.circuits.support import CircuitLike, as_circuit, check_count
from qectempo.sinter_tasks.decoding import Counts, count_mistakes, mask_bits
from qectempo.sinter_tasks.error_models import Array
from qectempo.sinter_tasks.own_weights import WeightedLoop
from qectempo.sinter_tasks.rounds import (
    BeliefWeights,
    BitFlipSimulator,
    History,
    PackedHistory,
    RoundLog,
    RoundModel,
    RoundSimulator,
    TrueNoise,
)

from ._built_in import BUILT_IN, check_names
from ._controller import Controller, ControllerSetup, Plan, Round

Controllers = Mapping[str, type[Controller]]
MOST_SHOTS = 4096
_PILOT_SHOTS = 8
_LONGEST_MARGIN = 1.3  # A batch allows for shots with this many times the most rounds that were seen.
_BATCH_BYTES = 400 * 1024**2
# The log of a shot takes so many bytes a round, beside its events.
_LOG_BYTES_PER_ROUND = 22
_LOGGED = {"ends": float, "rates": np.float32, "triggers": bool, "alarms": bool}


@dataclass(frozen=True, kw_only=True)
class Shots:
    """A batch of finished shots. Arrays over time have a row for each round, and a column for each shot.

    `statistic` is the first shot's alone, since only a timeline shows it.
    """

    rounds: Array
    ends: Array
    alarms: Array
    triggers: Array
    statistic: Array
    believed_rates: Array
    truth: TrueNoise
    predictions: Array
    flipped: Array


def round_model(memory: Memory) -> RoundModel:
    """The faults of a memory's rounds, whatever their intervals."""
    kind_of_rounds: dict[str, Any] = {
        key: getattr(memory, key) for key in ("basis", "reset", "pattern", "noiseless_ends")
    }
    return RoundModel(code=memory.code, noise=memory.faults, **kind_of_rounds)


class ClosedLoop:
    """A closed-loop experiment, ready to run."""

    def __init__(self, memory: Memory, controllers: Controllers | None = None, *, correlated: bool = False) -> None:
        check_names(controllers or {})
        policy, known = memory.policy, {**BUILT_IN, **(controllers or {})}
        if not isinstance(policy, Feedback):
            raise InputError("this experiment has an open loop; give one with a Feedback policy, such as llr or bayes.")
        if policy.controller not in known:
            raise InputError(
                f"no controller is named {policy.controller}; "
                f"choose from {', '.join(known)}, or pass yours to Sampler(controllers=...)."
            )
        self.memory, self._controller = memory, known[policy.controller]
        self._model = round_model(memory)
        self.setup = ControllerSetup(model=self._model, total_time=memory.total_time, policy=policy)
        self._most_rounds = memory.total_time / policy.dt_high
        self._usual_rounds = 0
        noise, exposure = memory.faults, policy.dt_low * policy.quiet_rate
        self.decoder: WeightedLoop | BeliefWeights
        if noise.leakage or noise.soft_readout or (correlated and memory.noise != "bitflip"):
            self.decoder = WeightedLoop(memory, policy, self._model, correlated=correlated)
        else:
            self.decoder = BeliefWeights(self._model, step=self._controller.belief_step, usual_exposure=exposure)
        self.bytes = self.decoder.bytes + max(self._shot_bytes(), min(_BATCH_BYTES, MOST_SHOTS * self._shot_bytes()))

    def _history(self, truth: TrueNoise, rng: np.random.Generator) -> History:
        if isinstance(self.decoder, WeightedLoop):
            return self.decoder.history(truth, rng)
        memory = self.memory
        is_simple = memory.noise == "bitflip" and not (memory.profile.shaped or memory.noiseless_ends)
        simulator = (BitFlipSimulator if is_simple else RoundSimulator)(self._model, truth, rng)
        return PackedHistory(self.decoder, simulator, self._usual_rounds)

    def _shot_bytes(self) -> int:
        """For the worst case, in which every round is as short as it may be, until a pilot has shown what is usual."""
        rounds = self._most_rounds
        if self._usual_rounds:
            rounds = min(rounds, _LONGEST_MARGIN * self._usual_rounds)
        return int((rounds + 1) * (self.decoder.round_bytes + _LOG_BYTES_PER_ROUND + self._controller.round_bytes))

    def _fitting_shots(self) -> int:
        return max(1, min(MOST_SHOTS, _BATCH_BYTES // self._shot_bytes()))

    @cached_property
    def batch_shots(self) -> int:
        """How many shots fit in memory together. The pilot never varies, so that a seed gives the same batches."""
        if self._fitting_shots() < MOST_SHOTS:
            rng, size = np.random.default_rng(0), min(self._fitting_shots(), _PILOT_SHOTS)
            self._usual_rounds = max(int(self.run(size, rng).rounds.max()) for _ in range(0, _PILOT_SHOTS, size))
        return self._fitting_shots()

    def _check(self, plan: Plan) -> None:
        policy = self.setup.policy
        intervals = np.asarray(plan.interval)
        low, high = intervals.min(), intervals.max()
        if not policy.dt_high * (1 - 1e-9) <= low <= high <= policy.dt_low * (1 + 1e-9):
            raise InputError(
                f"{policy.controller} asked for intervals from {low:g} to {high:g}; "
                "keep them within dt_high and dt_low."
            )

    def run(self, shots: int, rng: np.random.Generator) -> Shots:
        """Simulates and decodes one batch."""
        memory, controller = self.memory, self._controller(self.setup, shots)
        truth = TrueNoise(memory.profile, code=memory.code, total_time=memory.total_time, shots=shots, rng=rng)
        history = self._history(truth, rng)
        elapsed, running, alarm = np.zeros(shots), np.ones(shots, bool), np.zeros(shots, bool)
        rounds = np.zeros(shots, np.intp)
        new_log = partial(RoundLog, expected_rows=self._usual_rounds)
        log = {name: new_log((shots,), dtype) for name, dtype in _LOGGED.items()}
        log["statistic"] = new_log((), np.float32)
        plan, done, last_measured = controller.plan(None), 0, dict.fromkeys(BASES, elapsed)
        while running.any():
            done += 1
            self._check(plan)
            ends = elapsed + plan.interval
            over = memory.is_last(ends)
            ends[over] = memory.total_time
            events = history.measure(ends, running)
            if (finished := np.flatnonzero(over & running)).size:
                history.finish(finished)
                rounds[finished] = done
            log["ends"].add(ends)
            interval, rate, told = ends - elapsed, plan.rate, None
            if controller.is_told:
                rate, told = truth.mean_exposure() / np.where(running, interval, 1), truth.mean_rate()
            log["rates"].add(rate)
            log["triggers"].add(running & (plan.alarm & ~alarm if plan.triggered is None else plan.triggered))
            log["alarms"].add(alarm := running & plan.alarm)
            since = None
            if len(memory.pattern) > 1:
                since = {basis: ends - last_measured[basis] for basis in BASES if self._model.measures(basis, done - 1)}
                last_measured |= dict.fromkeys(since, ends)
            seen = events.view(bool).T
            plan = controller.plan(
                Round(events=seen, interval=interval, elapsed=ends.copy(), true_rate=told, since_measured=since)
            )
            log["statistic"].add(np.asarray(plan.statistic).flat[0])
            elapsed, running = ends, ~over

        logged = {name: table.finished() for name, table in log.items()}
        rates = controller.hindsight(logged["rates"])
        if not 0 <= rates.min() <= rates.max() < np.inf:
            raise InputError(f"{self.setup.policy.controller} believes a negative or undefined rate; give finite ones.")
        del controller  # With its records, which are most of the memory.
        rates = np.broadcast_to(rates, logged["ends"].shape)
        predictions, flipped = history.decode(logged["ends"], rates, rounds)
        return Shots(
            rounds=rounds,
            believed_rates=rates,
            truth=truth,
            predictions=predictions,
            flipped=flipped,
            **{name: logged[name] for name in ("ends", "alarms", "triggers", "statistic")},
        )

    def count(self, shots: int, rng: np.random.Generator) -> Counts:
        """Samples a batch. Returns its errors and its custom counts."""
        batch = self.run(shots, rng)
        counts = count_mistakes(mask_bits(batch.predictions ^ batch.flipped, self.memory.code.logical_qubits))
        return Counts(counts.errors, counts.custom + self.activity(batch))

    def activity(self, shots: Shots) -> collections.Counter[str]:
        """The custom counts of a batch. They compare the controller with the truth, and feed nothing back."""
        counts = collections.Counter(rounds=int(shots.rounds.sum()), triggers=int(shots.triggers.sum()))
        row, column = np.nonzero(shots.triggers)
        now, before = (np.where(row >= back, shots.ends[row - back, column], 0) for back in (1, 2))
        false = np.ones(len(row), bool)
        for begin, end in shots.truth.spans():
            false &= (now <= begin[column]) | (before >= end[column])
            happened = (begin >= 0) & (begin < self.memory.total_time)
            # A round counts if it starts during the burst, and the first one starts at time 0.
            alert = shots.alarms & happened
            alert[1:] &= (shots.ends[:-1] >= begin) & (shots.ends[:-1] < end)
            alert[0] &= begin == 0
            caught = np.flatnonzero(alert.any(axis=0))
            first = alert.argmax(axis=0)[caught]
            latency = np.where(first > 0, shots.ends[first - 1, caught], 0) - begin[caught]
            bursts = int(happened.sum())
            counts.update(bursts=bursts, missed_bursts=bursts - len(caught), latency_micro=round(latency.sum() * 1e6))
        counts["false_triggers"] = int(false.sum())
        return +counts


def trace(
    memory: Memory | CircuitLike,
    *,
    seed: int | None = None,
    controllers: Controllers | None = None,
) -> Timeline:
    """Runs one closed-loop shot, to plot its timeline or export its schedule.

    Args:
        memory: A closed-loop circuit file. Python also takes the circuit, or a `Memory` with a `Feedback` policy.
        seed: To see the same shot again.
        controllers: Your own `Controller` classes, by name.

    Returns:
        What happened in each round.
    """
    if seed is not None:
        check_count("seed", seed, least=0)
    if not isinstance(memory, Memory):
        if (found := Memory.from_circuit(as_circuit(memory, "memory"))) is None:
            raise InputError("the circuit has no controller; generate one with a closed-loop policy, such as planner.")
        memory = found
    shot = ClosedLoop(memory, controllers).run(1, np.random.default_rng(seed))
    return Timeline(
        memory=memory,
        profile=shot.truth.of_shot(0),
        ends=shot.ends[:, 0],
        statistic=shot.statistic,
        alarms=shot.alarms[:, 0],
        believed_rates=shot.believed_rates[:, 0],
        failed=bool(shot.predictions[0] != shot.flipped[0]),
    )
