"""Compares timing policies under the same varying noise."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from qectempo.analysis.stats import Estimate, Group, Point, group_stats, json_pair
from qectempo.circuits.support import POLICY_SETTINGS, Kind, Role, key_of, kind_of, role_of

if TYPE_CHECKING:
    import sinter

# These all run the same matching, so their results may be compared.
_PLAIN_MATCHING = frozenset({"qectempo", "pymatching"})


@dataclass(frozen=True, kw_only=True)
class PolicyResult:
    """How one policy did.

    Attributes:
        policy: The policy's name.
        settings: The decoder, and the metadata that is the policy's own.
        point: Its counts.
        gain: The best fixed interval's rate over this one's. None if either is flagged, or there is no fixed one.
        probability_gain: The same for p_L, which is what the paper quotes.
    """

    policy: str
    settings: Mapping[str, Any]
    point: Point
    gain: Estimate | None
    probability_gain: Estimate | None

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
            **json_pair("p_L", self.point.probability),
            **json_pair("rate", None if self.point.flag == "saturated" else self.point.rate()),
            **json_pair("gain", self.gain),
            **json_pair("p_L_gain", self.probability_gain),
            **self.activity(),
        }


@dataclass(frozen=True)
class Comparison:
    """All the policies that ran under the same code and noise.

    Attributes:
        group: Their points, with the metadata of that code and noise.
        results: How each policy did.
        baseline: The fixed interval that gains are measured against, or None if there is no usable one.
    """

    group: Group
    results: tuple[PolicyResult, ...]
    baseline: Point | None

    def of(self, policy: str) -> list[PolicyResult]:
        """Picks out one kind of policy.

        Args:
            policy: Its name, such as "fixed" or "llr".

        Returns:
            Its results, the best first.
        """
        chosen = (result for result in self.results if result.policy == policy)
        return sorted(chosen, key=lambda result: (result.point.flag is not None, result.point.probability.value))

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            The entry that `qectempo compare --json` prints.
        """
        return {"group": dict(self.group.labels), "results": [result.to_json() for result in self.results]}


def _compare(
    environment: dict[str, Any], runs: list[tuple[dict[str, Any], Point]], baseline_dt: float | None
) -> Comparison:
    fixed = [point for labels, point in runs if labels["policy"] == "fixed" and point.flag is None]
    if baseline_dt is not None:
        fixed = [point for point in fixed if point.values.get("dt") == baseline_dt]
    best = min(fixed, key=lambda point: point.probability.value, default=None)
    results = []
    for labels, point in sorted(
        runs, key=lambda run: (str(run[0]["policy"]), sorted(run[1].values.get(k, 0) for k in ("dt", "theta")))
    ):
        gain = ratio = None
        if point is best:
            gain = ratio = Estimate(1, 1, 1)
        elif best and point.flag is None:
            gain, ratio = best.rate() / point.rate(), best.probability / point.probability
        settings = {key: value for key, value in labels.items() if key not in ("policy", "loop")}
        results.append(
            PolicyResult(
                policy=str(labels["policy"]), settings=settings, point=point, gain=gain, probability_gain=ratio
            )
        )
    return Comparison(Group(environment, [point for _, point in runs]), tuple(results), best)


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


def compare_policies(stats: Iterable["sinter.TaskStats"], *, baseline: float | None = None) -> list[Comparison]:
    """Compares each timing policy with a fixed interval under the same code and noise.

    The fixed interval is `baseline`, or else the one that did best. The best of several noisy figures is a little
    too good, so that choice understates the gains.

    Args:
        stats: The tasks, from `read_stats`, `collect` or sinter.
        baseline: That fixed interval. The default is the one that did best. The best of several noisy results is a
            little too good, so that choice understates the gains.

    Returns:
        One comparison for each code and noise in the stats.
    """
    groups = group_stats(stats, swept=(), needs=("d", "T", key_of("burst_rate")))
    environment_keys = _environment_keys(groups)
    matching = _PLAIN_MATCHING | {
        group.labels["decoder"] for group in groups if kind_of(group.labels) is Kind.CLOSED_LOOP
    }
    environments: dict[str, tuple[dict[str, Any], list[tuple[dict[str, Any], Point]]]] = {}
    for group in groups:
        own_keys = group.labels.keys() - environment_keys
        if group.labels["decoder"] not in matching:
            own_keys.remove("decoder")
        for point in group.points:
            shared = {key: value for key, value in group.labels.items() if key not in own_keys} | {"T": point["T"]}
            own = {"policy": "unnamed"} | {key: value for key, value in group.labels.items() if key in own_keys}
            name = json.dumps({key: point.values.get(key, value) for key, value in shared.items()}, default=str)
            environments.setdefault(name, (shared, []))[1].append((own, point))
    return [_compare(shared, runs, baseline) for shared, runs in environments.values()]
