"""Times the commands on a small input and on one about ten times as large: as a process, and in a running Python.

With `--cold`, it also times the small one with nothing compiled yet, as after a fresh install.
"""

import argparse
import contextlib
import io
import shutil
import sys
import tempfile
import time
from pathlib import Path

import sinter
import stim
from turns import usage_of

from qectempo.cli._main import run

CALIBRATION = Path(__file__).resolve().parents[1] / "examples" / "calibration.csv"
PAPER = "--p 0.007 --idle-rate 1"
BURSTS = "--distance 3 --p 0.01 --idle-rate 0.03 --burst-rate 2 --burst-start random --burst-duration 5"
TEN_RATES = " ".join(str(k / 1000) for k in range(3, 13))
TIMES = "--t1 200us --t2 150us --cycle-time 1us"
# Each is run with the first and then the second of its pair for {}, in a folder that has what those before it wrote.
CASES = (
    ("predict --distance 3..{} " + PAPER, (5, 41)),
    (f"device {CALIBRATION} --t1 {{}}us", (100, 100)),
    ("generate --distance 3 5 7 --rounds 10d --out circuits --idle-rate 1 --p {}", (0.007, TEN_RATES)),
    ("collect circuits --max-shots {} --out stats.csv", (5000, 5000)),
    ("fit stats.csv {}", ("", "")),
    ("plot stats.csv --kind rate --out plots{}", ("", "")),
    ("retime memory.stim --wait {}us --out waited.stim " + TIMES, (2, 2)),
    ("scan shots.b8 --circuit memory.stim --idle-share {}", (0.2, 0.2)),
    ("estimate rare.stim --out o --precision {}", (0.1, 0.032)),
    ("optimize --distance 5 --out o --precision {} " + PAPER, (0.1, 0.032)),
    ("optimize --device helios --cycle-time 55ms --distance 3 --out o --precision {}", (0.3, 0.095)),
    (f"place {CALIBRATION} --distance 3 --cycle-time 1us --max-seconds {{}}", (1, 10)),
    ("tune --total-time 200 --policy llr --out tuned --search-shots {0} --final-shots {0} " + BURSTS, (2000, 20_000)),
    ("compare tuned/stats.csv{}", ("", "")),
    ("export --distance 3 --dt 1us 4us 12us --basis both --out runs --rounds {} " + TIMES, (5, 50)),
    (f"learn runs --device {CALIBRATION} --cycle-time 1us --out o --precision {{}}", (0.3, 0.3)),
)  # fmt: skip


def write_inputs(factor: int) -> None:
    def memory(distance: int, rounds: int, p: float) -> stim.Circuit:
        noise = {"after_clifford_depolarization": p, "before_measure_flip_probability": p}
        return stim.Circuit.generated("surface_code:rotated_memory_z", distance=distance, rounds=rounds, **noise)

    memory(7, 7, 2e-4).to_file("rare.stim")
    memory(5, 200 * factor, 0.002).to_file("memory.stim")
    stim.Circuit.from_file("memory.stim").compile_detector_sampler(seed=0).sample_write(
        500, filepath="shots.b8", format="b8"
    )


def run_on_a_machine(folder: Path) -> None:
    """Gives each exported program its shots, under some noise."""
    for twin in folder.glob("*.stim"):
        noisy, interval = stim.Circuit(), sinter.comma_separated_key_values(str(twin))["dt"]
        for step in stim.Circuit.from_file(twin).flattened():
            noisy.append(step)
            if step.name in ("CZ", "CX"):
                noisy.append("DEPOLARIZE2", step.targets_copy(), 0.004)
            elif step.tag == "qectempo-wait":
                noisy.append("DEPOLARIZE1", step.targets_copy(), 0.002 * interval)
        noisy.compile_sampler(seed=0).sample_write(10_000, filepath=str(twin.with_suffix(".b8")), format="b8")


def forget_results(words: list[str]) -> None:
    """So that a second turn does not resume the first."""
    shutil.rmtree("tuned" if words[0] == "tune" else "o", ignore_errors=True)
    if words[0] == "collect":
        Path("stats.csv").unlink(missing_ok=True)


def measured(words: list[str], is_cold: bool) -> str:
    command, cells = [sys.executable, "-m", "qectempo.cli", *words], []
    if is_cold:
        with tempfile.TemporaryDirectory() as cache:
            forget_results(words)
            cells.append(f"{usage_of(command, environment={'NUMBA_CACHE_DIR': cache}).seconds:.1f}")
    forget_results(words)
    whole = usage_of(command)
    forget_results(words)
    start = time.monotonic()
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        run(words)
    cells += [f"{whole.seconds:.1f}", f"{time.monotonic() - start:.2f}", f"{whole.megabytes:.0f}"]
    if words[0] == "export":
        run_on_a_machine(Path("runs"))
    return " | ".join(cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cold", action="store_true")
    is_cold, rows = parser.parse_args().cold, {line: [] for line, _ in CASES}
    for size, factor in enumerate((1, 10)):
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            write_inputs(factor)
            for line, values in CASES:
                rows[line].append(measured(line.format(values[size]).split(), is_cold and not size))
                print(line.split()[0], rows[line][-1], file=sys.stderr)
    columns = ["command", *["cold, s"] * is_cold, "small, s", "in Python", "MB", "large, s", "in Python", "MB"]
    print(f"| {' | '.join(columns)} |\n" + "|---" * len(columns) + "|")
    for line, cells in rows.items():
        print(f"| `{line.split()[0]}`{' with leakage' * ('helios' in line)} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
