"""The section that times the commands which work on a whole index or genome."""

import json
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

from bench.measure import Command, Cost, measure, warm
from bench.patterns import draw_reads
from bench.runs import header, interleave, resident, row, seconds
from bench.setup import Bench


def analyses(bench: Bench) -> None:
    bench.clear()
    header(["input", "command"], ["seconds", "resident MiB"])

    def ours(line: str, *files: Path) -> tuple[str, Command]:
        return f"sbtree {line}", [bench.sbtree, *line.split(), *files]

    def timed(subject: str, *commands: tuple[str, Command], makes: str = "") -> list[bytes]:
        """Prints the commands' rows and returns their output. Each round `makes` a folder anew."""
        outputs: dict[str, bytes] = {}

        def run(label: str, command: Command) -> Cost:
            if makes and label == commands[0][0]:
                shutil.rmtree(bench.folder / makes, ignore_errors=True)
            cost = measure(command, bench.folder)
            outputs[label] = bench.output()
            return cost

        trials: dict[str, Callable[[], Cost]]
        trials = {label: partial(run, label, command) for label, command in commands}
        for label, costs in interleave(bench.runs, trials).items():
            row(subject, label, seconds(costs), resident(costs))
        return list(outputs.values())

    timed(
        "code-256M",
        ours("build -o code -M 64MiB --format raw", bench.corpora / "code-256M"),
        ours("duplicates code --min-length 100 -M 64MiB"),
        ours("verify code -M 64MiB"),
        makes="code",
    )
    unique, every = ("-b", "-mum -b"), ("--maxmatch -b -c", "-maxmatch -b -c")
    aureus, cholerae = ("COL", "N315"), ("O395", "H1")
    for pair, (own, theirs) in [(aureus, unique), (aureus, every), (cholerae, unique)]:
        files = [bench.corpora / f"{strain}.fasta" for strain in pair]
        commands = [ours(f"mums {own} -l 20 -M 16MiB", *files)]
        if "mummer" in bench.peers:
            mummer: Command = [bench.peers["mummer"], *theirs.split(), "-l", "20", *files]
            commands.append((f"mummer {theirs} -l 20", mummer))
        # The matches from one place of the query may come in any order.
        outputs = timed(", ".join(pair), *commands)
        if len({tuple(sorted(output.splitlines())) for output in outputs}) > 1:
            raise SystemExit(f"mummer and sbtree disagree on {pair}")

    genome = bench.corpora / "dna-225M"
    (bench.folder / "dna").symlink_to(bench.index("sbtree", genome))
    (bench.folder / "reads").write_bytes(b"\n".join(draw_reads(genome, 10_000)))
    warm(bench.folder / "dna")
    count = ours("count dna -f reads --mismatches 2 --cache 0 --json")
    [answers] = timed("10,000 reads, dna-225M", count)
    if any(json.loads(answer)["count"] == 0 for answer in answers.splitlines()):
        raise SystemExit("a read with two changed bases was not found")
    timed("generated", ours("experiment -o report"), makes="report")
