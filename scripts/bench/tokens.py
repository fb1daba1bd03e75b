"""The section that compares token indexes of prose-95M with infini-gram's."""

import json
import random
import shutil
from array import array
from functools import partial
from typing import Any

from bench.indexes import driver
from bench.measure import Command, Cost, measure, size, warm
from bench.runs import header, interleave, resident, row, seconds, spread
from bench.setup import Bench

SEPARATOR = 65535
TEXT_TOKENS = 500
TEXTS = 200
# Each row's way of calling for us and for the peer, and its file of queries.
QUESTIONS = {
    "counts of four ids a second, a call each": ("count-ids", "count-ids", "fours"),
    "the same, as a batch": ("batch-ids", None, "fours"),
    "`next` after two ids, a second": ("next", "next", "pairs"),
    "tokens scored a second, of the corpus": ("score", "score", "copied"),
    "the same, of source code": ("score", "score", "new"),
}


def draw(ids: "array[int]", count: int, length: int) -> list[list[int]]:
    """From places all over the corpus, so that a frequent string is drawn often."""
    generator, drawn = random.Random(length), list[list[int]]()
    while len(drawn) < count:
        start = generator.randrange(len(ids) - length)
        if SEPARATOR not in (own := ids[start : start + length]):
            drawn.append(own.tolist())
    return drawn


def write_queries(bench: Bench, ids: "array[int]", encode: Command) -> None:
    with (bench.corpora / "code-256M").open("rb") as code:
        code.seek(200 << 20)
        text = code.read(4 * TEXTS * TEXT_TOKENS).replace(b"\0", b"")
    (bench.folder / "code").write_text(text.decode("ascii", "ignore"))
    measure([*encode, "code"], bench.folder)
    new = json.loads(bench.output())
    queries = {
        "fours": draw(ids, 200_000, 4),
        "pairs": draw(ids, 20_000, 2),
        "copied": draw(ids, TEXTS, TEXT_TOKENS),
        "new": [new[number * TEXT_TOKENS :][:TEXT_TOKENS] for number in range(TEXTS)],
    }
    for name, own in queries.items():
        (bench.folder / name).write_text(json.dumps(own))
    (bench.folder / "lines").write_text("\n".join(map(str, queries["fours"][:20_000])))


def reads_a_count(bench: Bench, id_bytes: int) -> float:
    flags: Command = ["--ids", "--one-by-one", "--cache", str(id_bytes * 3 // 100)]
    command: Command = [bench.sbtree, "count", "ours", "-f", "lines", *flags, "--stats", "stats"]
    measure(command, bench.folder)
    stats = json.loads((bench.folder / "stats").read_text())
    return float(stats["reads"] / stats["queries"])


def tokens(bench: Bench) -> None:
    bench.clear()
    own = driver(bench, "python", "sbtree")
    peer = driver(bench, "peer-python", "infini_gram", "numpy", "tokenizers")
    if not (own and peer and "tokenizer" in bench.peers):
        return
    tokenizer, corpus = bench.peers["tokenizer"], bench.corpora / "prose-95M.jsonl"
    folder = bench.kept(f"{corpus.stem}.ids", [*peer, "tokenise", tokenizer, corpus])
    ids = array("H", (folder / "tokenized.0").read_bytes())
    count = len(ids) - ids.count(SEPARATOR)
    write_queries(bench, ids, [*peer, "encode", tokenizer])
    answers: dict[str, list[Any]] = {}

    def build(index: str, command: Command) -> Cost:
        shutil.rmtree(bench.folder / index, ignore_errors=True)
        warm(folder)
        return measure([*command, "-o", bench.folder / index], bench.folder)

    def ask(command: Command, index: str, queries: str) -> float:
        warm(bench.folder / index)
        measure([*command, bench.folder / index, queries], bench.folder)
        report = json.loads(bench.output().splitlines()[-1])
        found, earlier = report["counts"], answers.setdefault(queries, report["counts"])
        if any(a != b for a, b in zip(found, earlier, strict=False) if a is not None):
            raise SystemExit(f"the answers to the queries {queries!r} differ")
        return len(found) / float(report["seconds"])

    flags: Command = ["--format", "u16", "--eos", str(SEPARATOR), "-M", "32MiB", "--threads", "2"]
    commands: dict[str, Command] = {
        "ours": [bench.sbtree, "build", folder / "tokenized.0", *flags],
        "theirs": [*peer, "build", folder],
    }
    builds = interleave(
        bench.runs, {name: partial(build, name, commands[name]) for name in commands}
    )
    trials = {
        (label, index): partial(ask, [*command, way], index, queries)
        for label, (*ways, queries) in QUESTIONS.items()
        for index, command, way in zip(commands, [own, peer], ways, strict=True)
        if way and queries
    }
    rates = interleave(bench.runs, trials)

    header([f"{count:,} GPT-2 ids"], ["sbtree, M = 32 MiB to build", "infini-gram"])
    row("bytes a token", *(f"{size(bench.folder / index) / count:.2f}" for index in commands))
    row("build from ids, seconds", *map(seconds, builds.values()))
    row("its resident MiB", *map(resident, builds.values()))
    row(
        "reads a count, with a cache of 3% of the ids", f"{reads_a_count(bench, 2 * count):.2f}", ""
    )
    for label in QUESTIONS:
        row(
            label,
            *(
                spread(rates[label, own], ",.0f") if (label, own) in rates else ""
                for own in commands
            ),
        )
