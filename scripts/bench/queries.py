"""The section that times counts in code-256M, in and out of the page cache."""

import json
import struct
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median

from bench.measure import Command, Cost, evict, measure, warm
from bench.patterns import draw_patterns, made_absent
from bench.runs import header, interleave, resident, row, spread
from bench.setup import Bench

WARM_BATCH = 1_000_000
COLD_BATCH = 100_000
ONE_BY_ONE = 20_000


@dataclass
class Batch:
    cost: Cost
    reads: int | None


class Counting:
    """Ways to count one list of patterns, or its start. All must give the same counts."""

    def __init__(self, bench: Bench, text: Path, kind: str, patterns: list[bytes]) -> None:
        self.bench, self.text, self.kind, self.patterns = bench, text, kind, patterns
        self.trials: dict[tuple[int, str], Callable[[], Batch]] = {}
        self.counts: list[int] = []

    def check(self, tool: Path, number: int, counts: list[int]) -> None:
        self.counts += counts[len(self.counts) :]
        if len(counts) != number or counts != self.counts[:number]:
            raise SystemExit(f"{tool} disagrees with an earlier run on {self.kind} patterns")
        if any((count == 0) != (self.kind == "absent") for count in counts):
            raise SystemExit(f"{tool} miscounts {self.kind} patterns")

    def count(self, binary: Path, index: Path, number: int, cold: bool, *flags: str) -> Batch:
        folder = self.bench.folder
        with (folder / "patterns").open("w") as out:
            out.writelines(f"{pattern.hex()}\n" for pattern in self.patterns[:number])
        (evict if cold else warm)(index)
        arguments = ["--hex", "-f", "patterns", "--stats", "stats", *flags]
        cost = measure([binary, "count", index, *arguments], folder)
        lines = self.bench.output().splitlines()
        self.check(binary, number, [int(line.split(b"\t")[0]) for line in lines])
        return Batch(cost, json.loads((folder / "stats").read_text())["reads"])

    def add_ours(self, number: int, *flags: str, cold: bool = False, starts: str = "bytes") -> None:
        for tool, binary in self.bench.binaries.items():
            if tool == "sbtree" or starts == "bytes":
                index = self.bench.index(tool, self.text, starts)
                label = " ".join([tool, "count", *flags])
                label += ", cold" * cold + ", word index" * (starts == "words")
                trial = partial(self.count, binary, index, number, cold, *flags)
                self.trials[number, label] = trial

    def add_dedup(self) -> None:
        bench, text = self.bench, self.text
        if "dedup" not in bench.peers:
            return
        sort: Command = [bench.sbtree, "suffix-array", text, "--width", "min"]
        table = bench.kept(f"{text.name}.table.bin", sort)
        (bench.folder / "text").symlink_to(text)
        (bench.folder / "text.table.bin").symlink_to(table)
        records = (struct.pack("<I", len(pattern)) + pattern for pattern in self.patterns)
        (bench.folder / "records").write_bytes(b"".join(records))

        def dedup() -> Batch:
            warm(text)
            warm(table)
            peer = bench.peers["dedup"]
            flags = ["--data-file", "text", "--query-file", "records", "--load-disk"]
            cost = measure([peer, "count-occurrences-multi", *flags], bench.folder)
            lines = bench.output().splitlines()[1:]
            self.check(peer, len(self.patterns), [int(line.split()[-1]) for line in lines])
            return Batch(cost, None)

        self.trials[len(self.patterns), "deduplicate-text-datasets"] = dedup

    def run(self) -> None:
        """Runs and prints the trials that were added since the last call."""
        for (number, label), batches in interleave(self.bench.runs, self.trials).items():
            costs = [batch.cost for batch in batches]
            rate = spread((number / cost.seconds for cost in costs), ",.0f")
            reads = [batch.reads / number for batch in batches if batch.reads is not None]
            reads_cell = f"{median(reads):.2f}" if reads else ""
            row(f"{number:,} {self.kind}", label, rate, reads_cell, resident(costs))
        self.trials.clear()


def queries(bench: Bench) -> None:
    bench.clear()
    header(["patterns", "how"], ["queries a second", "reads a query", "resident MiB"])
    text = bench.corpora / "code-256M"
    small_cache = ["--one-by-one", "--cache", str(text.stat().st_size * 3 // 100)]

    present = Counting(bench, text, "present", draw_patterns(text, WARM_BATCH))
    present.add_ours(ONE_BY_ONE, *small_cache)
    present.add_ours(WARM_BATCH)
    present.add_dedup()
    # The batch is ten times the size of M.
    present.add_ours(WARM_BATCH, "-M", "3MiB")
    present.run()

    present.add_ours(COLD_BATCH, cold=True)
    present.add_ours(COLD_BATCH, "--io", "direct", cold=True)
    present.add_ours(COLD_BATCH, "--io", "mmap", cold=True)
    present.add_ours(ONE_BY_ONE, "--io", "direct", "--one-by-one", cold=True)
    present.run()

    absent = Counting(bench, text, "absent", made_absent(present.patterns))
    absent.add_ours(ONE_BY_ONE, *small_cache)
    absent.add_ours(WARM_BATCH)
    absent.add_ours(COLD_BATCH, "--io", "direct", cold=True)
    absent.add_ours(ONE_BY_ONE, "--io", "direct", "--one-by-one", cold=True)
    absent.run()

    drawn = draw_patterns(text, ONE_BY_ONE, at_word_starts=True)
    words = Counting(bench, text, "at word starts", drawn)
    words.add_ours(ONE_BY_ONE, *small_cache, starts="words")
    words.run()
