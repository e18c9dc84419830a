"""How the benchmarks print a value that was measured in several turns."""

import statistics


def median_and_range(values: list[float], form: str) -> str:
    return f"{statistics.median(values):{form}} ({min(values):{form}} to {max(values):{form}})"
