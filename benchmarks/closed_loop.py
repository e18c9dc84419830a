"""Closed loops against a new graph for each shot, and the memory of the paper's largest case."""

import resource
import statistics
import time

import numpy as np
import pymatching
from loky import ProcessPoolExecutor
from turns import median_and_range

from qectempo.circuits import IdleProfile, ScaledNoise
from qectempo.sinter_tasks import Sampler, make_task, trace
from qectempo.studies import Scenario

SMALL = Scenario(
    distance=7,
    p=0.01,
    total_time=500,
    profile=IdleProfile.bursts(quiet_rate=0.03, burst_rate=2, starts=[50], duration=32, jitter=350),
)
GATES = Scenario(
    distance=5,
    noise=ScaledNoise(model="si1000", p=0.001),
    total_time=1000,
    profile=IdleProfile.bursts(quiet_rate=1, burst_rate=20, starts=[100], duration=60, jitter=700),
)
LARGE = Scenario(
    distance=15,
    p=0.01,
    total_time=8000,
    profile=IdleProfile.bursts(quiet_rate=0.03, burst_rate=3, starts=[0], duration=232, jitter=7768),
)


def ratio(scenario: Scenario, controller: str, **settings: float) -> str:
    """The peer only builds and matches: each shot's circuit and its events are made beforehand, for free."""
    memory = scenario.memory(scenario.feedback(controller, **settings))
    circuits = [trace(memory, seed=seed).circuit() for seed in range(10)]
    events = [circuit.compile_detector_sampler().sample(1)[0].astype(np.uint8) for circuit in circuits]
    sampler = Sampler().compiled_sampler_for_task(make_task(memory))
    for _ in range(6):
        sampler.sample(10**6)
    turns = []
    for _ in range(7):
        start = time.process_time()
        for circuit, shot in zip(circuits, events, strict=True):
            model = circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
            pymatching.Matching(model).decode(shot)
        middle = time.process_time()
        shots = sampler.sample(10**6).shots
        turns.append((len(circuits) / (middle - start), shots / (time.process_time() - middle)))
    peer, ours = (statistics.median(column) for column in zip(*turns, strict=True))
    ratios = [b / a for a, b in turns]
    ratio = median_and_range(ratios, ".0f")
    noise = "SI1000, d = 5" if scenario is GATES else "bit flips, d = 7"
    return f"| {noise} | {controller} | {peer:.1f} | {ours:,.0f} | {ratio} |"


def large(controller: str, **settings: float) -> str:
    memory = LARGE.memory(LARGE.feedback(controller, dt_low=0.57, dt_high=0.061, **settings))
    sampler = Sampler().compiled_sampler_for_task(make_task(memory))
    for _ in range(3):  # Batches grow to their full size.
        sampler.sample(10**6)
    stats = sampler.sample(10**6)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return f"d = 15, T = 8000, {controller}: {peak:.0f} MB, {stats.shots / stats.seconds:.1f} shots/s"


if __name__ == "__main__":
    for controller, settings in (("llr", {"W": 5, "theta": 0.025}), ("bayes", {}), ("planner", {})):
        with ProcessPoolExecutor(1) as worker:
            print(worker.submit(large, controller, **settings).result())
    print("| noise | controller | a graph a shot, shots/s | qectempo, shots/s | ratio (range) |\n|---|---|---|---|---|")
    for scenario, speeds in ((SMALL, {"dt_low": 1.7, "dt_high": 0.25}), (GATES, {"dt_low": 4, "dt_high": 1})):
        print(ratio(scenario, "llr", W=7, theta=0.045 if scenario is SMALL else 0.02, **speeds))
        print(ratio(scenario, "bayes", **speeds))
        print(ratio(scenario, "planner", **speeds))
