"""The sections that time suffix arrays and builds of raw texts."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

from bench.measure import MIB, Command, Cost, digest, measure, warm
from bench.runs import header, interleave, resident, row, seconds, times_n
from bench.setup import Bench


class Contest:
    """Constructions from one text, which run interleaved."""

    def __init__(self, bench: Bench, text: Path) -> None:
        self.bench, self.text = bench, text
        self.trials: dict[str, Callable[[], Cost]] = {}
        # The first suffix array made, which every other must equal.
        self.array = bench.work / "sa"
        self.array_digest: str | None = None
        self.fsais_seconds = float("inf")

    def construct(self, command: Command, limit: float = float("inf")) -> Cost:
        self.bench.clear()
        (self.bench.folder / ".stxxl").write_text("disk=stxxl.tmp,0,syscall unlink\n")
        warm(self.text)
        return measure([*command, self.text], self.bench.folder, limit)

    def sort(self, command: Command, limit: float = float("inf")) -> Cost:
        cost, out = self.construct(command, limit), self.bench.folder / "out"
        if self.array_digest is None:
            self.array_digest = digest(out.replace(self.array))
        elif not cost.stopped and digest(out) != self.array_digest:
            raise SystemExit(f"{command} and sbtree disagree on {self.text}")
        return cost

    def add_ours(self, command: str, mebibytes: int, *flags: str) -> None:
        for tool, binary in self.bench.binaries.items():
            label = " ".join([tool, command, *flags]) + f", {mebibytes} MiB"
            threads = [] if "--threads" in flags else ["--threads", "2"]
            line: Command = [
                binary,
                command,
                "-o",
                "out",
                "-M",
                f"{mebibytes}MiB",
                *flags,
                *threads,
            ]
            if command == "build":
                self.trials[label] = partial(self.construct, [*line, "--format", "raw"])
            else:
                self.trials[label] = partial(self.sort, line)

    def add_peer(self, peer: str, label: str, *flags: str) -> None:
        if peer in self.bench.peers:
            self.trials[label] = partial(self.construct, [self.bench.peers[peer], *flags])

    def add_suffix_sorters(self, mebibytes: int) -> None:
        peers, flags = self.bench.peers, ["-m", f"{mebibytes}Mi", "-o", "out"]

        def fsais() -> Cost:
            cost = self.sort([peers["fsais"], *flags])
            self.fsais_seconds = cost.seconds
            return cost

        def psascan() -> Cost:
            # Only the faster of the two counts, so the second may stop once it has lost.
            return self.sort([peers["psascan"], *flags], self.fsais_seconds)

        self.add_ours("suffix-array", mebibytes)
        if "fsais" in peers:
            self.trials[f"fSAIS, {mebibytes} MiB"] = fsais
        if "psascan" in peers:
            self.trials[f"pSAscan, {mebibytes} MiB"] = psascan

    def add_sparse_phi(self, mebibytes: int) -> None:
        """Reads the array of a suffix sorter that was added before it."""

        def sparse_phi() -> Cost:
            warm(self.array)
            flags: Command = ["--fast", "-m", f"{mebibytes}Mi", "-s", self.array, "-o", "out"]
            return self.construct([self.bench.peers["sparse-phi"], *flags])

        if "sparse-phi" in self.bench.peers:
            self.trials[f"EM-SparsePhi, {mebibytes} MiB"] = sparse_phi

    def run(self) -> None:
        name, n = self.text.name, self.text.stat().st_size
        for label, costs in interleave(self.bench.runs, self.trials).items():
            self.bench.costs[name, label] = costs
            if any(cost.stopped for cost in costs):
                row(name, label, f"stopped at {seconds(costs)}", "", "", "", "")
                continue
            pace = f"{median(cost.seconds for cost in costs) / n * 1e9:.0f}"
            moved = times_n((cost.moved_bytes for cost in costs), n, 0)
            disk = times_n((cost.disk_bytes for cost in costs), n, 1)
            row(name, label, seconds(costs), pace, moved, disk, resident(costs))
        self.array.unlink(missing_ok=True)


def start_table() -> None:
    header(["text", "tool, memory"], ["seconds", "ns a byte", "moved", "peak disk", "resident MiB"])


def arrays(bench: Bench) -> None:
    start_table()
    for name in ["code-256M", "dna-225M"]:
        contest = Contest(bench, bench.corpora / name)
        contest.add_suffix_sorters(64)
        contest.add_ours("suffix-array", 64, "--algorithm", "dc3")
        if name == "code-256M":
            contest.add_peer("stxxl", "STXXL DC3, 256 MiB", "-M", "256MiB", "-o", "out")
        contest.add_sparse_phi(64)
        contest.add_ours("build", 64)
        contest.run()


def memory(bench: Bench) -> None:
    start_table()
    contest = Contest(bench, bench.corpora / "code-256M")
    contest.add_suffix_sorters(256)
    contest.add_ours("build", 4096)
    contest.add_peer("libsais", "libsais, in RAM")
    contest.run()


def servers(bench: Bench) -> None:
    """What a machine with many cores, or without room for a page cache, would run."""
    start_table()
    contest = Contest(bench, bench.corpora / "code-256M")
    contest.add_ours("build", 64)
    contest.add_ours("build", 64, "--io", "direct")
    contest.add_ours("build", 256)
    contest.add_ours("build", 256, "--threads", "32")
    contest.run()


def scale(bench: Bench) -> None:
    start_table()
    for name in ["code-128M", "code-1280M"]:
        contest = Contest(bench, bench.corpora / name)
        contest.add_ours("build", 16)
        contest.run()


def repeats(bench: Bench) -> None:
    start_table()
    with (bench.corpora / "code-256M").open("rb") as source:
        code = source.read(64 * MIB)
    n = len(code)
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
        contest = Contest(bench, text)
        contest.add_ours("suffix-array", 16)
        contest.add_ours("build", 16)
        contest.run()
        text.unlink()
