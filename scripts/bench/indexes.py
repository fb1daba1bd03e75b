"""The section that compares indexes of prose-95M: size, build, and counts from Python."""

import json
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from bench.measure import Command, Cost, measure, size, warm
from bench.patterns import draw_phrases
from bench.runs import header, interleave, resident, row, seconds, spread, times_n
from bench.setup import Bench, starts_flags

DRIVERS = Path(__file__).resolve().parent.parent / "drivers"
PHRASES = 100_000
SCANNED_PHRASES = 20
BYTES = "sbtree, 16 MiB"
WORDS = "sbtree --starts words, 16 MiB"
INFINI_GRAM = "infini-gram, GPT-2 ids"
LANCE = "Lance, FM index"


@dataclass
class Entrant:
    label: str
    # Takes `-o INDEX`.
    build: Command
    # Commands that take the index and the phrases, by their way of calling: "each" or "batch".
    counters: dict[str, Command] = field(default_factory=dict)


def driver(bench: Bench, python: str, package: str, *needs: str) -> Command | None:
    """The command of a package's driver, or None if the interpreter lacks what that needs."""
    modules = ", ".join([package, *needs])
    if python in bench.peers:
        probe: Command = [bench.peers[python], "-c", f"import {modules}"]
        if subprocess.run(probe, cwd=bench.folder, capture_output=True).returncode == 0:
            return [bench.peers[python], DRIVERS / f"with_{package}.py"]
    print(f"skipping {package} from Python: --{python} must have {modules}", file=sys.stderr)
    return None


def ours(bench: Bench, corpus: Path) -> list[Entrant]:
    counters: dict[str, Command] = {}
    if command := driver(bench, "python", "sbtree"):
        counters = {way: [*command, way] for way in ["each", "batch"]}
    build: Command = ["build", corpus, "-M", "16MiB", "--threads", "2"]
    entrants = [
        Entrant(BYTES, [bench.sbtree, *build], counters),
        Entrant(WORDS, [bench.sbtree, *build, *starts_flags("words")], counters),
    ]
    if "release" in bench.binaries:
        entrants.append(Entrant("release, 16 MiB", [bench.binaries["release"], *build]))
    return entrants


def peers(bench: Bench, corpus: Path) -> list[Entrant]:
    entrants = []
    command = driver(bench, "peer-python", "infini_gram", "numpy", "tokenizers")
    if command and "tokenizer" in bench.peers:
        tokenizer = bench.peers["tokenizer"]
        ids = bench.kept(f"{corpus.stem}.ids", [*command, "tokenise", tokenizer, corpus])
        took = json.loads((ids / "tokenising.json").read_text())
        print(f"\nTokenising took {took['seconds']:.1f} s, once, for {took['tokens']:,} tokens.")
        warm(ids)
        count: Command = [*command, "count", tokenizer]
        entrants.append(Entrant(INFINI_GRAM, [*command, "build", ids], {"each": count}))
    elif command:
        print("skipping infini_gram: it needs --tokenizer", file=sys.stderr)
    if command := driver(bench, "peer-python", "lance"):
        entrants.append(Entrant(LANCE, [*command, "build", corpus], {"each": [*command, "count"]}))
    return entrants


def check(documents: list[str], phrases: list[str], counts: dict[str, list[int]]) -> None:
    """Holds each tool to its own meaning of a count, on the first phrases.

    Our index of bytes counts all occurrences, and that of words those not begun inside a word.
    Lance counts the documents that have an occurrence (rows), not the occurrences.
    infini-gram counts the ids of a space and the phrase. It misses an occurrence that follows no
    space, or whose last word goes on and is cut into other tokens; a phrase's source is neither.
    """
    for number, phrase in enumerate(phrases[:SCANNED_PHRASES]):
        holders = [document for document in documents if phrase in document]
        text = "\n".join(["", *holders])
        before = [text[match.start() - 1] for match in re.finditer(f"(?={phrase})", text)]
        anywhere, after_space = len(before), before.count(" ")
        inside_words = len(re.findall(r"\w", "".join(before), re.ASCII))
        bounds = {
            BYTES: (anywhere, anywhere),
            # Which characters beyond ASCII belong to words is not modelled here.
            WORDS: (after_space, anywhere - inside_words),
            LANCE: (len(holders), len(holders)),
            INFINI_GRAM: (1, after_space),
        }
        for label, answers in counts.items():
            least, most = bounds[label]
            if number < len(answers) and not least <= answers[number] <= most:
                found = f"{label} counts {answers[number]} of {phrase!r}"
                raise SystemExit(f"{found}, and a scan {least} to {most}")


def indexes(bench: Bench) -> None:
    bench.clear()
    corpus = bench.corpora / "prose-95M.jsonl"
    with corpus.open("rb") as lines:
        documents = [json.loads(line)["text"] for line in lines]
    n = sum(len(document.encode()) for document in documents)
    phrases = draw_phrases(documents, PHRASES)
    (bench.folder / "phrases").write_text(json.dumps(phrases))
    entrants = [*ours(bench, corpus), *peers(bench, corpus)]
    folders = {e.label: bench.folder / f"index-{number}" for number, e in enumerate(entrants)}
    counts: dict[str, list[int]] = {}

    def build(entrant: Entrant) -> Cost:
        shutil.rmtree(folders[entrant.label], ignore_errors=True)
        warm(corpus)
        return measure([*entrant.build, "-o", folders[entrant.label]], bench.folder)

    def count(label: str, command: Command) -> float:
        warm(folders[label])
        measure([*command, folders[label], "phrases"], bench.folder)
        report = json.loads(bench.output().splitlines()[-1])
        answers, earlier = report["counts"], counts.setdefault(label, report["counts"])
        if answers[: len(earlier)] != earlier[: len(answers)]:
            raise SystemExit(f"{label} disagrees with an earlier run")
        return len(answers) / float(report["seconds"])

    builds = interleave(bench.runs, {e.label: partial(build, e) for e in entrants})
    trials = {
        (entrant.label, way): partial(count, entrant.label, command)
        for entrant in entrants
        for way, command in entrant.counters.items()
    }
    rates = interleave(bench.runs, trials)

    figures = ["size with the text", "build, seconds", "peak disk", "resident MiB"]
    header(["index of prose-95M"], [*figures, "counts a second", "as a batch"])
    for label, costs in builds.items():
        stored = times_n([size(folders[label])], n, 2)
        disk = times_n((cost.disk_bytes for cost in costs), n, 1)
        each, batch = (
            spread(rates[label, way], ",.0f") if (label, way) in rates else ""
            for way in ["each", "batch"]
        )
        row(label, stored, seconds(costs), disk, resident(costs), each, batch)
    check(documents, phrases, counts)
