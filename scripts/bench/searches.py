"""The sections for maximal matches and regular expressions."""

import json
import random
import subprocess
import time
from collections.abc import Mapping
from functools import partial
from statistics import median

from bench.measure import Command, Cost, measure, warm
from bench.patterns import draw_reads
from bench.runs import header, interleave, resident, row, spread
from bench.setup import Bench

PASSAGE_BYTES = 500
WITH_RARE_LITERAL = [
    r"kmem_cache_create_usercopy\([^)]*",
    r"\w+_suspend_noirq\(",
    r"spin_(un)?lock_nested\(&\w+",
    r"Copyright \(C\) 199[0-4] \w+",
    r"(?i)deadlock detected",
    r"0x[0-9a-f]{4}beef",
    r"(TODO|FIXME|XXX): (remove|delete) .*",
    r"^#include <linux/(zstd|lz4|xz)\.h>$",
    r"[a-z.]+@stanford\.edu",
    r"msleep\(\d{4,}\)",
]
WITHOUT_LITERAL = [r"[A-Z]{3}[a-z]{3}[0-9]{3}", r"\b[0-9a-f]{40}\b"]


def race(bench: Bench, commands: Mapping[str, Command]) -> dict[str, tuple[list[Cost], bytes]]:
    """Each command's runs and output."""
    outputs: dict[str, bytes] = {}

    def run(label: str) -> Cost:
        cost = measure(commands[label], bench.folder)
        outputs[label] = bench.output()
        return cost

    costs = interleave(bench.runs, {label: partial(run, label) for label in commands})
    return {label: (costs[label], outputs[label]) for label in commands}


def times(costs: list[Cost], style: str) -> str:
    return spread((cost.seconds for cost in costs), style)


def write_half_copied(bench: Bench) -> None:
    """Passages of the corpus, in turn with others whose words are shuffled."""
    generator = random.Random(1)
    with (bench.corpora / "prose-95M.jsonl").open() as lines:
        texts = [text for line in lines if len(text := json.loads(line)["text"]) > PASSAGE_BYTES]
    with (bench.folder / "half.jsonl").open("w") as out:
        for _ in range(100):
            passages = []
            for number, text in enumerate(generator.sample(texts, 10_000 // PASSAGE_BYTES)):
                start = generator.randrange(len(text) - PASSAGE_BYTES)
                words = text[start : start + PASSAGE_BYTES].split(" ")
                if number % 2:
                    generator.shuffle(words)
                passages.append(" ".join(words))
            print(json.dumps({"text": "".join(passages)}), file=out)


def attribution(bench: Bench) -> None:
    write_half_copied(bench)
    corpus = bench.corpora / "prose-95M.jsonl"
    commands: dict[str, Command] = {}
    for tool, name in [("sbtree", "matches"), ("sbtree", "overlap"), ("release", "overlap")]:
        if binary := bench.binaries.get(tool):
            index = bench.kept(f"{corpus.name}.{tool}", [binary, "build", corpus])
            warm(index)
            flags = ["-l", "50", "-M", "64MiB", "--stats", f"{tool} {name}"]
            limit = ["--limit", "1"] * (name == "matches")
            commands[f"{tool} {name}"] = [binary, name, index, "half.jsonl", *flags, *limit]
    header(["1 MB, half copied from prose-95M"], ["seconds", "reads"])
    for label, (costs, _) in race(bench, commands).items():
        reads = json.loads((bench.folder / label).read_text())["reads"]
        row(label, times(costs, ".2f"), f"{reads:,}")


def read_mapping(bench: Bench) -> None:
    genome = bench.corpora / "dna-225M"
    script = '{ echo ">dna"; fold "$0"; } > "$2"'
    fasta = bench.kept("dna-225M.fa", ["sh", "-c", script, genome])
    index = bench.kept("dna-225M.fa.sbtree", [bench.sbtree, "build", fasta])
    reads = enumerate(draw_reads(genome, 100_000, 150))
    (bench.folder / "reads.fa").write_bytes(b"".join(b">%d\n%s\n" % read for read in reads))
    flags = ["-l", "25", "--both-strands", "--limit", "1"]
    commands: dict[str, Command] = {"sbtree": [bench.sbtree, "matches", index, "reads.fa", *flags]}
    if bwa := bench.peers.get("bwa"):
        script = 'mkdir "$3" && "$0" index -p "$3/dna" "$1"'
        theirs = bench.kept("dna-225M.bwa", ["sh", "-c", script, bwa, fasta])
        commands["bwa fastmap"] = [
            bwa,
            "fastmap",
            "-l",
            "25",
            "-w",
            "1",
            theirs / "dna",
            "reads.fa",
        ]
        warm(theirs)
    warm(index)
    header(["100,000 reads, dna-225M"], ["seconds", "resident MiB", "stretches"])
    for label, (costs, output) in race(bench, commands).items():
        stretches = output.count(b"\n" if label == "sbtree" else b"\nEM")
        row(label, times(costs, ".2f"), resident(costs), f"{stretches:,}")


def matches(bench: Bench) -> None:
    bench.clear()
    attribution(bench)
    read_mapping(bench)


def timed_count(command: Command) -> tuple[float, int]:
    """Seconds and the count. What `measure` runs around a command takes as long as a query."""
    start = time.perf_counter()
    output = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
    return time.perf_counter() - start, int(output.split()[0])


def expressions(bench: Bench) -> None:
    bench.clear()
    if not (ripgrep := bench.peers.get("ripgrep")):
        return
    text = bench.corpora / "code-1280M"
    index, packed = bench.index("sbtree", text), bench.kept(f"{text.name}.zst", ["zstd", text])
    for path in [text, index, packed]:
        warm(path)
    header(["expression, code-1280M"], ["matches", "sbtree, ms", "ripgrep, ms", "ratio"])
    for expression in WITH_RARE_LITERAL + WITHOUT_LITERAL:
        source: Command = ["-z", packed] if expression in WITHOUT_LITERAL else [text]
        commands: dict[str, Command] = {
            "ours": [bench.sbtree, "count", index, "--regex", expression],
            "theirs": [ripgrep, "-a", "--count-matches", "--include-zero", expression, *source],
        }
        trials = {label: partial(timed_count, command) for label, command in commands.items()}
        ours, theirs = interleave(bench.runs, trials).values()
        if len(counts := {count for _, count in ours + theirs}) > 1:
            raise SystemExit(f"ripgrep and sbtree disagree on {expression}")
        ratio = median(b[0] / a[0] for a, b in zip(ours, theirs, strict=True))
        cells = [spread((1000 * own[0] for own in runs), ",.1f") for runs in (ours, theirs)]
        shown = expression.replace("|", r"\|")
        row(f"`{shown}`", f"{counts.pop():,}", *cells, f"{ratio:.1f}")
