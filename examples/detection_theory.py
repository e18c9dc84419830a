"""The closed forms for the burst statistic, beside Stim's samples of it."""

import numpy as np

from qectempo.analysis import BurstDetection
from qectempo.circuits import Memory

SHOTS, WINDOW, THRESHOLD = 200_000, 7, 0.008
theory = BurstDetection(distance=7, p=0.01, quiet_rate=0.03, burst_rate=2, interval=1.7)
low, high = theory.click_probabilities(burst=False), theory.click_probabilities(burst=True)

print("| quantity | closed form | simulated, with 95% interval |\n|---|---|---|")
for name, burst in (("quiet", False), ("burst", True)):
    memory = Memory(distance=7, p=0.01, idle_rate=2 if burst else 0.03, interval=1.7, rounds=WINDOW + 1)
    # The first and last layers of detectors see one noisy readout, and the theory is for two.
    events = memory.circuit().compile_detector_sampler().sample(SHOTS).reshape(SHOTS, -1, len(low))[:, 1:-1]
    statistic = (
        events.mean(axis=1) @ np.log(high * (1 - low) / low / (1 - high)) + np.log((1 - high) / (1 - low)).sum()
    ) / len(low)
    wrong, test = (statistic >= THRESHOLD) != burst, {"window": WINDOW, "threshold": THRESHOLD}
    for quantity, formula, samples in (
        ("mean click probability", (high if burst else low).mean(), events.mean(axis=(1, 2))),
        ("mean of the statistic", theory.mean(burst=burst), statistic),
        ("its variance", theory.variance(burst=burst, window=WINDOW), (statistic - statistic.mean()) ** 2),
        ("wrong verdicts, Gaussian", (theory.false_negative if burst else theory.false_positive)(**test), wrong),
        ("wrong verdicts, Chebyshev bound", theory.chebyshev_bound(burst=burst, **test), wrong),
    ):
        print(
            f"| {name}: {quantity} | {formula:.4g} | {samples.mean():.4g} ± {1.96 * samples.std() / SHOTS**0.5:.1g} |"
        )
print("The window that Chebyshev's bound needs for 5% of mistakes:", theory.sufficient_window(error=0.05))
print("The same with the paper's conservative constant:", theory.sufficient_window(error=0.05, conservative=True))
