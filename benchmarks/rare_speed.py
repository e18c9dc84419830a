"""The CPU time of the rare-event estimate, against counting with our own sampler, and against two other packages.

The estimate's time is the wall time of the whole call, set-up included, times the number of workers. Counting's is
the time in which it would see 385 errors, which is ±10%, at the speed measured just after. There are three such turns.
`--peers` needs `pip install stabilizer-qec scalerqec`.
"""

import argparse
import contextlib
import io
import resource
import tempfile
import time

import sinter
import stim
from turns import median_and_range

from qectempo.sinter_tasks import Collector
from qectempo.studies import Failure, estimate

RUNS, COUNTING_SECONDS, LARGE_DISTANCE = 3, 3, 21
NOISES = (
    "after_clifford_depolarization",
    "before_round_data_depolarization",
    "before_measure_flip_probability",
    "after_reset_flip_probability",
)


def memory(d: int, p: float) -> stim.Circuit:
    return stim.Circuit.generated("surface_code:rotated_memory_z", distance=d, rounds=d, **dict.fromkeys(NOISES, p))


def shown(result: Failure) -> str:
    return "{:.2e} [{:.2e}, {:.2e}]".format(result.probability, *result.confidence_interval)


def timed(circuit: stim.Circuit, precision: float = 0.1, workers: int = 2) -> tuple[Failure, float]:
    start = time.monotonic()
    (result,) = estimate(circuit, precision=precision, processes=workers, max_seconds=3600)
    return result, workers * (time.monotonic() - start)


def counting_speed(circuit: stim.Circuit, workers: int) -> float:
    """Shots a CPU second, once the sampler has its tables."""
    tasks = [sinter.Task(circuit=circuit)]
    with Collector(processes=workers) as collector:
        (before,) = collector.collect(tasks, max_seconds=COUNTING_SECONDS)
        (after,) = collector.collect(tasks, max_seconds=COUNTING_SECONDS)
    return (after.shots - before.shots) / (after.seconds - before.seconds)


def against_counting(d: int, precision: float, workers: int) -> str:
    circuit, results, seconds, ratios = memory(d, 0.001), [], [], []
    for _ in range(RUNS):
        result, spent = timed(circuit, precision, workers)
        shots_to_count = (1.96 / precision) ** 2 / result.probability
        results.append(result)
        seconds.append(spent)
        ratios.append(shots_to_count / counting_speed(circuit, workers) / spent)
    megabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    times, gains = median_and_range(seconds, ".1f"), median_and_range(ratios, ",.0f")
    return f"| {d} | {workers} | {precision:.0%} | {shown(results[0])} | {times} | {gains} | {megabytes:.0f} |"


def against_peers(seconds: float) -> None:
    from scalerqec.QEC.noisemodel import SIDNoiseModel
    from scalerqec.Stratified import Scaler
    from stabilizer_qec.analysis.subset_sampling import SubsetSampler

    print("| noise at d = 7 | package | p_L | CPU s |\n|---|---|---|---|")
    circuit, start = memory(7, 5e-4), time.process_time()
    sampler = SubsetSampler(str(circuit))
    while time.process_time() - start < seconds:
        sampler.run(50_000)
    found, spent = sampler.estimate(), time.process_time() - start
    print(f"| Stim's | stabilizer-qec | {found.value:.2e} ± {1.96 * found.stddev:.1e} | {spent:.0f} |")
    result, spent = timed(circuit)
    print(f"| Stim's | qectempo | {shown(result)} | {spent:.0f} |")

    # scalerqec takes only noiseless circuits, and adds a noise of its own.
    scaler, start = Scaler(error_rate=5e-4, time_budget=seconds), time.process_time()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()):
        memory(7, 0).to_file("clean.stim")
        value = scaler.calculate_LER_from_file("clean.stim", 5e-4, 7)
    print(f"| scalerqec's | scalerqec | {value:.2e} | {time.process_time() - start:.0f} |")
    result, spent = timed(SIDNoiseModel(5e-4).inject_noise(scaler._cliffordcircuit.stimcircuit))
    print(f"| scalerqec's | qectempo | {shown(result)} | {spent:.0f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--distance", type=int, nargs="*", default=[11, 15, 21])
    parser.add_argument("--peers", action="store_true")
    options = parser.parse_args()
    estimate(memory(3, 1e-5), processes=1)  # This compiles the code, if it is the first run.
    print("| d | workers | precision | p_L | CPU s | times less than counting | MB a worker |\n|" + "---|" * 7)
    for d in options.distance:
        for workers in (1, 2) if d < LARGE_DISTANCE else (2,):
            print(against_counting(d, 0.1 if d < LARGE_DISTANCE else 0.3, workers), flush=True)
    if options.peers:
        against_peers(seconds=20)


if __name__ == "__main__":
    main()
