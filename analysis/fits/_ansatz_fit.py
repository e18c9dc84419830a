"""Fits the paper's ansatz to sinter stats."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from qectempo.analysis.showing import Block, Table, notes
from qectempo.analysis.stats import (
    Estimate,
    Group,
    Result,
    Results,
    StatsLike,
    as_number,
    as_stats,
    bulk_points,
    describe,
    flag_notes,
    group_stats,
    without_short_runs,
)
from qectempo.analysis.theory import PARAMETERS, Ansatz, paper_threshold, threshold_caveat
from qectempo.circuits import InputError
from qectempo.circuits.noise import PHENOMENOLOGICAL_MODELS
from qectempo.circuits.support import check_choice

from ._likelihood import Goodness, fit_log_rate, for_each_group, undetermined

_LOGARITHMIC = ("A", "p_th")
_REMEDIES = {
    "g": "g needs several values of lam * dt",
    "beta": "beta needs two distances beside A, and three beside A and p_th",
    "p_th": "p_th needs two distances beside A",
}


@dataclass(frozen=True, kw_only=True, repr=False)
class AnsatzFit(Result):
    """The ansatz that fits one group of tasks best.

    Attributes:
        group: The points that were fitted, with the metadata that they share.
        ansatz: The fitted and the fixed parameters together.
        estimates: The fitted ones with their confidence intervals, by name.
        goodness: How well the fit passes through them.
        notes: What a reader of these numbers should know.
    """

    group: Group
    ansatz: Ansatz
    estimates: Mapping[str, Estimate]
    goodness: Goodness
    notes: tuple[str, ...]

    _SHOWN = ("A", "g", "beta", "p_th", "chi2", "dof")

    def _blocks(self) -> Iterator[Block]:
        rows = [(key, self.estimates.get(key, f"{getattr(self.ansatz, key):.4g} (fixed)")) for key in PARAMETERS]
        yield Table(f"Ansatz for {describe(self.group.labels)}", ["parameter", "value [95% interval]"], rows)
        yield from self.goodness._blocks()
        yield from notes(self.notes)

    def to_json(self) -> dict[str, Any]:
        """Converts it to plain data.

        Returns:
            The entry that `qectempo fit --json` prints.
        """
        return {
            **{name: getattr(self.ansatz, name) for name in PARAMETERS},
            **{f"{name}_interval": [e.low, e.high] for name, e in self.estimates.items()},
            "free": list(self.estimates),
            **self.goodness.to_json(),
            "points": len(self.group.points),
            "group": dict(self.group.labels),
            "notes": list(self.notes),
        }


def fit_group(group: Group, free: list[str], fixed: Mapping[str, float]) -> AnsatzFit:
    """Fits one group whose points all have d, p, lam, dt and T."""
    points, notes = without_short_runs(bulk_points(group.points))
    if not points:
        raise InputError("every run has fewer than d rounds, and so is mostly its ends; sample longer runs.")
    group = Group(group.labels, points)
    notes += flag_notes(group.points)
    held = {name: getattr(Ansatz(), name) for name in PARAMETERS} | dict(fixed)
    if "p_th" not in free and "p_th" not in fixed:
        b_read, noise = as_number(group.labels.get("b_read", 1)), group.labels.get("noise", "bitflip")
        if b_read is None or noise not in PHENOMENOLOGICAL_MODELS or "soft_readout" in group.labels:
            raise InputError(
                "the paper has no threshold for this noise; add p_th to `free`, or give `fixed` p_th=VALUE."
            )
        held["p_th"] = paper_threshold(b_read, noise)
        if (g := Ansatz.paper(distance=3, b_read=b_read, noise=noise).g) != held["g"] and "g" not in (*free, *fixed):
            held["g"] = g
            notes.append(f"g is held at {g}, the paper's value for this b_read")
        if missing := [key for key in ("noise", "b_read") if key not in group.labels]:
            notes.append(f"the metadata has no {' or '.join(missing)}; p_th is for {noise} at b_read = {b_read:g}")
        if caveat := threshold_caveat(b_read, noise):
            notes.append(caveat)

    d, p, idle_rate, dt = np.array([[point[key] for key in ("d", "p", "lam", "dt")] for point in group.points]).T
    half = (d + 1) / 2
    columns = {"A": np.ones_like(d), "g": half * np.log1p(idle_rate * dt), "beta": -np.log(d), "p_th": -half}
    offset = half * np.log(p) - np.log(dt)
    for name in set(PARAMETERS) - set(free):
        offset += columns[name] * (math.log(held[name]) if name in _LOGARITHMIC else held[name])
    design = np.column_stack([columns[name] for name in free])
    ordinary = [point.flag is None for point in group.points]
    if not any(ordinary):
        raise InputError("every point is saturated or has no errors; take more shots, or change the run length.")
    if lost := [free[k] for k in undetermined(design[ordinary])]:
        why = "; ".join(_REMEDIES[name] for name in lost if name in _REMEDIES)
        raise InputError(f"the data cannot identify {' and '.join(lost)} ({why}); free fewer parameters or add points.")

    fit = fit_log_rate(group.points, design, offset)
    estimates = {
        name: (Estimate.lognormal if name in _LOGARITHMIC else Estimate.normal)(value, sigma)
        for name, value, sigma in zip(free, fit.coefficients, fit.sigmas, strict=True)
    }
    notes += [f"the data barely constrain {name}" for name, sigma in zip(free, fit.sigmas, strict=True) if sigma > 0.5]
    return AnsatzFit(
        group=group,
        ansatz=Ansatz(**held | {name: estimate.value for name, estimate in estimates.items()}),
        estimates=estimates,
        goodness=fit.goodness,
        notes=(*notes, *fit.goodness.notes()),
    )


def fit_ansatz(
    stats: StatsLike,
    *,
    free: Collection[str] = ("A",),
    fixed: Mapping[str, float] | None = None,
    group_by: Collection[str] = (),
) -> Results[AnsatzFit]:
    """Fits Eq. (5) by binomial maximum likelihood.

    Args:
        stats: Tasks with d, p, lam, dt and r (or T) in their metadata.
        free: The parameters to fit, among A, g, beta and p_th.
        fixed: Values for the others. The defaults are the paper's, with the p_th and g of each b_read.
        group_by: Any of d, p and lam, to fit each of its values apart.

    Returns:
        One fit for each group of comparable tasks.
    """
    stats = as_stats(stats)
    fixed = fixed or {}
    for name in (*free, *fixed):
        check_choice("the parameter", name, PARAMETERS)
    Ansatz(**fixed)
    if not free or set(free) & set(fixed):
        raise InputError("each parameter is either free or fixed, and one must be free; change `free` or `fixed`.")
    groups = group_stats(stats, swept={"d", "p", "lam", "dt"} - set(group_by), needs=("d", "p", "lam", "dt", "T"))
    return Results(
        for_each_group(groups, lambda group: fit_group(group, [name for name in PARAMETERS if name in free], fixed))
    )
