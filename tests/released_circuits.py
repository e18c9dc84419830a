"""Experiments of every kind that a release could write, to check that each still has its text and its task id.

`python tests/released_circuits.py FILE` writes their hashes, for a new release.
"""

import hashlib
import itertools
import json
import math
import sys
import tempfile
from pathlib import Path

import numpy as np
from chips import uneven_noise, write_chip
from helpers import FAST_ATOMS, PAULI_H2

from qectempo import circuits as c
from qectempo.sinter_tasks import make_task


def noises():
    yield c.ScaledNoise(model="uniform", p=0.001, idle_rate=0.2)
    yield c.ScaledNoise(model="si1000", p=0.002, coherence=c.Coherence(68, 89))
    yield c.DeviceNoise(c.WILLOW.replace(leakage_time=math.inf).with_leakage_as_pauli(), "cycles")
    yield c.DeviceNoise(PAULI_H2.replace(cycle_time="10ms"), "cycles")
    yield c.DeviceNoise(FAST_ATOMS, "cycles")
    yield uneven_noise()


def placed(distance):
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        chip = write_chip(Path(folder, "chip.json"), 10, 10, badness=lambda *_: float(rng.uniform(0.8, 1.3)))
        return c.placed_noise(c.DeviceNoise(c.read_device(chip).replace(cycle_time=1.3), "cycles"), distance, 2)


def timings():
    burst = c.IdleProfile.bursts(quiet_rate=1, burst_rate=4, starts=[6], duration=3)
    local = c.IdleProfile(
        1, shaped=(c.ShapedBurst(rate=9, start=4, decay=3, radius=3, centre=(3, 3), readout_error=0.02),)
    )
    loop = c.Feedback(controller="bayes", dt_low=3, dt_high=1, quiet_rate=1, burst_rate=4, burst_duration=3)
    return itertools.product((burst, local), (c.Fixed(2), c.Oracle(dt_low=3, dt_high=1), loop))


def experiments():
    for distance, basis in itertools.product((3, 5), "XZ"):
        code = {"distance": distance, "basis": basis}
        for noise, rounds in itertools.product(("bitflip", "depolarizing"), (1, 7)):
            yield c.Memory(**code, p=0.004, idle_rate=1, interval=0.7, rounds=rounds, b_read=2, noise=noise)
        for noise, (interval, rounds) in itertools.product([*noises(), placed(distance)], ((1, 1), (2.5, 2), (3, 9))):
            yield c.CircuitMemory(**code, noise=noise, interval=interval, rounds=rounds)
    for (profile, policy), basis in itertools.product(timings(), "XZ"):
        run = {"distance": 3, "basis": basis, "profile": profile, "policy": policy, "total_time": 15}
        yield c.BurstMemory(**run, p=0.004)
        for noise in (
            next(noises()),
            c.DeviceNoise(c.WILLOW.replace(leakage_time=math.inf).with_leakage_as_pauli(), "cycles"),
            placed(3),
        ):
            yield c.Memory(**run, noise=noise)


def hashes():
    """For each experiment, the start of the hash of its name and text, and of its task id."""
    for each in experiments():
        text = f"{each.file_name().replace('.qect', '.stim')}\n{each.circuit()}"
        yield f"{hashlib.sha256(text.encode()).hexdigest()[:12]} {make_task(each).strong_id()[:12]}"


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(json.dumps(list(hashes()), indent=0) + "\n")
