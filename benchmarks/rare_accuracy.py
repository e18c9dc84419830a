"""The rare-event estimate against direct counts and sweeps, and how often its confidence intervals cover the truth."""

import argparse
import math
import statistics
import tempfile
from dataclasses import replace

import sinter
import stim
from rare_speed import memory, shown

from qectempo.analysis import Estimate, measure_optima
from qectempo.analysis.fits import DRIFT_OF_ENDS, slope_bias
from qectempo.analysis.stats import Point, end_rounds, pool_replicas
from qectempo.circuits import H2, HELIOS, RUBIDIUM, WILLOW, Device, DeviceNoise, Memory, ScaledNoise
from qectempo.circuits.records import replicas_in
from qectempo.sinter_tasks import collect, make_task
from qectempo.sinter_tasks.rare import ReplicaTask
from qectempo.sinter_tasks.sampling import complete_task
from qectempo.studies import Finding, Recipe, Run, estimate, optimize_experiment, reproduce

REFERENCE = 1.74e-9  # At d = 7 and p = 1e-4, from an independent implementation, with a standard error of 3.9%.


def unlike_circuits() -> dict[str, tuple[stim.Circuit, str]]:
    chain = stim.Circuit.generated(
        "repetition_code:memory",
        distance=9,
        rounds=9,
        after_clifford_depolarization=0.008,
        before_measure_flip_probability=0.008,
    )
    errors = {"one_qubit_error": 2e-5, "two_qubit_error": 2e-4, "readout_error": 1e-3, "reset_error": 2e-4}
    device = DeviceNoise(Device(t1=15000, t2=10000, cycle_time=1, **errors))
    bit_flips = Memory(distance=7, p=1e-5, idle_rate=1, interval=300, rounds=7)
    uniform = Memory(
        distance=5, noise=ScaledNoise(model="uniform", p=2e-4, idle_rate=0.2), interval=2, rounds=5, basis="X"
    )
    return {
        "Stim's memory, d = 5, p = 2e-4": (memory(5, 2e-4), "qectempo"),
        "the same at p = 2.5e-4, correlated matching": (memory(5, 2.5e-4), "pymatching-correlated"),
        "a repetition code, d = 9": (chain, "qectempo"),
        "bit flips at λ·dt = 300, d = 7": (bit_flips.circuit(), "qectempo"),
        "uniform noise with a wait, X basis": (uniform.circuit(), "qectempo"),
        "a device, d = 5": (Memory(distance=5, noise=device, interval=2, rounds=5).circuit(), "qectempo"),
    }


def leaky_circuits() -> dict[str, tuple[stim.Circuit, str]]:
    def run(device: Device, basis: str, rounds: int = 5, **changes: object) -> stim.Circuit:
        noise = DeviceNoise(device.replace(**changes))
        return Memory(distance=5, noise=noise, interval=noise.cycle_time, rounds=rounds, basis=basis).circuit()

    slow, quiet = {"cycle_time": "55ms"}, {"two_qubit_error": 5e-4, "removal_error": 5e-4, "readout_error": 1e-3}
    atoms = {"cycle_time": "2ms", "gate_leakage": 3e-4, "one_qubit_error": 1e-4} | quiet
    seeping = {"leakage_flags": False, "leakage_removal": 0, "seepage_time": "5ms"}
    soft = {"t1": "680us", "t2": "890us", "one_qubit_error": 1e-4, "two_qubit_error": 7e-4, "soft_readout": True}
    return {
        "Helios, flags": (run(HELIOS, "X", **slow), "qectempo"),
        "Helios, flags and correlations": (run(HELIOS, "Z", 8, **slow), "qectempo-correlated"),
        "H2, no flags": (run(H2, "X", **slow), "qectempo"),
        "atoms, flags, removal every 2 rounds": (run(RUBIDIUM, "X", 6, **atoms, leakage_removal=2), "qectempo"),
        "atoms, no flags, seepage": (run(RUBIDIUM, "Z", **atoms, **seeping), "qectempo"),
        "a better Willow, no flags, analog values": (run(WILLOW, "X", **soft), "qectempo"),
    }


def annealed(circuit: stim.Circuit, decoder: str, runs: int, replicas: int) -> list[Estimate]:
    """Independent estimates, however easy the circuit would be to count."""
    task = ReplicaTask(complete_task(sinter.Task(circuit=circuit), decoder))
    found = replicas_in(collect([task], max_shots=runs * replicas)[0].custom_counts)
    pools = (pool_replicas(found[run::runs]) for run in range(runs))
    return [Estimate.lognormal(math.log(each.probability), each.log_sigma or math.inf) for each in pools]


def with_leakage(seconds: float) -> None:
    """Seven estimates of each circuit, with the 24 replicas that `estimate` starts with, beside one count."""
    print("| circuit | estimated | counted | apart, in σ | intervals that cover |\n|" + "---|" * 5)
    for name, (circuit, decoder) in leaky_circuits().items():
        found = annealed(circuit, decoder, runs=7, replicas=24)
        (counts,) = collect([sinter.Task(circuit=circuit)], decoder=decoder, max_errors=5000, max_seconds=seconds)
        counted = Estimate.lognormal(math.log(counts.errors / counts.shots), counts.errors**-0.5)
        mean = Estimate.lognormal(
            math.log(statistics.mean(x.value for x in found)), math.hypot(*(x.log_sigma for x in found)) / len(found)
        )
        apart = math.log(mean.value / counted.value) / math.hypot(mean.log_sigma, counted.log_sigma)
        covering = sum(ratio.low <= 1 <= ratio.high for ratio in (each / counted for each in found))
        print(f"| {name} | {mean} | {counted} | {apart:+.1f} | {covering} of {len(found)} |", flush=True)


def against_counts(seconds: float) -> None:
    print("| circuit | estimated | counted | errors | apart, in σ |\n|" + "---|" * 5)
    for name, (circuit, decoder) in unlike_circuits().items():
        (result,) = estimate(circuit, decoder=decoder, precision=0.07)
        (counts,) = collect([sinter.Task(circuit=circuit)], decoder=decoder, max_errors=400, max_seconds=seconds)
        counted = counts.errors / counts.shots
        sigma = math.hypot(math.log(result.confidence_interval[1] / result.probability) / 1.96, counts.errors**-0.5)
        apart = math.log(result.probability / counted) / sigma
        estimated = shown(result) + " (counted)" * (result.method == "counted")
        print(f"| {name} | {estimated} | {counted:.2e} | {counts.errors} | {apart:+.1f} |", flush=True)


def coverage(d: int, p: float, *, runs: int, precision: float, truth: float | None, decoder: str = "qectempo") -> None:
    tasks = [sinter.Task(circuit=memory(d, p), json_metadata={"run": run}) for run in range(runs)]
    results = estimate(tasks, precision=precision, decoder=decoder)
    values = [result.probability for result in results]
    mean, error = statistics.mean(values), statistics.stdev(values) / math.sqrt(runs)
    for name, value in {"the reference": truth, f"the pooled mean, {mean:.3e} ± {error:.1e}": mean}.items():
        if value is not None:
            covered = sum(low <= value <= high for low, high in (result.confidence_interval for result in results))
            print(
                f"{decoder}, d = {d}, p = {p}, to {precision:.0%}: {covered} of {runs} intervals cover {name}",
                flush=True,
            )


def against_sweeps() -> None:
    """The best interval from three estimates with their slopes, beside that from a sweep of counts."""
    noise = ScaledNoise(model="uniform", p=0.001, idle_rate=0.2)
    cases = {
        "bit flips, d = 5, p = 0.005": (
            0.5,
            lambda dt, r: Memory(distance=5, p=0.005, idle_rate=1, interval=dt, rounds=r),
        ),
        "uniform, d = 5, p = 0.001": (7, lambda dt, r: Memory(distance=5, noise=noise, interval=dt, rounds=r)),
    }
    print("| memory | method | best dt | gain |\n|" + "---|" * 4)
    for name, (low, make) in cases.items():
        runs = [Run(make(dt, 10), errors=0, shots=60, longer=make(1.05 * dt, 10)) for dt in {low, 2 * low, 3 * low, 1}]
        recipe = Recipe(
            name="slopes",
            title=name,
            choices=[],
            runs=lambda _, runs=runs: runs,
            analyse=lambda _: [Finding("", "", 0)],
        )
        with tempfile.TemporaryDirectory() as folder:
            (scan,) = measure_optima(reproduce([recipe], out=f"{folder}/slopes").sections[0].stats, baseline=1)
            counted = optimize_experiment(make, distance=5, guess=1.5 * low, baseline=1, out=folder, max_seconds=30)
        for method, optimum in (("slopes", scan.optima[0]), (counted.method, counted.optimum)):
            print(f"| {name} | {method} | {optimum.interval} | {optimum.gain} |", flush=True)


def slopes_of_short_runs() -> None:
    """By how much the ends of a run of 2d rounds change its slope, from the difference to a run of about d/2."""
    uniform = ScaledNoise(model="uniform", p=0.002, idle_rate=0.2)
    ions = DeviceNoise(H2.with_leakage_as_pauli().replace(cycle_time="10ms"), "ms")
    cases = {
        "bit flips, d = 3": (Memory(distance=3, p=0.001, idle_rate=1, interval=1.6, rounds=1), 1.05),
        "bit flips, d = 5": (Memory(distance=5, p=0.005, idle_rate=1, interval=0.75, rounds=1), 1.05),
        "bit flips, d = 7": (Memory(distance=7, p=0.003, idle_rate=1, interval=0.45, rounds=1), 1.05),
        "uniform, d = 5": (Memory(distance=5, noise=uniform, interval=11.5, rounds=1), 1.05),
        "H2, X basis, d = 5": (Memory(distance=5, noise=ions, interval=90, rounds=1, basis="X"), 1.005),
    }
    print("| memory | slope, less the bulk's | taken out | allowed for (one σ) |\n|" + "---|" * 4)
    for name, (base, step) in cases.items():
        d, pools = base.distance, []
        for rounds in ((d + 3) // 2, 2 * d):
            run = replace(base, rounds=rounds)
            task = ReplicaTask(make_task(run), replace(run, interval=step * run.interval))
            pools.append(pool_replicas(replicas_in(collect([task], max_shots=300)[0].custom_counts)))
        short, long = pools
        lever = short.probability / (long.probability - short.probability)
        bias = lever * (short.slope.value - long.slope.value)
        sigma = lever * math.hypot(short.slope.sigma, long.slope.sigma)
        point = Point(shots=1, errors=0, values={"d": d, "dt": 1, "T": 2 * d})
        allowed = DRIFT_OF_ENDS * end_rounds(point) * point.end_weight
        print(f"| {name} | {bias:+.3f} ± {sigma:.3f} | {-slope_bias(point):+.3f} | {allowed:.3f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["counts", "leakage", "sweeps", "ends", "coverage"])
    parser.add_argument("--seconds", type=float, default=25, help="for each count")
    options = parser.parse_args()
    if options.part == "counts":
        against_counts(options.seconds)
    elif options.part == "leakage":
        with_leakage(options.seconds)
    elif options.part == "sweeps":
        against_sweeps()
    elif options.part == "ends":
        slopes_of_short_runs()
    else:
        coverage(7, 1e-4, runs=40, precision=0.2, truth=REFERENCE)
        coverage(11, 1e-3, runs=60, precision=0.1, truth=None)
        coverage(15, 1e-3, runs=60, precision=0.1, truth=None)
        coverage(7, 1e-3, runs=60, precision=0.1, truth=None, decoder="qectempo-correlated")


if __name__ == "__main__":
    main()
