"""The section that times the reading of prose-95M in each format, beside the rest of its build."""

import json
import sys
from functools import partial
from pathlib import Path
from statistics import median

from bench.indexes import DRIVERS
from bench.measure import Command, measure, warm
from bench.runs import header, interleave, row, spread
from bench.setup import Bench


def reading(bench: Bench) -> None:
    if "peer-python" not in bench.peers:
        print("skipping reading: --peer-python must have pyarrow", file=sys.stderr)
        return
    corpus = bench.corpora / "prose-95M.jsonl"
    convert: Command = [bench.peers["peer-python"], DRIVERS / "convert.py", corpus]
    files = sorted(bench.kept("prose-95M.formats", convert).iterdir())
    with corpus.open("rb") as lines:
        texts = [json.loads(line)["text"] for line in lines]
    size = sum(len(text.encode()) for text in texts)
    # A member of an archive is a file, and so loses its byte-order mark.
    marks = 3 * sum(text.startswith("\ufeff") for text in texts)

    def build(file: Path, starts: str, is_reading: bool) -> float:
        """The seconds of the reading, or of all the rest."""
        bench.clear()
        warm(file)
        flags = ["-M", "64MiB", "--threads", "2", "--field", "text", "--starts", starts]
        measure(
            [bench.sbtree, "build", file, "-o", "out", "--stats", "stats", *flags], bench.folder
        )
        stats = json.loads((bench.folder / "stats").read_text())
        expected = size - marks * file.name.endswith((".zip", ".tar.gz"))
        if (stats["documents"], stats["text_bytes"]) != (len(texts), expected):
            raise SystemExit(f"{file} does not give the documents of {corpus}")
        phases = stats["phases"]
        return float(
            sum(own["seconds"] for own in phases if (own["name"] == "read input") == is_reading)
        )

    # Reading is the same for a word index, which is built sooner.
    trials = {file.name: partial(build, file, "words", True) for file in files}
    times = interleave(bench.runs, {"rest": partial(build, corpus, "bytes", False), **trials})
    rest = times.pop("rest")
    print(f"\nThe rest of the build takes {spread(rest, '.1f')} s.")
    header(["file"], ["reading, seconds", "share of the build"])
    for name, seconds in times.items():
        share = median(seconds) / (median(seconds) + median(rest))
        row(name.removeprefix("x"), spread(seconds, ".2f"), f"{share:.1%}")
