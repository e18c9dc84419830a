"""How often windowed and whole-history matching predict differently, on identical shots."""

import pymatching
import stim

from qectempo.circuits import Memory, PhenomenologicalNoise, Schedule, Stretch, memory_circuit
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

if __name__ == "__main__":
    print("| case | shots | logical errors | predictions that differ |\n|---|---|---|---|")
    for name, (circuit, shots) in CASES.items():
        model = circuit.detector_error_model(decompose_errors=True)
        events, flips = circuit.compile_detector_sampler(seed=0).sample(
            shots, bit_packed=True, separate_observables=True
        )
        whole = pymatching.Matching(model).decode_batch(events, bit_packed_shots=True, bit_packed_predictions=True)
        windowed = WindowedDecoder(model).decode_shots_bit_packed(bit_packed_detection_event_data=events)
        print(f"| {name} | {shots:,} | {(whole != flips).sum():,} | {(whole != windowed).sum()} |", flush=True)
