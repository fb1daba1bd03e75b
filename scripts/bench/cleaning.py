"""The section that times `clean`, files to files, beside deduplicate-text-datasets."""

import json
import random
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median

from bench.measure import Command, Cost, measure, warm
from bench.runs import header, interleave, resident, row, spread, times_n
from bench.setup import Bench

LENGTH = "100"


@dataclass
class Run:
    cost: Cost
    text_bytes: int
    file_bytes: int
    temp_bytes: int


def write_jsonl(path: Path, texts: Iterable[str]) -> Path:
    with path.open("w") as out:
        out.writelines(json.dumps({"text": text}) + "\n" for text in texts)
    return path


def rotated(texts: list[str], copies: int) -> Iterable[str]:
    """Each copy has its letters and digits replaced, so it repeats itself as the first does."""
    symbols = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"
    for shift in range(copies):
        table = str.maketrans(symbols, symbols[shift:] + symbols[:shift])
        yield from (text.translate(table) for text in texts)


def cleaning(bench: Bench) -> None:
    prose = bench.corpora / "prose-95M.jsonl"
    with prose.open("rb") as lines:
        texts = [json.loads(line)["text"] for line in lines]
    words = " ".join(texts[4000:6000]).split()
    pairs = (f"{words[at % len(words)]} {words[at // 7 % len(words)]}" for at in range(10**7))
    starts = [text[:1000] for text in random.Random(1).sample(texts, 1050)]
    tests = [text[::-1] if number % 2 else text for number, text in enumerate(starts)]
    test_set = write_jsonl(bench.work / "test.jsonl", tests)

    def ours(file: Path, *flags: str | Path) -> Run:
        bench.clear()
        warm(file)
        command: Command = [bench.sbtree, "clean", file, "-o", "out", "-l", LENGTH, *flags]
        cost = measure(
            [*command, "-M", "64MiB", "--threads", "2", "--stats", "stats"], bench.folder
        )
        stats = json.loads((bench.folder / "stats").read_text())
        return Run(cost, stats["bytes_in"], stats["file_bytes_in"], stats["peak_temp_bytes"])

    def made(name: str, texts: Iterable[str]) -> Callable[[], Run]:
        return partial(ours, write_jsonl(bench.work / f"{name}.jsonl", texts))

    trials: dict[str, Callable[[], Run]] = {
        "`prose-95M`": partial(ours, prose),
        "the same, `--against` 1 MB": partial(ours, prose, "--against", test_set),
        "ten times as much, each with other letters": made("tenfold", rotated(texts, 10)),
        "a million copies of 200 bytes": made("copies", [texts[5000][:200]] * 10**6),
        "one run of 95 MB": made("run", ["a" * 95_000_000]),
        "ten million pairs of words": made("tiny", pairs),
        "`code-128M`": partial(ours, bench.corpora / "code-128M", "--format", "raw"),
        "`code-1280M`": partial(ours, bench.corpora / "code-1280M", "--format", "raw"),
    }
    if "dedup" in bench.peers:
        trials["deduplicate-text-datasets on `prose-95M`"] = partial(peer, bench, texts)
    figures = ["seconds", "ns a byte of text", "MB of file a second", "temporary", "resident MiB"]
    header([f"L = {LENGTH}, M = 64 MiB"], figures)
    for label, runs in interleave(bench.runs, trials).items():
        times, first = [run.cost.seconds for run in runs], runs[0]
        row(
            label,
            spread(times, ".2f"),
            f"{median(times) * 1e9 / first.text_bytes:.1f}",
            f"{first.file_bytes / median(times) / 1e6:.0f}",
            times_n((run.temp_bytes for run in runs), first.text_bytes, 1),
            resident(run.cost for run in runs),
        )


def peer(bench: Bench, texts: list[str]) -> Run:
    """From a file of the bare text to a list of ranges: it neither parses nor writes records."""
    bench.clear()
    separated = (
        b"\xff\xff" + n.to_bytes(4, "little") + text.encode() for n, text in enumerate(texts)
    )
    size = (bench.folder / "text").write_bytes(b"".join(separated))
    (bench.folder / "cache").mkdir()
    shared = ["--data-file", "text", "--length-threshold", LENGTH, "--cache-dir", "cache"]
    steps = [
        ["make", "--data-file", "text"],
        ["self-similar", *shared, "--num-threads", "2"],
        ["collect", *shared],
    ]
    costs = [measure([bench.peers["dedup"], *step], bench.folder) for step in steps]
    cost = max(costs, key=lambda cost: cost.resident_bytes)
    cost.seconds = sum(cost.seconds for cost in costs)
    return Run(cost, size, size, sum(cost.disk_bytes for cost in costs))
