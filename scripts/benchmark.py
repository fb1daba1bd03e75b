#!/usr/bin/env python3
"""Benchmarks sbtree beside its peers, and prints Markdown tables.

A figure is the median of interleaved runs; times and rates have their range beside them.
Needs Linux, GNU time, Python 3.11, the corpora of scripts/corpora.sh and 30 GB of disk.
A peer that is not given is skipped and named. --plot needs matplotlib.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from bench.analyses import analyses
from bench.cleaning import cleaning
from bench.construction import arrays, memory, repeats, scale, servers
from bench.indexes import indexes
from bench.plot import plot
from bench.queries import queries
from bench.reading import reading
from bench.searches import expressions, matches
from bench.setup import Bench
from bench.tokens import tokens

SECTIONS = {
    section.__name__: section
    for section in [
        arrays,
        memory,
        servers,
        scale,
        repeats,
        reading,
        queries,
        indexes,
        tokens,
        matches,
        expressions,
        analyses,
        cleaning,
    ]
}
# What each option names, and the sections that use it.
PEERS = {
    "fsais": ("fSAIS's construct_sa", {"arrays", "memory"}),
    "psascan": ("pSAscan's construct_sa", {"arrays", "memory"}),
    "stxxl": ("STXXL's skew3", {"arrays"}),
    "sparse-phi": ("EM-SparsePhi's construct_lcp_parallel", {"arrays"}),
    "libsais": ("a program that makes a file's suffix and LCP array with libsais", {"memory"}),
    "dedup": ("deduplicate-text-datasets' dedup_dataset", {"queries", "cleaning"}),
    "mummer": ("MUMmer 3's mummer", {"analyses"}),
    "bwa": ("bwa", {"matches"}),
    "ripgrep": ("ripgrep's rg; zstd must be on the path", {"expressions"}),
    "python": ("a Python that has sbtree", {"indexes", "tokens"}),
    "peer-python": (
        "a Python that has infini-gram, numpy, tokenizers 0.23 and pylance",
        {"indexes", "reading", "tokens"},
    ),
    "tokenizer": ("GPT-2's tokenizer.json, for infini-gram", {"indexes", "tokens"}),
}


def absolute(text: str) -> Path:
    """Links stay, as a virtual environment's interpreter is one."""
    return Path(text).absolute()


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=absolute, help="the folder that scripts/corpora.sh filled")
    built = Path(__file__).resolve().parent.parent / "target/release/sbtree"
    parser.add_argument("--sbtree", type=absolute, default=built, metavar="PATH")
    parser.add_argument(
        "--release", type=absolute, metavar="PATH", help="an earlier sbtree, to run beside this one"
    )
    for peer, (what, _) in PEERS.items():
        parser.add_argument(f"--{peer}", type=absolute, dest=peer, metavar="PATH", help=what)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--runs", type=int, default=3, metavar="N", help="of each row (default: 3)")
    parser.add_argument(
        "--keep",
        type=absolute,
        metavar="FOLDER",
        help="reuse the indexes, tables and token ids whose making is not repeated for timing; "
        "empty it when a corpus or the way of building changes",
    )
    parser.add_argument("--plot", type=absolute, metavar="SVG")
    args = parser.parse_args()
    if not args.sbtree.is_file():
        parser.error(f"{args.sbtree} is missing: run cargo build --release")
    if args.release and not args.release.is_file():
        parser.error(f"{args.release} is missing")
    if args.runs < 1:
        parser.error("--runs must be at least 1")
    return args


def main() -> None:
    args = parse_arguments()
    binaries = {tool: path for tool in ["sbtree", "release"] if (path := vars(args)[tool])}
    peers = {peer: path for peer in PEERS if (path := vars(args)[peer]) and path.is_file()}
    for peer, (_, sections) in PEERS.items():
        if peer not in peers and sections.intersection(args.only):
            print(f"skipping {peer}: --{peer} names no file", file=sys.stderr)
    with tempfile.TemporaryDirectory(dir=args.corpora) as work:
        keep = args.keep or Path(work, "kept")
        keep.mkdir(parents=True, exist_ok=True)
        bench = Bench(binaries, peers, args.corpora, Path(work), keep, args.runs)
        for name, section in SECTIONS.items():
            if name in args.only:
                section(bench)
    if args.plot:
        plot(bench.costs, args.plot)


if __name__ == "__main__":
    main()
