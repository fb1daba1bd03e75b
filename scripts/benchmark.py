#!/usr/bin/env python3
"""Benchmarks sbtree beside its peers, in one run, and prints Markdown tables.

Needs Linux, GNU time, Python 3.11, the corpora of scripts/corpora.sh and 30 GB of disk.
A peer that is not given is skipped and named. --plot needs matplotlib.
"""

import argparse
import json
import mmap
import random
import shutil
import struct
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from measure import Command, Cost, digest, measure, warm

PEERS = {
    "fsais": "fSAIS's construct_sa",
    "psascan": "pSAscan's construct_sa",
    "stxxl": "STXXL's skew3",
    "sparse-phi": "EM-SparsePhi's construct_lcp_parallel",
    "libsais": "a program that makes the suffix and LCP array of its argument with libsais",
    "dedup": "deduplicate-text-datasets' dedup_dataset",
    "mummer": "MUMmer 3's mummer",
}
SECTIONS = ["arrays", "memory", "scale", "repeats", "queries", "analyses"]
MIB = 1 << 20
PATTERN_BYTES = 32


@dataclass
class Bench:
    sbtree: Path
    corpora: Path
    work: Path
    peers: dict[str, Path]
    costs: dict[tuple[str, str], Cost] = field(default_factory=dict)

    def clear(self) -> None:
        shutil.rmtree(self.work / "run", ignore_errors=True)
        (self.work / "run").mkdir()

    def run(self, label: str, text: Path, command: Command, limit: float = float("inf")) -> Cost:
        """Measures a construction and prints its row. Its files stay until the next one."""
        self.clear()
        (self.work / "run/.stxxl").write_text("disk=stxxl.tmp,0,syscall unlink\n")
        warm(text)
        cost = self.costs[text.name, label] = measure(command, self.work / "run", limit)
        n = text.stat().st_size
        figures = (
            f"{cost.seconds:.1f} | {cost.seconds / n * 1e9:.0f} | {cost.moved_bytes / n:.0f}n | "
            f"{cost.disk_bytes / n:.1f}n | {cost.resident_bytes / MIB:.0f}"
        )
        stopped = f"stopped at {cost.seconds:.0f} | | | |"
        print(f"| {text.name} | {label} | {stopped if cost.stopped else figures} |", flush=True)
        return cost

    def ours(self, command: str, text: Path, mebibytes: int, *flags: str) -> Cost:
        label = " ".join([f"sbtree {command}", *flags]) + f", {mebibytes} MiB"
        arguments = [command, "-o", "out", "-M", f"{mebibytes}MiB", "--threads", "2", *flags]
        return self.run(label, text, [self.sbtree, *arguments, text])

    def suffix_sorters(self, text: Path, mebibytes: int) -> None:
        """Our suffix array, kept as `sa`, and the peers', which must be the same bytes."""
        self.ours("suffix-array", text, mebibytes)
        expected = digest((self.work / "run/out").replace(self.work / "sa"))
        limit = float("inf")
        for peer, name in [("fsais", "fSAIS"), ("psascan", "pSAscan")]:
            if peer in self.peers:
                command: Command = [self.peers[peer], "-m", f"{mebibytes}Mi", "-o", "out", text]
                # Only the faster of the two counts, so the second may stop once it has lost.
                cost = self.run(f"{name}, {mebibytes} MiB", text, command, limit)
                limit = cost.seconds
                if not cost.stopped and digest(self.work / "run/out") != expected:
                    raise SystemExit(f"{name} and sbtree disagree on {text}")


def arrays(bench: Bench) -> None:
    for name in ["code-256M", "dna-225M"]:
        text = bench.corpora / name
        bench.suffix_sorters(text, 64)
        bench.ours("suffix-array", text, 64, "--algorithm", "dc3")
        if digest(bench.work / "run/out") != digest(bench.work / "sa"):
            raise SystemExit(f"dc3 and the default algorithm disagree on {text}")
        if "stxxl" in bench.peers and name == "code-256M":
            skew3: Command = [bench.peers["stxxl"], "-M", "256MiB", "-o", "out", text]
            bench.run("STXXL DC3, 256 MiB", text, skew3)
        if "sparse-phi" in bench.peers:
            flags = ["--fast", "-m", "64Mi", "-s", "../sa", "-o", "out"]
            warm(bench.work / "sa")
            bench.run("EM-SparsePhi, 64 MiB", text, [bench.peers["sparse-phi"], *flags, text])
        bench.ours("build", text, 64)


def memory(bench: Bench) -> None:
    text = bench.corpora / "code-256M"
    bench.suffix_sorters(text, 256)
    bench.ours("build", text, 4096)
    if "libsais" in bench.peers:
        bench.run("libsais, in RAM", text, [bench.peers["libsais"], text])


def scale(bench: Bench) -> None:
    for name in ["code-128M", "code-1280M"]:
        bench.ours("suffix-array", bench.corpora / name, 64)


def repeats(bench: Bench) -> None:
    n = 64 * MIB
    with (bench.corpora / "code-256M").open("rb") as source:
        code = source.read(n)
    shorter, fibonacci = b"a", b"ab"
    while len(fibonacci) < n:
        shorter, fibonacci = fibonacci, fibonacci + shorter
    texts = {
        "code": code,
        "one-byte": b"a" * n,
        "fibonacci": fibonacci,
        "twice": code[: n // 2] * 2,
    }
    for name, content in texts.items():
        text = bench.work / f"{name}-64M"
        text.write_bytes(content[:n])
        bench.ours("suffix-array", text, 16)
        bench.ours("build", text, 16)
        text.unlink()


def draw_patterns(text: Path, count: int) -> tuple[list[bytes], list[bytes]]:
    """Patterns from the text, and the same with one byte set to 255, which the corpus lacks."""
    generator = random.Random(1)
    with text.open("rb") as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as content:
        starts = (generator.randrange(len(content) - PATTERN_BYTES) for _ in range(count))
        present = [content[start : start + PATTERN_BYTES] for start in starts]
    places = (generator.randrange(PATTERN_BYTES) for _ in present)
    return present, [p[:at] + b"\xff" + p[at + 1 :] for p, at in zip(present, places, strict=True)]


def queries(bench: Bench) -> None:
    bench.clear()
    folder, text = bench.work / "run", bench.corpora / "code-256M"
    measure([bench.sbtree, "build", text, "-o", "index"], folder)
    print("\n| patterns | how | queries a second | reads a query | resident MiB |")
    print("| --- | --- | ---: | ---: | ---: |")

    def count(kind: str, patterns: list[bytes], *flags: str) -> list[bytes]:
        with (folder / "patterns").open("w") as out:
            out.writelines(f"{pattern.hex()}\n" for pattern in patterns)
        warm(folder / "index")
        arguments = ["count", "index", "--hex", "-f", "patterns", "--stats", "stats", *flags]
        cost = measure([bench.sbtree, *arguments], folder)
        reads = json.loads((folder / "stats").read_text())["reads"] / len(patterns)
        print(
            f"| {len(patterns):,} {kind} | {' '.join(['sbtree count', *flags])} | "
            f"{len(patterns) / cost.seconds:,.0f} | {reads:.2f} | "
            f"{cost.resident_bytes / MIB:.0f} |",
            flush=True,
        )
        return [row.split(b"\t")[0] for row in (folder / "stdout").read_bytes().splitlines()]

    present, absent = draw_patterns(text, 1_000_000)
    cache = str(text.stat().st_size * 3 // 100)
    counts = {}
    for kind, patterns in [("present", present), ("absent", absent)]:
        count(kind, patterns[:20_000], "--one-by-one", "--cache", cache)
        counts[kind] = count(kind, patterns)
        count(kind, patterns[:100_000], "--io", "direct")
        count(kind, patterns[:100_000], "--io", "direct", "--one-by-one")
    if count("present", present, "-M", "3MiB") != counts["present"]:
        raise SystemExit("a batch ten times the size of M gives other counts")

    if "dedup" in bench.peers:
        (folder / "text").symlink_to(text)
        table = ["suffix-array", "text", "-o", "text.table.bin", "--width", "min"]
        measure([bench.sbtree, *table], folder)
        prefix = struct.pack("<I", PATTERN_BYTES)
        (folder / "patterns").write_bytes(b"".join(prefix + pattern for pattern in present))
        warm(text)
        warm(folder / "text.table.bin")
        flags = ["--data-file", "text", "--query-file", "patterns", "--load-disk"]
        cost = measure([bench.peers["dedup"], "count-occurrences-multi", *flags], folder)
        print(
            f"| {len(present):,} present | deduplicate-text-datasets | "
            f"{len(present) / cost.seconds:,.0f} | | {cost.resident_bytes / MIB:.0f} |"
        )
        rows = (folder / "stdout").read_bytes().splitlines()[1:]
        if [row.split()[-1] for row in rows] != counts["present"]:
            raise SystemExit("deduplicate-text-datasets and sbtree disagree")


def analyses(bench: Bench) -> None:
    bench.clear()
    folder = bench.work / "run"
    print("\n| input | command | seconds | resident MiB |\n| --- | --- | ---: | ---: |")

    def timed(subject: str, label: str, command: Command) -> bytes:
        cost = measure(command, folder)
        print(f"| {subject} | {label} | {cost.seconds:.1f} | {cost.resident_bytes / MIB:.0f} |")
        return (folder / "stdout").read_bytes()

    def ours(subject: str, line: str, *files: Path) -> bytes:
        return timed(subject, f"sbtree {line}", [bench.sbtree, *line.split(), *files])

    ours("code-256M", "build -o code -M 64MiB", bench.corpora / "code-256M")
    ours("code-256M", "duplicates code --min-length 100 -M 64MiB")
    ours("code-256M", "verify code -M 64MiB")
    for pair in [("COL", "N315"), ("O395", "H1")]:
        files = [bench.corpora / f"{strain}.fasta" for strain in pair]
        found = ours(", ".join(pair), "mums -l 20 --both-strands -M 16MiB", *files)
        if "mummer" in bench.peers:
            command: Command = [bench.peers["mummer"], "-mum", "-l", "20", "-b", *files]
            if timed(", ".join(pair), "mummer -mum -l 20 -b", command) != found:
                raise SystemExit(f"mummer and sbtree disagree on {pair}")

    genome = bench.corpora / "dna-225M"
    measure([bench.sbtree, "build", genome, "-o", "dna"], folder)
    (folder / "reads").write_bytes(b"\n".join(draw_reads(genome, 10_000)))
    rows = ours("10,000 reads, dna-225M", "count dna -f reads --mismatches 2 --cache 0 --json")
    answers = [json.loads(row) for row in rows.splitlines()]
    if any(answer["count"] == 0 for answer in answers):
        raise SystemExit("a read with two changed bases was not found")
    ours("generated", "experiment -o report")
    candidates = sum(answer.get("candidates", answer["count"]) for answer in answers)
    reads = sum(answer["reads"] for answer in answers)
    print(f"\nThe reads had {candidates:,} candidates and cost {reads:,} block reads.")


def draw_reads(genome: Path, count: int) -> list[bytes]:
    """Reads of 100 bases without an N, each with two bases drawn anew."""
    generator, content = random.Random(2), genome.read_bytes()
    reads: list[bytes] = []
    while len(reads) < count:
        start = generator.randrange(len(content) - 100)
        read = bytearray(content[start : start + 100])
        if b"N" not in read.upper():
            for at in generator.sample(range(100), 2):
                read[at] = generator.choice(b"ACGT")
            reads.append(bytes(read))
    return reads


def plot(costs: dict[tuple[str, str], Cost], path: Path) -> None:
    from matplotlib import pyplot

    pyplot.rcParams["svg.fonttype"] = "none"
    figure, panels = pyplot.subplots(2, 1, figsize=(9, 7), sharex=True, height_ratios=[2, 1])
    for panel, corpus in zip(panels, ["code-256M", "dna-225M"], strict=True):
        rows = {label: cost for (text, label), cost in costs.items() if text == corpus}
        colours = ["tab:blue" if label.startswith("sbtree") else "darkgray" for label in rows]
        bars = panel.barh(list(rows), [cost.seconds for cost in rows.values()], color=colours)
        notes = [f"{'> ' * cost.stopped}{cost.seconds:.0f} s" for cost in rows.values()]
        panel.bar_label(bars, notes, padding=3)
        panel.invert_yaxis()
        panel.set_title(corpus, loc="left")
        panel.spines[["top", "right"]].set_visible(False)
    panels[-1].set_xlabel("seconds (shorter is better)")
    figure.savefig(path, bbox_inches="tight", metadata={"Date": None})


def main() -> None:
    def absolute(text: str) -> Path:
        return Path(text).resolve()

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=absolute, help="the folder that scripts/corpora.sh filled")
    built = Path(__file__).resolve().parent.parent / "target/release/sbtree"
    parser.add_argument("--sbtree", type=absolute, default=built)
    for peer, what in PEERS.items():
        parser.add_argument(f"--{peer}", type=absolute, dest=peer, metavar="PATH", help=what)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=SECTIONS)
    parser.add_argument("--plot", type=absolute, metavar="SVG")
    args = parser.parse_args()
    if not args.sbtree.is_file():
        parser.error(f"{args.sbtree} is missing: run cargo build --release")

    peers = {peer: path for peer in PEERS if (path := vars(args)[peer]) and path.is_file()}
    for peer in PEERS.keys() - peers.keys():
        print(f"skipping {peer}: --{peer} names no file", file=sys.stderr)
    print("| text | tool, memory | seconds | ns a byte | moved | peak disk | resident MiB |")
    print("| --- | --- | ---: | ---: | ---: | ---: | ---: |")
    with tempfile.TemporaryDirectory(dir=args.corpora) as work:
        bench = Bench(args.sbtree, args.corpora, Path(work), peers)
        for section in [arrays, memory, scale, repeats, queries, analyses]:
            if section.__name__ in args.only:
                section(bench)
    if args.plot:
        plot(bench.costs, args.plot)


if __name__ == "__main__":
    main()
