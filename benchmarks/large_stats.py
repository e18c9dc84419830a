"""Reading ever larger stats files, against sinter's own reader. Each reading has a process of its own."""

import resource
import tempfile
import time
from pathlib import Path

import sinter
from loky import ProcessPoolExecutor

from qectempo.analysis import read_stats


def write(path: Path, rows: int) -> None:
    """One task for every hundred rows, so that the tasks grow with the file too."""
    with open(path, "w") as file:
        print(sinter.CSV_HEADER, file=file)
        for k in range(rows):
            task = k % (rows // 100)
            print(
                f'{1000 + k},{k % 97},0,0.5,pymatching,{task:064x},"{{""d"":5,""p"":0.01,""dt"":{task}}}",', file=file
            )


def measure(reader: object, path: Path) -> tuple[float, float]:
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    reader(path)
    return time.process_time() - start, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024


if __name__ == "__main__":
    print("| rows | file, MB | qectempo, s | MB | sinter, s | time over sinter's |\n|" + "---|" * 6)
    for rows in (250_000, 500_000, 1_000_000):
        with tempfile.TemporaryDirectory() as folder:
            write(path := Path(folder, "stats.csv"), rows)
            results = []
            for reader in (read_stats, sinter.read_stats_from_csv_files):
                with ProcessPoolExecutor(1) as worker:
                    results.append(worker.submit(measure, reader, path).result())
            (ours, memory), (stock, _) = results
            size = path.stat().st_size / 1024**2
            print(
                f"| {rows:,} | {size:.0f} | {ours:.1f} | {memory:.0f} | {stock:.1f} | {ours / stock:.2f} |", flush=True
            )
