"""The cost of a shot's own weights at d = 7, against a PyMatching graph for each shot, and correlations alone."""

import time
from collections.abc import Callable

import numpy as np
import pymatching
import sinter
from scipy.stats import norm

from qectempo.circuits import PAPER_WILLOW, Memory, PhenomenologicalNoise
from qectempo.sinter_tasks import CorrelatedSampler, Sampler, make_task

DISTANCE, ROUNDS, SECONDS, PEER_SHOTS = 7, 21, 3, 500
P, B_READ = 0.01, 2


def seconds_a_shot(sample: Callable[[], int]) -> float:
    for _ in range(6):  # Batches grow to their full size.
        sample()
    start, shots = time.process_time(), 0
    while time.process_time() - start < SECONDS:
        shots += sample()
    return (time.process_time() - start) / shots


def ours(sampler: sinter.Sampler, noise: object, interval: float) -> float:
    task = make_task(Memory(distance=DISTANCE, noise=noise, interval=interval, rounds=ROUNDS))
    compiled = sampler.compiled_sampler_for_task(task)
    return seconds_a_shot(lambda: compiled.sample(10**6).shots)


def graph_for_each_shot() -> float:
    """It is built from a sparse matrix, which is PyMatching's quickest way. Its sampling is not timed."""
    from scipy.sparse import csc_array

    circuit = Memory(distance=DISTANCE, p=P, b_read=B_READ, idle_rate=0, interval=1, rounds=ROUNDS).circuit()
    edges = pymatching.Matching(circuit.detector_error_model()).edges()
    ends = [(node, k) for k, (*nodes, _) in enumerate(edges) for node in nodes if node is not None]
    checks = csc_array((np.ones(len(ends), np.uint8), np.transpose(ends).tolist()))
    weights = np.array([data["weight"] for *_, data in edges])
    is_readout = np.isclose([data["error_probability"] for *_, data in edges], P * B_READ)
    width, rng = -1 / norm.ppf(P * B_READ), np.random.default_rng(0)
    events = circuit.compile_detector_sampler(seed=0).sample(PEER_SHOTS)
    own = np.where(is_readout, 2 * np.abs(rng.normal(1, width, (PEER_SHOTS, len(edges)))) / width**2, weights)
    start = time.process_time()
    for shot, shot_weights in zip(events, own, strict=True):
        pymatching.Matching.from_check_matrix(checks, weights=shot_weights, use_virtual_boundary_node=True).decode(shot)
    return (time.process_time() - start) / PEER_SHOTS


if __name__ == "__main__":
    soft = ours(Sampler(), PhenomenologicalNoise(p=P, b_read=B_READ, idle_rate=0, soft_readout=True), 1)
    peer = graph_for_each_shot()
    print(f"soft readout: {soft * 1e6:.1f} µs a shot, and {peer / soft:.0f} times that with a graph for each shot")
    flagged = PAPER_WILLOW.replace(gate_leakage=2e-4, leakage_removal=1, removal_error=0, leakage_flags=True)
    alone, both = (ours(CorrelatedSampler(), device, "1.2us") for device in (PAPER_WILLOW, flagged))
    print(f"correlations: {alone * 1e6:.1f} µs a shot, and {both / alone:.2f} times that with flags")
