"""Runs one command and measures it from outside, the same way for every tool."""

import hashlib
import os
import select
import shutil
import signal
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

Command = Sequence[str | Path]
MIB = 1 << 20


@dataclass
class Cost:
    seconds: float
    resident_bytes: int
    moved_bytes: int
    disk_bytes: int
    stopped: bool


def bytes_moved() -> int:
    """What this process and the children it has waited for have read and written."""
    fields = dict(line.split(": ") for line in Path("/proc/self/io").read_text().splitlines())
    return int(fields["rchar"]) + int(fields["wchar"])


def files(path: Path) -> list[Path]:
    """A file, or a folder's files."""
    return [path] if path.is_file() else list(filter(Path.is_file, path.rglob("*")))


def size(path: Path) -> int:
    return sum(file.stat().st_size for file in files(path))


def evict(path: Path) -> None:
    """Drops a file, or a folder's files, from the page cache."""
    for file in files(path):
        with file.open("rb", buffering=0) as source:
            # Dirty pages would stay.
            os.fsync(source)
            os.posix_fadvise(source.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def warm(path: Path) -> None:
    """Brings a file, or a folder's files, into the page cache."""
    for file in files(path):
        with file.open("rb", buffering=0) as source:
            while source.read(1 << 24):
                pass


def digest(path: Path) -> str:
    with path.open("rb") as source:
        return hashlib.file_digest(source, "sha256").hexdigest()


def measure(command: Command, folder: Path, limit: float = float("inf")) -> Cost:
    """Runs `command` in `folder`, with its output in the file `stdout`, for at most `limit` s."""
    os.sync()
    free = least_free = shutil.disk_usage(folder).free
    moved, start, stopped = bytes_moved(), time.monotonic(), False
    with (folder / "stdout").open("wb") as out, (folder / "stderr").open("wb") as err:
        # GNU time is a small parent, so the peak is the command's own. Of a command with
        # several processes, it is the peak of the largest.
        timed: Command = ["time", "-f", "%M", "-o", "resident", *command]
        child = subprocess.Popen(
            timed, cwd=folder, stdin=subprocess.DEVNULL, stdout=out, stderr=err, process_group=0
        )
        ended = os.pidfd_open(child.pid)
        try:
            while child.poll() is None and not stopped:
                select.select([ended], [], [], 0.02)
                least_free = min(least_free, shutil.disk_usage(folder).free)
                stopped = time.monotonic() - start > limit
        finally:
            os.close(ended)
            if child.poll() is None:
                os.killpg(child.pid, signal.SIGKILL)
                child.wait()
    seconds = time.monotonic() - start
    if stopped:
        return Cost(seconds, 0, 0, 0, stopped=True)
    if child.returncode != 0:
        raise SystemExit(f"{command} failed:\n{(folder / 'stderr').read_text()[-2000:]}")
    resident = int((folder / "resident").read_text()) << 10
    return Cost(seconds, resident, bytes_moved() - moved, free - least_free, stopped=False)
