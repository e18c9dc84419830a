"""Plots for constant noise. Each draws on the caller's Axes; error bars are 95% intervals."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qectempo.analysis.fits import AnsatzFit, DistanceScan, Optimum, Suppression, ThresholdFit
from qectempo.analysis.stats import DerivedPoint, Estimate, Floats, Group, Point, bulk_points
from qectempo.analysis.theory import Ansatz
from qectempo.circuits import Patch
from qectempo.circuits.support import check_choice, unit_symbol

from ._figure import add_key, draw_estimates, draw_points, finish_plot, in_unit, literal, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PROBABILITY_LABEL = r"logical error probability $p_L$"
_ROUGH, _PILOT_SHARE = 0.25, 0.1
FEWEST_FITTED = 3  # A line goes through any two points, and so shows nothing of them.
_SYMBOLS = {"d": "$d$", "p": "$p$", "lam": r"$\lambda$"}


def interval_label(unit: str = "") -> str:
    """The label of an axis of intervals."""
    return in_unit(r"syndrome interval $\Delta t$", unit)


def rate_label(unit: str = "") -> str:
    """The label of an axis of rates."""
    return f"logical error rate $R$ (per {_one(unit)})"


def _one(unit: str) -> str:
    return "cycle" if unit == "cycles" else literal(unit_symbol(unit)) or "time unit"


def _without_pilots(points: Sequence[Point]) -> list[Point]:
    """Leaves out the intervals that a search tried briefly and dropped: few errors, in unusually few shots."""
    usual = float(np.median([point.shots for point in points]))

    def is_pilot(point: Point) -> bool:
        is_rough = point.flag == "no errors" or (point.flag is None and point.flips_sigma > _ROUGH * point.flips)
        return is_rough and point.shots < _PILOT_SHARE * usual

    return [point for point in points if not is_pilot(point)]


def _draw_bases(ax: "Axes", points: Sequence[Point], key: str, y: Callable[[Point], Estimate], colour: str) -> None:
    """Where the points are totals, their X and Z parts as thin lines."""
    totals = sorted((q for q in points if isinstance(q, DerivedPoint) and q.is_total), key=lambda q: q[key])
    for index, (basis, linestyle) in enumerate((("X", "-."), ("Z", ":"))):
        if parts := [total.parts[index] for total in totals if total.parts[index].flag is None]:
            line: dict[str, Any] = {"linestyle": linestyle, "linewidth": 0.9}
            draw_estimates(
                ax, [q[key] for q in parts], [y(q) for q in parts], color=colour, marker="", alpha=0.6, **line
            )
            add_key(ax, f"{basis} alone", **line)


def plot_sweep(
    ax: "Axes",
    group: Group,
    *,
    y: str = "rate",
    series: str = "d",
    optima: Sequence[Optimum] = (),
    ansatz: Ansatz | Mapping[float, Ansatz] | None = None,
    unit: str = "",
    total_time: float | None = None,
    bare_rate: float | None = None,
) -> None:
    """Plots the rate, or p_L, against the interval.

    Args:
        ax: Where to draw.
        group: The points, from `group_stats` or a fit's `group`.
        y: "rate" or "probability". Where one series has runs of unlike length, p_L is rescaled to a common time.
        series: The metadata key that tells the curves apart.
        optima: Measured optima, drawn as crosses on their fitted curves.
        ansatz: Drawn dashed: one for all curves, or one for each value of `series`.
        unit: The unit of time, for the labels, if the metadata has none.
        total_time: That common time. The default is the median of the runs.
        bare_rate: The rate of a qubit that is left alone, to draw as a level line.
    """
    check_choice("y", y, ("rate", "probability"))
    group, unit = Group(group.labels, bulk_points(group.points)), unit or str(group.labels.get("unit", ""))
    times = np.array([point["T"] for point in group.points])
    common = float(f"{np.median(times):.2g}" if np.ptp(times) > 0.1 * times.min() else f"{np.median(times):.3g}")

    common = common if total_time is None else total_time

    def shown(rate: Floats | float) -> Floats:
        return np.asarray(rate) if y == "rate" else -np.expm1(-2 * np.asarray(rate) * common) / 2

    def estimate(point: Point) -> Estimate:
        rate = point.rate()
        return Estimate(*shown(np.array([rate.value, rate.low, rate.high])))

    for index, (value, points) in enumerate(group.by(series).items()):
        colour, points = style(index)["color"], _without_pilots(points)
        draw_points(
            ax, points, "dt", estimate, label=f"{_SYMBOLS.get(series, literal(series))} = {value:g}", **style(index)
        )
        _draw_bases(ax, points, "dt", estimate, colour)
        if model := ansatz.get(value) if isinstance(ansatz, Mapping) else ansatz:
            dt = np.geomspace(min(q["dt"] for q in points), max(q["dt"] for q in points), 100)
            d, p, idle_rate = (points[0][key] for key in ("d", "p", "lam"))
            rates = np.array([model.rate(distance=d, p=p, idle_rate=idle_rate, interval=x) for x in dt])
            ax.plot(dt, shown(rates), "--", color=colour, linewidth=1)
            prefactor = "$A$ fitted\nto each curve" if isinstance(ansatz, Mapping) else f"$A$ = {model.A:.3g}"
            add_key(ax, f"ansatz, {prefactor}", linestyle="--", linewidth=1)
        if any(isinstance(point, DerivedPoint) and point.budget for point in points):
            ax.set_title("with rare-event estimates", fontsize="small", loc="right")
        for optimum in (o for o in optima if series == "d" and o.distance == value):
            if optimum.curve is None:
                continue
            dt = np.geomspace(*optimum.curve.span, 100)
            ax.plot(dt, shown(np.exp(optimum.curve.log_rates(dt))), color=colour, linewidth=1)
            add_key(ax, "local fit", linewidth=1)
            if optimum.edge is None:
                best, level = optimum.interval, shown(optimum.rate.value)
                ax.plot([best.low, best.high], [level, level], color="black", linewidth=1.5, zorder=4)
                ax.plot(best.value, level, "x", color="black", zorder=4)
                add_key(ax, "optimum", marker="x", linestyle="none")
    if bare_rate:
        ax.axhline(float(shown(bare_rate)), color="0.25", linestyle=(0, (6, 3)), linewidth=1.2, label="a bare qubit")
    label = (
        rate_label(unit)
        if y == "rate"
        else f"{PROBABILITY_LABEL} in {common:g} {literal(unit_symbol(unit)) or 'time units'}"
    )
    finish_plot(ax, x=interval_label(unit), y=label, log_x=True, log_y=True)


def plot_gain(ax: "Axes", *scans: DistanceScan) -> None:
    """Plots the gain against the distance, with its exponential fit.

    Args:
        ax: The matplotlib Axes to draw on.
        *scans: One for each curve, such as one for each baseline.
    """
    for index, scan in enumerate(scans):
        gains = {o.distance: o.gain for o in scan.optima if o.gain and not o.edge}
        unit = literal(unit_symbol(str(scan.group.labels.get("unit", ""))))
        label = rf"over $\Delta t$ = {scan.optima[0].baseline:g} {unit}".rstrip()
        if scan.growth and len(gains) >= FEWEST_FITTED:
            gamma, start = scan.growth
            d = np.array([min(gains), max(gains)])
            ax.plot(d, np.exp(start.value + gamma.value * d), "--", color=style(index)["color"], linewidth=1)
            label += rf": $\propto e^{{\gamma d}}$, $\gamma$ = {gamma}"
        draw_estimates(ax, list(gains), list(gains.values()), label=label, **style(index))
    ax.set_xticks(sorted({o.distance for scan in scans for o in scan.optima}))
    finish_plot(ax, x="code distance $d$", y=r"gain $\Gamma = R(\Delta t)\,/\,R(\Delta t^\star)$", log_y=True)


def plot_optimum(ax: "Axes", scan: DistanceScan) -> None:
    """Plots the best interval against the distance, with the fitted law.

    Args:
        ax: The matplotlib Axes to draw on.
        scan: One result of `measure_optima`.
    """
    best = {o.distance: o.interval for o in scan.optima if o.edge is None}
    draw_estimates(ax, list(best), list(best.values()), label="measured", **style(0))
    if scan.line and len(best) >= FEWEST_FITTED:
        (eta, z), d = scan.line, np.linspace(min(best), max(best))
        law = np.maximum(1 / (eta.value * d + z.value), scan.group.points[0].values.get("cycle", 0))
        ax.plot(d, law, color="C0", linewidth=1, label=rf"$1 / (\eta d + z)$, $\eta$ = {eta}")
    ax.set_xticks([o.distance for o in scan.optima])
    unit = unit_symbol(str(scan.group.labels.get("unit", "")))
    finish_plot(ax, x="code distance $d$", y=r"best interval $\Delta t^\star$" + (f" ({unit})" if unit else ""))


def plot_inverse_optimum(ax: "Axes", scan: DistanceScan) -> None:
    """Plots 1/Δt* against the distance, with the fitted line and, where λ is known, the paper's prediction.

    Args:
        ax: The matplotlib Axes to draw on.
        scan: One result of `measure_optima`.
    """
    best = {o.distance: o.interval for o in scan.optima if o.edge is None}
    inverse = [Estimate(1 / e.value, 1 / e.high, 1 / e.low) for e in best.values()]
    draw_estimates(ax, list(best), inverse, label="measured", **style(0))
    d = np.array([scan.optima[0].distance, scan.optima[-1].distance])
    if scan.line and len(best) >= FEWEST_FITTED:
        eta, z = scan.line
        ax.plot(d, eta.value * d + z.value, color="C0", linewidth=1, label=rf"$\eta d + z$, $\eta$ = {eta}")
    if idle_rate := scan.group.points[0].values.get("lam"):
        predicted = [1 / Ansatz().optimal_interval(distance=x, idle_rate=idle_rate) for x in d]
        ax.plot(d, predicted, "--", color="0.3", linewidth=1, label=f"ansatz, $g$ = {Ansatz().g}")
    ax.set_xticks([o.distance for o in scan.optima])
    per = _one(str(scan.group.labels.get("unit", "")))
    finish_plot(ax, x="code distance $d$", y=rf"best frequency $1/\Delta t^\star$ (per {per})")


def plot_threshold(ax: "Axes", fit: ThresholdFit) -> None:
    """Plots p_L against p at each distance, with the scaling fit and the threshold.

    Args:
        ax: The matplotlib Axes to draw on.
        fit: One result of `fit_threshold`.
    """
    for index, (distance, points) in enumerate(fit.group.by("d").items()):
        line = {} if fit.nu else {"linestyle": "-", "linewidth": 0.7}
        draw_points(ax, points, "p", lambda q: q.probability, label=f"$d$ = {distance:g}", **style(index), **line)
        if fit.nu and (used := [point["p"] for point in fit.used if point["d"] == distance]):
            p = np.linspace(min(used), max(used), 50)
            ax.plot(p, fit.probability(p, distance), "--", color=style(index)["color"], linewidth=1)
    ax.axvspan(fit.p_th.low, fit.p_th.high, color="0.5", alpha=0.25, linewidth=0)
    value = f"= {fit.p_th}".replace(" [", "\n[") if fit.nu else f"≈ {fit.p_th.value:.3g}\n(shaded: the step in $p$)"
    ax.axvline(fit.p_th.value, color="black", linewidth=1, label=f"$p_{{th}}$ {value}")
    rates = [point["p"] for point in fit.group.points]
    wide = math.log10(max(rates) / min(rates)) > 0.6
    finish_plot(ax, x="physical error rate $p$", y=PROBABILITY_LABEL, log_x=wide, log_y=wide)


def plot_suppression(ax: "Axes", fits: Sequence[Suppression]) -> None:
    """Plots the rate per round against the distance, with each fitted Λ.

    Args:
        ax: The matplotlib Axes to draw on.
        fits: One for each curve, such as one for each p.
    """
    for index, fit in enumerate(sorted(fits, key=lambda fit: fit.group.points[0].values.get("p", 0))):
        terms = [f"$p$ = {literal(str(fit.group.labels['p']))}"] if "p" in fit.group.labels else []
        if fit.factor:
            d = sorted({q["d"] for q in fit.group.points if q.flag is None})
            if len(d) >= FEWEST_FITTED:
                ax.plot(d, [fit.fitted_rate(x) for x in d], "--", color=style(index)["color"], linewidth=1)
            terms.append(rf"$\Lambda$ = {fit.factor}")
        draw_points(ax, fit.group.points, "d", lambda q: q.rate("r"), label=", ".join(terms), **style(index))
        _draw_bases(ax, fit.group.points, "d", lambda q: q.rate("r"), style(index)["color"])
    ax.set_xticks(sorted({d for fit in fits for d in fit.group.by("d")}))
    finish_plot(ax, x="code distance $d$", y="logical error rate per round", log_y=True)


def plot_rounds(ax: "Axes", group: Group) -> None:
    """Plots p_L against the number of rounds, at each distance.

    Args:
        ax: The matplotlib Axes to draw on.
        group: Points that differ in distance and length, from `group_stats`.
    """
    for index, (distance, points) in enumerate(group.by("d").items()):
        line = {"linestyle": "-", "linewidth": 0.7}
        draw_points(ax, points, "r", lambda q: q.probability, label=f"$d$ = {distance:g}", **style(index), **line)
    finish_plot(ax, x="rounds $r$", y=PROBABILITY_LABEL, log_x=True, log_y=True)


def plot_residuals(ax: "Axes", fit: AnsatzFit) -> None:
    """Plots the measured rate over the fitted ansatz, against λ Δt. That shows where one prefactor cannot serve.

    Args:
        ax: The matplotlib Axes to draw on.
        fit: One result of `fit_ansatz`.
    """
    for index, (distance, points) in enumerate(fit.group.by("d").items()):
        points = sorted((q for q in points if q.flag is None), key=lambda q: q["lam"] * q["dt"])
        ratios = [
            q.rate() * (1 / fit.ansatz.rate(distance=distance, p=q["p"], idle_rate=q["lam"], interval=q["dt"]))
            for q in points
        ]
        exposures = [q["lam"] * q["dt"] for q in points]
        draw_estimates(ax, exposures, ratios, label=f"$d$ = {distance:g}", linestyle="-", linewidth=0.7, **style(index))
    ax.axhline(1, color="0.3", linewidth=1)
    finish_plot(
        ax,
        x=r"exposure of a round $\lambda\,\Delta t$",
        y=f"measured rate / ansatz ($A$ = {fit.ansatz.A:.3g})",
        log_x=True,
    )


def plot_patch(ax: "Axes", patch: Patch) -> None:
    """Draws the data qubits, checks and logical operators of a patch.

    Args:
        ax: The matplotlib Axes to draw on.
        patch: The patch.
    """
    data = np.array(patch.data)
    for basis, colour in (("X", "C3"), ("Z", "C0")):
        for number, check in enumerate(patch.checks(basis)):
            corners = data[list(check.qubits)]
            corners = corners if len(corners) == 4 else np.vstack([corners, [check.x, check.y]])
            order = np.argsort(np.arctan2(*(corners - corners.mean(axis=0)).T))
            ax.fill(
                *corners[order].T, color=colour, alpha=0.3, linewidth=0, label=None if number else f"${basis}$ check"
            )
        ax.plot(*data[list(patch.logical(basis))].T, color=colour, linewidth=4, label=f"logical ${basis}$")
    ax.plot(*data.T, "o", color="black", markerfacecolor="white", label="data qubit")
    finish_plot(ax, x="$x$", y="$y$")
    ax.set_aspect("equal")
    ax.invert_yaxis()
    ax.grid(False)
