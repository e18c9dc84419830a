"""How often windowed and whole-history matching predict differently, on identical shots. Try --correlated too."""

import sys

import pymatching
import stim

from qectempo.circuits import (
    PAPER_WILLOW,
    DeviceNoise,
    Memory,
    PhenomenologicalNoise,
    ScaledNoise,
    Schedule,
    Stretch,
    memory_circuit,
)
from qectempo.sinter_tasks import WindowedDecoder


def memory(d: int, p: float, exposure: float, rounds: int, b_read: float = 1) -> stim.Circuit:
    return Memory(distance=d, p=p, idle_rate=1, interval=exposure, rounds=rounds, b_read=b_read).circuit()


def burst() -> stim.Circuit:
    stretches = [Stretch(rounds=r, interval=1, exposure=x) for r, x in ((63, 0.05), (9, 2.5), (60, 0.05), (40, 0.8))]
    return memory_circuit(distance=7, schedule=Schedule(tuple(stretches)), noise=PhenomenologicalNoise(p=0.01))


GATE_NOISE = {"after_clifford_depolarization": 0.007, "before_measure_flip_probability": 0.007}
CASES = {
    "3,000 rounds: d = 7, p = 0.008, λ·dt = 0.3": (memory(7, 0.008, 0.3, 3000), 5000),
    "near threshold: d = 11, p = 0.026, λ·dt = 0.05": (memory(11, 0.026, 0.05, 130), 3000),
    "d = 15 (coded crossings), p = 0.024, λ·dt = 0.1": (memory(15, 0.024, 0.1, 160), 3000),
    "b_read = 0.2: d = 7, p = 0.018, λ·dt = 0.3": (memory(7, 0.018, 0.3, 200, 0.2), 10_000),
    "b_read = 3: d = 7, p = 0.012, λ·dt = 0.3": (memory(7, 0.012, 0.3, 200, 3), 10_000),
    "short intervals: d = 7, p = 0.018, λ·dt = 0.0001": (memory(7, 0.018, 1e-4, 200), 10_000),
    "changing rate: d = 7, p = 0.01, λ·dt = 0.05 to 2.5": (burst(), 15_000),
    "Stim's circuit-level memory: d = 7, p = 0.007": (
        stim.Circuit.generated("surface_code:rotated_memory_x", distance=7, rounds=200, **GATE_NOISE),
        5000,
    ),
}


def si1000(d: int, p: float, rounds: int) -> stim.Circuit:
    return Memory(distance=d, noise=ScaledNoise(model="si1000", p=p), interval=1, rounds=rounds).circuit()


CORRELATED_CASES = {
    "SI1000, 1,000 rounds: d = 7, p = 0.002": (si1000(7, 0.002, 1000), 3000),
    "SI1000, 1,000 rounds: d = 11, p = 0.002": (si1000(11, 0.002, 1000), 12_000),
    "SI1000: d = 11, p = 0.004": (si1000(11, 0.004, 150), 2500),
    "SI1000, d rounds: d = 7, p = 0.004": (si1000(7, 0.004, 7), 40_000),
    "Willow, X basis: d = 5": (
        Memory(distance=5, noise=DeviceNoise(PAPER_WILLOW), interval=2, rounds=200, basis="X").circuit(),
        5000,
    ),
    "the depolarizing model, whose weights tie: d = 7, p = 0.025": (
        Memory(distance=7, p=0.025, idle_rate=1, interval=0.5, rounds=100, noise="depolarizing").circuit(),
        5000,
    ),
    "Stim's circuit-level memory: d = 7, p = 0.007": CASES["Stim's circuit-level memory: d = 7, p = 0.007"],
}

if __name__ == "__main__":
    correlated = "--correlated" in sys.argv
    print("| case | shots | logical errors, whole | in windows | predictions that differ | with the model reversed |")
    print("|---|---|---|---|---|---|")
    for name, (circuit, shots) in (CORRELATED_CASES if correlated else CASES).items():
        model = circuit.detector_error_model(decompose_errors=True)
        events, flips = circuit.compile_detector_sampler(seed=0).sample(
            shots, bit_packed=True, separate_observables=True
        )
        # The order of the errors changes nothing but how PyMatching breaks ties.
        whole, turned = (
            pymatching.Matching(each, enable_correlations=correlated).decode_batch(
                events, bit_packed_shots=True, enable_correlations=correlated
            )
            for each in (model, model.flattened()[::-1])
        )
        ours = WindowedDecoder(model, correlated=correlated)
        windowed = ours.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        pairs = (whole, flips), (windowed, flips), (whole, windowed), (whole, turned)
        counts = (shots, *((one != other).sum() for one, other in pairs))
        print(f"| {name} | {' | '.join(f'{count:,}' for count in counts)} |", flush=True)
