"""Compares timing policies under the same varying noise."""

import collections
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from qectempo.analysis.showing import Block, Table, Text
from qectempo.analysis.stats import (
    Estimate,
    Group,
    Point,
    Result,
    Results,
    Selection,
    StatsLike,
    describe,
    group_stats,
    json_pair,
    selected,
    total_points,
    with_interval,
)
from qectempo.circuits.records import POLICY_SETTINGS, TOTAL_BASIS, Kind, Role, basis_key, key_of, kind_of, role_of
from qectempo.circuits.support import with_options

# These all run the same matching, so their results may be compared.
_PLAIN_MATCHING = frozenset({"qectempo", "pymatching"})


def _is_rough(point: Point, rivals: Sequence[Point]) -> bool:
    ordinary = [rival for rival in rivals if rival.flag is None] or rivals
    return 2 * point.errors < max(x.errors for x in ordinary) and 2 * point.shots < max(x.shots for x in ordinary)


def _rank(point: Point, rivals: Sequence[Point]) -> tuple[bool, bool, float]:
    """Lower is better."""
    return point.flag is not None, _is_rough(point, rivals), point.rate().high


_OUTCOME_COLUMNS = {
    "rate": "rate",
    "gain": "gain",
    "total_gain": "total gain",
    "p_L": "p_L",
    "p_L_gain": "p_L ratio",
    "flag": "flag",
}
_ACTIVITY_COLUMNS = {
    key: key.replace("_", " ") for key in ("rounds", "triggers", "false_triggers", "missed", "latency")
}


@dataclass(frozen=True, kw_only=True, repr=False)
class PolicyResult(Result):
    """How one policy did.

    Attributes:
        policy: The policy's name.
        settings: The decoder, and the metadata that is the policy's own.
        point: Its counts.
        gain: The best fixed interval's rate over this one's. None if either is flagged, or there is no fixed one.
            That interval's decoder is told of the bursts, so this is what the timing gives.
        probability_gain: The same for p_L, which is what the paper quotes. None for a total of two bases.
        total_gain: The gain over a fixed interval whose decoder is not told, or None if no `blind` policy ran. It is
            `gain` times the comparison's `decoder_gain`.
    """

    policy: str
    settings: Mapping[str, Any]
    point: Point
    gain: Estimate | None
    probability_gain: Estimate | None
    total_gain: Estimate | None = None

    _SHOWN = ("policy", "p_L", "rate", "gain", "total_gain", "rounds", "flag")

    @property
    def least_gain(self) -> Estimate | None:
        """The lesser of its two gains. Under a local burst, the patch's mean rate can mislead a decoder."""
        return min(filter(None, (self.gain, self.total_gain)), default=None)

    def activity(self) -> dict[str, float | None]:
        """Sums up what a controller did.

        Returns:
            The mean rounds, triggers and false triggers in a shot, the share of bursts that were missed, and the mean
            latency of the others. An open loop has only its rounds.
        """
        counts, shots = dict(self.point.custom_counts), self.point.shots
        if "rounds" not in counts:
            return {"rounds": self.point.values.get("r")}
        bursts, missed = counts.get("bursts", 0), counts.get("missed_bursts", 0)
        return {
            **{key: counts.get(key, 0) / shots for key in ("rounds", "triggers", "false_triggers")},
            "missed": missed / bursts if bursts else None,
            "latency": counts.get("latency_micro", 0) / 1e6 / (bursts - missed) if bursts > missed else None,
        }

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            The row that `qectempo compare --json` prints.
        """
        return {
            "policy": self.policy,
            "settings": dict(self.settings),
            "shots": self.point.shots,
            "errors": self.point.errors,
            "flag": self.point.flag,
            **json_pair("p_L", None if _is_total(self.point) else self.point.probability),
            **json_pair("rate", None if self.point.flag == "saturated" else self.point.rate()),
            **json_pair("gain", self.gain),
            **json_pair("p_L_gain", self.probability_gain),
            **json_pair("total_gain", self.total_gain),
            **self.activity(),
        }


@dataclass(frozen=True, repr=False)
class Comparison(Result):
    """All the policies that ran under the same code and noise.

    Attributes:
        group: Their points, with the metadata of that code and noise.
        results: How each policy did.
        baseline: The fixed interval that gains are measured against, or None if there is no usable one.
        decoder_gain: What it gains from its decoder's knowledge of the bursts, or None if no `blind` policy ran.
    """

    group: Group
    results: tuple[PolicyResult, ...]
    baseline: Point | None
    decoder_gain: Estimate | None = None

    _SHOWN = ("policy", "p_L", "rate", "gain", "total_gain", "rounds", "flag")
    _ROWS = "results"
    _PLURAL = "comparisons"

    def of(self, policy: str) -> list[PolicyResult]:
        """Picks out one kind of policy.

        Args:
            policy: Its name, such as "fixed" or "llr".

        Returns:
            Its results, the best first. A rough sweep's best would be its luckiest, so results that were measured in
            full come before rough ones, and each counts by the upper end of its confidence interval.
        """
        chosen = [result for result in self.results if result.policy == policy]
        return sorted(chosen, key=lambda result: _rank(result.point, [each.point for each in chosen]))

    def is_rough(self, result: PolicyResult) -> bool:
        """Tells a sweep's point from a setting that was measured in full.

        Args:
            result: One of its results.

        Returns:
            Whether it has under half the errors, and under half the shots, that its policy has at some other setting.
        """
        return _is_rough(result.point, [each.point for each in self.results if each.policy == result.policy])

    def _own_settings(self, result: PolicyResult) -> str:
        """Those that are not the true values, which a controller assumes by default, nor a decoder that all share."""
        usual = {f"c_{key}": value for key, value in self.group.labels.items()}
        if len({each.settings.get("decoder") for each in self.results}) == 1:
            usual["decoder"] = result.settings.get("decoder")
        return describe({key: x for key, x in result.settings.items() if key != "delay" and usual.get(key) != x})

    def _blocks(self) -> Iterator[Block]:
        rows = [result.to_json() for result in self.results]
        names = [x.policy if len(self.of(x.policy)) == 1 else f"{x.policy} #{k}" for k, x in enumerate(self.results, 1)]
        yield Text(f"Policies under: {describe(self.group.labels)}", "h2")
        for keys in (_OUTCOME_COLUMNS, _ACTIVITY_COLUMNS):
            columns = {title: [with_interval(row, key) for row in rows] for key, title in keys.items()}
            yield Table.of_columns("", {"policy": names, **columns})
        yield Table.of_columns("", {"policy": names, "settings": list(map(self._own_settings, self.results))})
        yield "The gain is over the best fixed interval, whose decoder is told of the bursts."
        if self.decoder_gain:
            yield f"Telling it gains {self.decoder_gain}, and the total gain includes that."
        yield Text("Rates are per unit of T. Brackets are 95% intervals, and the counts are means over shots.", "small")

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            The entry that `qectempo compare --json` prints.
        """
        results = [result.to_json() for result in self.results]
        return {"group": dict(self.group.labels), "results": results, **json_pair("decoder_gain", self.decoder_gain)}


_Runs = list[tuple[dict[str, Any], Point]]


def _is_total(point: Point) -> bool:
    return getattr(point, "is_total", False)


def _best(runs: _Runs, policy: str, interval: float | None) -> Point | None:
    points = [point for labels, point in runs if labels["policy"] == policy and point.flag is None]
    if interval is not None:
        points = [point for point in points if point.values.get("dt", point.values.get("dt_low")) == interval]
    return min(points, key=lambda point: _rank(point, points), default=None)


def _gain(baseline: Point | None, point: Point | None) -> Estimate | None:
    if baseline is None or point is None or point.flag is not None:
        return None
    return Estimate(1, 1, 1) if point is baseline else baseline.rate() / point.rate()


def _compare(environment: dict[str, Any], runs: _Runs, baseline_dt: float | None) -> Comparison:
    best = _best(runs, "fixed", baseline_dt) or _best(runs, "steady", baseline_dt)
    blind = _best(runs, "blind", baseline_dt)
    results = []
    for labels, point in sorted(
        runs, key=lambda run: (str(run[0]["policy"]), sorted(run[1].values.get(k, 0) for k in ("dt", "theta")))
    ):
        gain, ratio = _gain(best, point), None
        if best and gain and not _is_total(point):
            ratio = gain if point is best else best.probability / point.probability
        results.append(
            PolicyResult(
                policy=str(labels["policy"]),
                settings={key: value for key, value in labels.items() if key not in ("policy", "loop")},
                point=point,
                gain=gain,
                probability_gain=ratio,
                total_gain=_gain(blind, point),
            )
        )
    return Comparison(Group(environment, [point for _, point in runs]), tuple(results), best, _gain(blind, best))


def _totals(environments: Iterable[tuple[dict[str, Any], _Runs]]) -> list[tuple[dict[str, Any], _Runs]]:
    """For each two environments that differ only in being the X and the Z memory, the policies that ran in both."""
    pairs = collections.defaultdict(list)
    for labels, runs in environments:
        if key := basis_key(labels):
            pairs[json.dumps({**labels, key: TOTAL_BASIS}, default=str)].append((str(labels[key]).upper(), runs))
    found = []
    for name, pair in pairs.items():
        bases = dict(pair)
        totals: _Runs = []
        for own, x in bases.get("X", ()):
            for z in (point for other, point in bases.get("Z", ()) if other == own):
                counts = collections.Counter(x.custom_counts) + collections.Counter(z.custom_counts)
                totals += [(own, replace(total, custom_counts=counts)) for total in total_points([x], [z])]
        found += [(json.loads(name), totals)] if totals else []
    return found


def _environment_keys(groups: Iterable[Group]) -> set[str]:
    """The keys that describe the code and the noise.

    We know the settings of our own policies, so any other key on their tasks is part of the environment. A key that
    only someone's own policy has is taken for a setting of that policy.
    """
    keys = set()
    for group in groups:
        settings = POLICY_SETTINGS.get(str(group.labels.get("policy", "fixed")))
        for key, value in group.labels.items():
            role = role_of(key, value)
            is_foreign = role is Role.UNKNOWN and settings is not None and key not in ("decoder", *settings)
            if role in (Role.CODE, Role.NOISE) or is_foreign:
                keys.add(key)
    return keys


@with_options
def compare_policies(stats: StatsLike, *, baseline: float | None = None, selection: Selection) -> Results[Comparison]:
    """Compares each timing policy with a fixed interval under the same code and noise.

    That is the policy `fixed`, or `steady` where there is none. Its decoder is told of the bursts.

    Args:
        stats: sinter's CSV files. Python also takes the tasks themselves.
        baseline: That fixed interval. The default is the one that did best. The best of several noisy results is a
            little too good, so that choice understates the gains.
        selection: Which of the tasks to read, and under which names.

    Returns:
        One comparison for each code and noise in the stats. After those come the totals of X and Z memories.
    """
    stats = selected(stats, selection)
    groups = group_stats(stats, swept=(), needs=("d", "T", key_of("burst_rate")))
    environment_keys = _environment_keys(groups)
    matching = _PLAIN_MATCHING | {
        group.labels["decoder"] for group in groups if kind_of(group.labels) is Kind.CLOSED_LOOP
    }
    environments: dict[str, tuple[dict[str, Any], _Runs]] = {}
    for group in groups:
        own_keys = group.labels.keys() - environment_keys
        if group.labels["decoder"] not in matching:
            own_keys.remove("decoder")
        for point in group.points:
            shared = {key: value for key, value in group.labels.items() if key not in own_keys} | {"T": point["T"]}
            own = {"policy": "unnamed"} | {key: value for key, value in group.labels.items() if key in own_keys}
            name = json.dumps({key: point.values.get(key, value) for key, value in shared.items()}, default=str)
            environments.setdefault(name, (shared, []))[1].append((own, point))
    return Results(
        [_compare(shared, runs, baseline) for shared, runs in (*environments.values(), *_totals(environments.values()))]
    )
