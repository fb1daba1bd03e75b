"""Draws the median times of the constructions."""

from pathlib import Path
from statistics import median

from bench.measure import Cost


def plot(costs: dict[tuple[str, str], list[Cost]], path: Path) -> None:
    from matplotlib import pyplot

    pyplot.rcParams["svg.fonttype"] = "none"
    corpora = [name for name in ["code-256M", "dna-225M"] if any(text == name for text, _ in costs)]
    size = (9, 3.5 * len(corpora))
    figure, grid = pyplot.subplots(len(corpora), 1, figsize=size, sharex=True, squeeze=False)
    panels = grid[:, 0]
    for panel, corpus in zip(panels, corpora, strict=True):
        rows = {label: runs for (text, label), runs in costs.items() if text == corpus}
        colours = ["tab:blue" if label.startswith("sbtree") else "darkgray" for label in rows]
        times = [median(cost.seconds for cost in runs) for runs in rows.values()]
        stopped = [any(cost.stopped for cost in runs) for runs in rows.values()]
        bars = panel.barh(list(rows), times, color=colours)
        notes = [f"{'> ' * cut}{time:.0f} s" for time, cut in zip(times, stopped, strict=True)]
        panel.bar_label(bars, notes, padding=3)
        panel.invert_yaxis()
        panel.set_title(corpus, loc="left")
        panel.spines[["top", "right"]].set_visible(False)
    panels[-1].set_xlabel("seconds (shorter is better)")
    figure.savefig(path, bbox_inches="tight", metadata={"Date": None})
