"""Whether the sieve ever slows a large code: the same shots with it and without, in turns, from a cold start."""

import argparse
import time

import numpy as np

from qectempo.circuits import Experiment, Memory, ScaledNoise
from qectempo.sinter_tasks import WindowedDecoder, make_task
from qectempo.sinter_tasks.sampling import load_compiled_code

SHORTEST_RUN = 1  # In seconds. Less than that cannot be timed here.


def si1000(d: int, rounds: int, p: float) -> Experiment:
    return Memory(distance=d, noise=ScaledNoise(model="si1000", p=p), interval=1, rounds=rounds)


CASES = {
    "d = 21, 1,000 rounds, p = 0.015": Memory(distance=21, p=0.015, idle_rate=1, interval=0.13, rounds=1000),
    "d = 31, 31 rounds, p = 0.02": Memory(distance=31, p=0.02, idle_rate=1, interval=0.1, rounds=31),
    "d = 21, 21 rounds, SI1000 at 0.002": si1000(21, 21, 0.002),
    "d = 21, 42 rounds, SI1000 at 0.004": si1000(21, 42, 0.004),
    "d = 31, 31 rounds, SI1000 at 0.001": si1000(31, 31, 0.001),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="of the run without the sieve")
    seconds = parser.parse_args().seconds
    load_compiled_code()
    print(f"| case | speed-up at the worst moment to stop | after {seconds:g} s |\n|---|---|---|")
    for name, memory in CASES.items():
        task = make_task(memory)
        pair = [WindowedDecoder(task.detector_error_model, sieve=sieve) for sieve in (False, True)]
        sampler, spent, ratios = task.circuit.compile_detector_sampler(), np.zeros(2), []
        while spent[0] < seconds:
            events = sampler.sample(pair[0].batch_shots, bit_packed=True)
            for k in np.random.default_rng().permutation(2):
                start = time.process_time()
                pair[k].decode_shots_bit_packed(bit_packed_detection_event_data=events)
                spent[k] += time.process_time() - start
            if spent[0] > SHORTEST_RUN:
                ratios.append(spent[0] / spent[1])
        print(f"| {name} | {min(ratios):.2f} | {ratios[-1]:.2f} |", flush=True)
