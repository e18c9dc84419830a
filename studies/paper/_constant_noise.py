"""Recipes for the paper's figures under constant noise. They use the public API only, so any one can be copied."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple
from functools import partial

from qectempo import analysis
from qectempo.circuits import Memory, Patch
from qectempo.studies.reporting import Finding, Output, Parts, Plot, Recipe, Run, Table

LENGTHS = (
    "Where the ansatz expects more than 0.25 logical flips in the paper's T, the run is shortened to about that "
    "(but not below 3d rounds), and p_L at T is computed from the measured rate."
)
FITTING = (
    "The method of fitting: binomial maximum likelihood over all points. Where the ansatz misses the points by more "
    "than their noise, the interval is widened by the root of chi2/dof."
)


def sweep(
    *,
    d: int,
    p: float,
    total_time: float,
    errors: float,
    quick: bool,
    idle_rate: float = 1,
    b_read: float = 1,
    points: int = 7,
    span: float = 3,
    also: Sequence[float] = (),
    part: str = "",
) -> Iterator[Run]:
    """Intervals around the predicted optimum. A point gives up at five times the shots that the ansatz expects."""
    ansatz = analysis.Ansatz(A=analysis.Ansatz.paper(distance=d).A, p_th=analysis.paper_threshold(b_read))
    for dt in sorted({*analysis.intervals_around_optimum(d, idle_rate, points=points, span=span), *also}):
        flips = dt * ansatz.rate(distance=d, p=p, idle_rate=idle_rate, interval=dt)
        rounds = round(max(3 * d, min(total_time / dt, 0.25 / flips, 20 * d if quick else total_time / dt)))
        memory = Memory(distance=d, p=p, idle_rate=idle_rate, interval=dt, rounds=rounds, b_read=b_read)
        yield Run(memory, errors=errors, shots=5 * errors / min(0.2, flips * rounds), part=part)


def fitted(name: str, published: str, fit: analysis.AnsatzFit, parameter: str) -> Finding:
    """A parameter of the ansatz, with the quality of its fit."""
    misfit = fit.goodness.chi2 / max(1, fit.goodness.dof)
    return Finding(
        name, published, fit.estimates[parameter], f"free: {', '.join(fit.estimates)}; chi2/dof = {misfit:.1f}"
    )


def probabilities(fit: analysis.AnsatzFit, total_time: float, series: str = "d") -> partial[None]:
    """p_L against the interval, with the fitted ansatz."""
    return partial(
        analysis.plot_sweep, group=fit.group, y="probability", series=series, ansatz=fit.ansatz, total_time=total_time
    )


def _interval_runs(quick: bool) -> Iterator[Run]:
    errors = {5: 20_000, 7: 20_000, 9: 8000, 11: 3000, 13: 1200, 15: 350, 17: 120, 19: 45, 21: 25}
    for d in list(errors)[: 6 if quick else None]:
        part = "large" if d >= 11 else "small"
        yield from sweep(d=d, p=0.015, total_time=200, errors=errors[d], quick=quick, also=(0.5, 1), part=part)


def _interval(parts: Parts) -> Iterator[Output]:
    (fit,) = analysis.fit_ansatz(parts["large"])
    yield fitted("A (p = 0.015, d from 11)", "1.7", fit, "A")
    yield Plot("interval", "p_L against the interval, with the fitted ansatz.", probabilities(fit, 200))
    yield Plot("interval-residuals", "The measured rate over that ansatz.", partial(analysis.plot_residuals, fit=fit))
    (freed,) = analysis.fit_ansatz(parts["large"], free=("A", "g", "beta"))
    yield fitted("g (p = 0.015, d from 11)", "0.8", freed, "g")
    yield fitted("beta (p = 0.015, d from 11)", "2", freed, "beta")

    every = parts["small"] + parts["large"]
    (scan,) = analysis.measure_optima(every)
    yield Finding("eta", "0.402", scan.line and scan.line[0], "; ".join(scan.line_notes))
    yield Plot("optimum", "The inverse of the best interval.", partial(analysis.plot_inverse_optimum, scan=scan))
    rates = partial(analysis.plot_sweep, group=scan.group, optima=scan.optima)
    yield Plot("rates", "The rates from which the optima were measured.", rates)
    prefactors = {each.group.labels["d"]: each.estimates["A"] for each in analysis.fit_ansatz(every, group_by=["d"])}
    yield Table(
        "The measured optima, the p_L that the best rate gives in T = 200, and A at each distance alone",
        ["d", "best interval", "ansatz", "rate", "p_L", "A"],
        [
            [
                o.distance,
                o.interval,
                analysis.Ansatz().optimal_interval(distance=o.distance, idle_rate=1),
                o.rate,
                analysis.Estimate(*(analysis.error_probability(rate=x, total_time=200) for x in astuple(o.rate))),
                prefactors[o.distance],
            ]
            for o in scan.optima
        ],
    )

    scans = [analysis.measure_optima(parts["large"], baseline=dt)[0] for dt in (0.5, 1)]
    for each, published in zip(scans, ("0.11", "0.25"), strict=True):
        yield Finding(f"gain exponent over dt = {each.optima[0].baseline:g}", published, each.growth and each.growth[0])
    yield Plot("gain", "The gain in rate over two fixed intervals.", lambda ax: analysis.plot_gain(ax, *scans))
    rows = []
    for smallest in [o.distance for o in scan.optima][:-3]:
        kept = [stat for stat in every if stat.json_metadata["d"] >= smallest]
        half, one = (analysis.measure_optima(kept, baseline=dt)[0] for dt in (0.5, 1))
        rows.append([smallest, *(line and line[0] for line in (one.line, half.growth, one.growth))])
    header = ["smallest d", "eta", "gain exponent over 0.5", "over 1"]
    yield Table("The slopes depend on the distances that are fitted", header, rows)


INTERVAL = Recipe(
    name="interval",
    title="The best interval, its gain, and 1/dt* against d (p = 0.015, lambda = 1, T = 200)",
    choices=(
        "The distances: 11 to 21 for A, g and the gains, since T = 200 saturates below 11; 5 to 21 for eta.",
        "The intervals: seven from a third of the predicted optimum to three times it, and 0.5 and 1.",
        "The two fixed intervals: 0.5 and 1. They are guesses, from where the ansatz comes near the paper's exponents.",
        "Gains are ratios of rates. Ratios of p_L at T = 200 are capped by saturation at these intervals.",
        LENGTHS,
        FITTING,
    ),
    runs=_interval_runs,
    analyse=_interval,
)

# For each distance: the paper's p, T and A, and the errors that we take at each point.
_PANELS = {
    5: (0.005, 100, "0.75", 5000),
    7: (0.01, 200, "1.0", 5000),
    11: (0.015, 500, "1.4", 1500),
    15: (0.01, 1000, "1.5", 22),
    21: (0.015, 1000, "1.9", 15),
}


def _lambda_runs(quick: bool) -> Iterator[Run]:
    for d, (p, time, _, errors) in _PANELS.items():
        for idle_rate in (0.5, 1, 2):
            yield from sweep(
                d=d,
                p=p,
                total_time=time,
                errors=errors,
                quick=quick,
                idle_rate=idle_rate,
                points=5,
                span=4,
                part=str(d),
            )


def _lambda(parts: Parts) -> Iterator[Output]:
    for d, (p, time, published, _) in _PANELS.items():
        (fit,) = analysis.fit_ansatz(parts[str(d)])
        yield fitted(f"A (d = {d}, p = {p})", published, fit, "A")
        yield fitted(f"g (d = {d}, p = {p})", "0.8", analysis.fit_ansatz(parts[str(d)], free=("A", "g"))[0], "g")
        yield Plot(f"lambda-d{d}", f"d = {d}, p = {p}.", probabilities(fit, time, "lam"))


LAMBDA = Recipe(
    name="lambda",
    title="The ansatz across idle rates",
    choices=(
        "The idle rates: 0.5, 1 and 2. At d = 11 the paper's T = 500 nearly saturates for the last two.",
        "The intervals: five from a quarter of the predicted optimum to four times it.",
        LENGTHS,
        FITTING,
    ),
    runs=_lambda_runs,
    analyse=_lambda,
)


def _p(parts: Parts) -> Iterator[Output]:
    (fit,) = analysis.fit_ansatz(parts[""])
    yield fitted("A (d = 5, across p)", "0.75", fit, "A")
    yield Plot("p", "d = 5, at several p.", probabilities(fit, 100, "p"))
    yield Table(
        "A, fitted at each p alone",
        ["p", "A"],
        [[each.group.labels["p"], each.estimates["A"]] for each in analysis.fit_ansatz(parts[""], group_by=["p"])],
    )


P = Recipe(
    name="p",
    title="The ansatz across p (d = 5)",
    choices=("p = 0.002, 0.005 and 0.01; lambda = 1 and T = 100; seven intervals.", LENGTHS, FITTING),
    runs=lambda quick: (
        run for p in (0.002, 0.005, 0.01) for run in sweep(d=5, p=p, total_time=100, errors=3000, quick=quick, span=4)
    ),
    analyse=_p,
)


def _readout(parts: Parts) -> Iterator[Output]:
    for b_read, a, g in (("2", "1.35", "0.8"), ("0.5", "2.7", "0.85")):
        (fit,) = analysis.fit_ansatz(parts[b_read], fixed={"g": float(g)})
        yield fitted(f"A (b_read = {b_read}, at g = {g})", a, fit, "A")
        yield fitted(f"g (b_read = {b_read})", g, analysis.fit_ansatz(parts[b_read], free=("A", "g", "beta"))[0], "g")
        yield Plot(f"readout-{b_read}", f"b_read = {b_read}.", probabilities(fit, 20 if b_read == "2" else 200))
        points = parts[b_read] + parts.get(f"{b_read} larger", [])
        yield Table(
            f"A at b_read = {b_read}, fitted at each distance alone",
            ["d", "A"],
            sorted(
                [each.group.labels["d"], each.estimates["A"]]
                for each in analysis.fit_ansatz(points, fixed={"g": float(g)}, group_by=["d"])
            ),
        )


def _readout_runs(quick: bool) -> Iterator[Run]:
    cases = [(b_read, d, str(b_read)) for b_read in (2, 0.5) for d in (11, 13, 15)]
    for b_read, d, part in cases if quick else [*cases, (2, 17, "2 larger"), (2, 19, "2 larger")]:
        errors = 150 if d <= 15 else 80
        yield from sweep(d=d, p=0.015, total_time=200, errors=errors, quick=quick, b_read=b_read, part=part)


READOUT = Recipe(
    name="readout",
    title="The ansatz at other readout noise (p = 0.015)",
    choices=(
        "d = 11, 13 and 15; lambda = 1 and T = 200; seven intervals.",
        "At b_read = 2, T = 200 nearly saturates, so the plot is for T = 20. Its table also has d = 17 and 19.",
        LENGTHS,
        FITTING,
    ),
    runs=_readout_runs,
    analyse=_readout,
)

_THRESHOLDS = {"0.5": "0.036", "1": "0.029", "2": "0.023"}


def _threshold_runs(quick: bool) -> Iterator[Run]:
    for b_read, published in _THRESHOLDS.items():
        for d in (7, 11, 15) if quick else (9, 13, 17, 21):
            for factor in (0.88, 0.92, 0.96, 1, 1.04, 1.08, 1.12):
                p = round(factor * float(published), 5)
                memory = Memory(distance=d, p=p, idle_rate=0, interval=1, rounds=3 * d, b_read=float(b_read))
                yield Run(memory, errors=10**9, shots=40_000 if quick else 3000, part=b_read)


def _threshold(parts: Parts) -> Iterator[Output]:
    for b_read, published in _THRESHOLDS.items():
        (fit,) = analysis.fit_threshold(parts[b_read])
        yield Finding(f"threshold (b_read = {b_read})", published, fit.p_th, f"nu = {fit.nu}")
        yield Plot(f"threshold-{b_read}", f"b_read = {b_read}.", partial(analysis.plot_threshold, fit=fit))


THRESHOLD = Recipe(
    name="threshold",
    title="The thresholds (lambda = 0, 3d rounds)",
    choices=("d = 9, 13, 17 and 21; seven values of p within 12% of the paper's threshold.",),
    runs=_threshold_runs,
    analyse=_threshold,
)

PATCH = Recipe(
    name="patch",
    title="The rotated surface code",
    choices=(),
    runs=lambda quick: (),
    analyse=lambda parts: [Plot("patch", "d = 5.", partial(analysis.plot_patch, patch=Patch(5)))],
)
