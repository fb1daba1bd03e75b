"""Repeats measurements in turn, and reports their median and range."""

from collections.abc import Callable, Iterable, Mapping
from statistics import median
from typing import TypeVar

from bench.measure import MIB, Cost

Key = TypeVar("Key")
Result = TypeVar("Result")


def interleave(runs: int, trials: Mapping[Key, Callable[[], Result]]) -> dict[Key, list[Result]]:
    """Runs all trials in order, `runs` times over, so that a slow spell falls on them alike."""
    results: dict[Key, list[Result]] = {key: [] for key in trials}
    for _ in range(runs):
        for key, trial in trials.items():
            results[key].append(trial())
    return results


def spread(values: Iterable[float], style: str) -> str:
    """The median, and the range of more than one value."""
    ordered = sorted(values)
    middle = format(median(ordered), style)
    if len(ordered) == 1:
        return middle
    return f"{middle} ({ordered[0]:{style}} to {ordered[-1]:{style}})"


def seconds(costs: Iterable[Cost]) -> str:
    return spread((cost.seconds for cost in costs), ".1f")


def resident(costs: Iterable[Cost]) -> str:
    return f"{median(cost.resident_bytes for cost in costs) / MIB:.0f}"


def times_n(sizes: Iterable[int], n: int, decimals: int) -> str:
    return f"{median(sizes) / n:.{decimals}f}n"


def row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def header(labels: list[str], figures: list[str]) -> None:
    print()
    row(*labels, *figures)
    row(*["---"] * len(labels), *["---:"] * len(figures))
