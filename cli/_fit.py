"""`fit`, `threshold` and `plot`: figures from sinter stats."""

import contextlib
from pathlib import Path
from typing import Annotated

from typer import Option

from qectempo import analysis
from qectempo.analysis._plot_files import PLOT_KINDS
from qectempo.analysis._points import describe
from qectempo.circuits import InputError

from ._options import BaselineDt, Json, MinDt, Stats, numbers
from ._output import cell, show, show_json, show_notes, show_table


def _show_goodness(goodness: analysis.Goodness | None) -> None:
    if goodness and goodness.p_value is not None:
        show(f"chi2 = {goodness.chi2:.1f} on {goodness.dof} degrees of freedom (p = {goodness.p_value:.2g})")


def _show_fit(fit: analysis.AnsatzFit) -> None:
    show(f"Ansatz for {describe(fit.group.labels)}")
    rows = [(k, fit.estimates.get(k, f"{getattr(fit.ansatz, k):.4g} (fixed)")) for k in ("A", "g", "beta", "p_th")]
    show_table(["parameter", "value [95% interval]"], rows)
    _show_goodness(fit.goodness)
    show_notes(fit.notes)
    show()


def _show_scan(scan: analysis.DistanceScan) -> None:
    show(f"Measured optima for {describe(scan.group.labels)}")
    header = ["d", "best dt", "within 5%", "rate", f"gain over dt={scan.optima[0].baseline:g}"]
    show_table(header, [(o.distance, o.interval, o.near_optimal, o.rate, o.gain) for o in scan.optima])
    if scan.line:
        show(f"1/dt* = eta*d + z with eta = {scan.line[0]}, z = {scan.line[1]}")
    if scan.growth:
        show(f"gain grows as exp(gamma*d) with gamma = {scan.growth[0]}")
    for optimum in scan.optima:
        show_notes(optimum.notes, f"d={optimum.distance}")
    show_notes(scan.notes)
    show()


def fit(
    files: Stats,
    *,
    free: Annotated[list[str] | None, Option(help="Any of A, g, beta, p_th. Default: A.", metavar="NAME...")] = None,
    fix: Annotated[list[str] | None, Option(help="Values for the others, as g=0.85.", metavar="NAME=X...")] = None,
    group_by: Annotated[list[str] | None, Option(help="Fit each value of d, p or lam apart.", metavar="KEY...")] = None,
    baseline_dt: BaselineDt = 1,
    min_dt: MinDt = 0,
    as_json: Json = False,
) -> None:
    """Fit the ansatz, and measure the best interval at each distance."""
    stats = analysis.read_stats(*files)
    fits = analysis.fit_ansatz(stats, free=free or ["A"], fixed=numbers(fix, "--fix"), group_by=group_by or ())
    scans = []
    with contextlib.suppress(InputError):
        scans = analysis.measure_optima(stats, baseline=baseline_dt, min_interval=min_dt)
    if as_json:
        show_json({"fits": [x.to_json() for x in fits], "optima": [x.to_json() for x in scans]})
        return
    for each in fits:
        _show_fit(each)
    for scan in scans:
        _show_scan(scan)


def threshold(
    files: Stats,
    *,
    window: Annotated[float, Option(help="Fit the points whose p is within this fraction of the crossing.")] = 0.25,
    as_json: Json = False,
) -> None:
    """Fit the threshold by finite-size scaling."""
    fits = analysis.fit_threshold(analysis.read_stats(*files), window=window)
    if as_json:
        show_json({"thresholds": [x.to_json() for x in fits]})
        return
    for each in fits:
        show(f"Threshold for {describe(each.group.labels)}")
        show(f"p_th = {each.p_th}, nu = {cell(each.nu)}, from {len(each.used)} points (95% intervals)")
        _show_goodness(each.goodness)
        show_notes(each.notes)
        show()


def plot(
    files: Stats,
    *,
    out: Annotated[Path, Option(help="The folder for the plots.")],
    kind: Annotated[
        list[str] | None,
        Option(help=f"Any of {', '.join(PLOT_KINDS)}. Default: all that the stats give.", metavar="KIND..."),
    ] = None,
    formats: Annotated[
        list[str] | None, Option("--format", help="png (the default), pdf, svg.", metavar="EXT...")
    ] = None,
    baseline_dt: BaselineDt = 1,
    min_dt: MinDt = 0,
    as_json: Json = False,
) -> None:
    """Plot rates against the interval, optima and gains against the distance, and threshold crossings."""
    if out.suffix.lower() in (".png", ".pdf", ".svg"):
        raise InputError(
            f"--out is the folder for several plots, and {out} names a file; choose with --kind and --format."
        )
    paths = analysis.save_plots(
        analysis.read_stats(*files),
        out,
        kinds=kind or PLOT_KINDS,
        formats=[ending.lower() for ending in formats or ["png"]],
        baseline=baseline_dt,
        min_interval=min_dt,
    )
    if as_json:
        show_json({"files": [str(path) for path in paths]})
    else:
        for path in paths:
            show(str(path))
