"""The outcome of tuning, and its page."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qectempo import analysis
from qectempo.analysis.showing import Block, Text, notes
from qectempo.analysis.stats import Result, blocks_of, with_interval
from qectempo.circuits import Fixed, IdleProfile, Policy
from qectempo.sinter_tasks.rare import detection_shares
from qectempo.studies.reporting import RESULT_FORMAT, About, Table, share_table

from ._scenario import Scenario

CONTROLLERS = ("llr", "bayes", "planner")
_BUDGET_ROUNDS = 20
_EXPLANATION = (
    "The policy blind is the best fixed interval with a decoder that is not told of the bursts. The policy causal is "
    "told the true rate after each round, and oracle knows it in advance. Neither looks at the syndrome, so a planner "
    "that rechecks doubtful measurements can beat them, and gains with no burst too. Each controller assumes the true "
    "rates and duration of a burst, and was measured on other shots than it was tuned on."
)


@dataclass(frozen=True, kw_only=True, repr=False)
class Tuning(Result):
    """The outcome of `tune`.

    Attributes:
        policies: The tuned controllers by name, with the reference policies: "fixed", "blind", "causal" and "oracle".
        comparison: How they did on fresh shots. With both bases, in total.
        notes: What a reader of these numbers should know.
        surprises: How the same policies did under each of `Scenario.surprises`, if that was asked for.
    """

    policies: Mapping[str, Policy]
    comparison: analysis.Comparison
    notes: tuple[str, ...]
    surprises: Mapping[str, analysis.Comparison] = dataclasses.field(default_factory=dict)

    _SHOWN = ("policy", "p_L", "rate", "gain", "total_gain", "rounds", "flag")
    _ROWS = "results"

    def result_of(self, name: str) -> analysis.PolicyResult:
        """Looks up how one policy did.

        Args:
            name: A key of `policies`.

        Returns:
            Its result on the fresh shots.
        """
        return self.comparison.of(self.policies[name].terms()["policy"])[0]

    @property
    def advice(self) -> str:
        """What to do, in one sentence."""
        gains = {
            name: gain for name in CONTROLLERS if name in self.policies and (gain := self.result_of(name).least_gain)
        }
        if not gains:
            return "There is no answer: the runs saturate or have no errors."
        best = max(gains, key=lambda name: gains[name].value)
        if gains[best].low <= 1:
            return f"Keep a fixed interval: the best controller, {best}, gains {gains[best]} over it."
        return f"Adapt with {best}: logical errors are then {gains[best]} times rarer than at the best fixed interval."

    def _blocks(self) -> Iterator[Block]:
        yield from blocks_of(self.comparison)
        if rows := [(name, x.to_json()) for name, each in self.surprises.items() for x in each.results]:
            cells = [
                [name, x["policy"], with_interval(x, "rate"), x["flag"] or with_interval(x, "gain")] for name, x in rows
            ]
            yield Table("When the burst is not as assumed", ["the burst", "policy", "rate", "gain"], cells)
        yield from notes(self.notes)
        yield Text(self.advice, "advice")

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            What `qectempo tune --json` prints.
        """
        surprises = {name: comparison.to_json() for name, comparison in self.surprises.items()}
        return RESULT_FORMAT | self.comparison.to_json() | {"surprises": surprises, "notes": list(self.notes)}


def write_report(tuning: Tuning, scenario: Scenario, about: About, out: Path, plots: Sequence[Path]) -> None:
    """Writes report.html."""
    interval, shares = tuning.policies["fixed"].shortest, {}
    for label, rate in (("quiet", scenario.quiet_rate), ("in a burst", scenario.burst_rate)):
        steady: dict[str, Any] = {"profile": IdleProfile(rate), "total_time": _BUDGET_ROUNDS * interval}
        runs = (dataclasses.replace(memory, **steady) for memory in scenario.memories(Fixed(interval)))
        shares[label] = detection_shares(run.circuit() for run in runs)
    budget = share_table("Share of the detection events at the best fixed interval, from the error model", shares)
    blocks = [*blocks_of(tuning), _EXPLANATION]
    about.write_report(out, "should it adapt its interval to bursts?", blocks, plots, budget)
