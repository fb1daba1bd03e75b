"""Builds, batches and cleaning on a dask.distributed cluster whose workers share a file system.

It needs the extra `sbtree[dask]`. Without a `client`, a call starts a cluster on loopback, so a
script must make it under `if __name__ == "__main__":`.
"""

import contextlib
import itertools
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy
from distributed import Client, LocalCluster, get_worker
from numpy.typing import NDArray

from . import _building
from ._cleaning import Cleaning, Paths, report_of
from ._index import Index
from ._notices import Heard, log_notices, logger
from ._results import CleanReport
from ._shards import ShardedBuild
from ._tasks import Tasks
from ._values import PathLike, Pattern, Setting, many
from ._version import expect_version, read_version

__all__ = ["build", "clean", "count_many"]

# Dask starts to spill and pause a worker at 60% of its limit.
_SHARE_OF_WORKER = 0.5
_PATTERNS_AT_ONCE = 1_000_000
_RESULTS_AT_ONCE = 8


def build(
    inputs: PathLike | Iterable[PathLike],
    output: PathLike,
    *,
    client: Client | None = None,
    shards: int | None = None,
    force: bool = False,
    **settings: Setting,
) -> Index:
    """Builds the index that `sbtree.build` would, as a segment for each shard, and opens it.

    The files are shared out in order, by size: one shard for each worker thread by default. A
    task has one thread, and unless `memory` is given, half of that thread's share of its worker.
    Documents are named by their paths as given, so workers must resolve those as the caller does.
    If the call fails or is interrupted, it stops its tasks and removes their files.
    """
    if settings.get("skip_if_built"):
        raise TypeError("skip_if_built is a setting of sbtree.build, not of a sharded build")
    paths = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    target = Path(output).resolve()
    if any(target.is_relative_to(Path(path).resolve(strict=True)) for path in paths):
        raise ValueError(f"{output} is inside an input, where shards would read each other")
    if not force and target.exists() and any(target.iterdir()):
        raise FileExistsError(f"{output} already exists: force=True replaces an index")
    target.parent.mkdir(parents=True, exist_ok=True)
    work = Path(tempfile.mkdtemp(prefix=f"{target.name}.shards-", dir=target.parent))
    job = ShardedBuild(paths, work, settings)
    try:
        with _cluster(client) as cluster:
            count = shards or _threads(cluster)
            documents = _build_shards(cluster, job, count)
        filled = list(itertools.compress(range(count), documents)) or [0]
        log_notices(job.notices(filled, target))
        _building.merge(map(job.folder, filled), target, force=force)
    finally:
        job.remove()
    return Index(target)


def clean(
    inputs: Paths,
    output: PathLike,
    min_length: int,
    *,
    against: Paths | None = None,
    client: Client | None = None,
    shards: int | None = None,
    **settings: Setting,
) -> CleanReport:
    """Writes the files that `sbtree.clean` would, with repeats found across all shards.

    The files are shared out as for `build`. Tasks hand their results on through the folder
    `output`, so a lost worker costs one step of one shard, and after an interruption the same call
    with as many shards resumes.
    """
    given = Cleaning(inputs, output, min_length, against, settings)
    # Workers need not have the caller's working folder.
    given.make_absolute()
    cleaner, heard, tasks = given.native({}), Heard(), Tasks()
    reads = writes = 0
    with _cluster(client) as cluster:
        count = shards or _threads(cluster)
        with contextlib.closing(cleaner.begin(count, heard.log)) as job:
            with _submitting(cluster, tasks) as run_all:
                for step in range(job.steps):
                    for cost, notices in run_all(_clean_shard, count, tasks, given, step):
                        reads, writes = reads + cost[0], writes + cost[1]
                        heard.log(notices)
            finished = cleaner.finish(job, heard.log)
    return report_of(finished, heard.notices, more_reads=reads, more_writes=writes)


def count_many(
    index: Index | PathLike,
    patterns: Iterable[Pattern],
    *,
    client: Client | None = None,
    **rules: Setting | bytes,
) -> NDArray[numpy.int64]:
    """As `Index.count_many`, with a task for each segment.

    It counts in the index as it is on disk, and raises `SbtreeError` if that changes meanwhile.
    """
    path = index.path if isinstance(index, Index) else Path(index).absolute()
    version = read_version(path)
    segments = Index(path).info()["segments"]
    rest, totals = iter(many(patterns)), [numpy.zeros(0, numpy.int64)]
    with _cluster(client) as cluster:
        while batch := list(itertools.islice(rest, _PATTERNS_AT_ONCE)):
            # A task, unlike scattered data, can be run again when its worker is lost.
            shared = cluster.submit(_Batch.patterns, _Batch(batch), pure=False)
            tasks = [
                cluster.submit(_count_in_segment, path, version, segment, shared, rules, pure=False)
                for segment in range(segments)
            ]
            totals.append(_add_up(cluster, tasks, len(batch)))
    return numpy.concatenate(totals)


def _add_up(cluster: Any, tasks: list[Any], length: int) -> NDArray[numpy.int64]:
    """Fetches a few results at a time: those of all segments may not fit in memory together."""
    total = numpy.zeros(length, numpy.int64)
    try:
        for start in range(0, len(tasks), _RESULTS_AT_ONCE):
            for counts in cluster.gather(tasks[start : start + _RESULTS_AT_ONCE]):
                total += counts
    finally:
        cluster.cancel(tasks)
    return total


def _build_shards(cluster: Any, job: ShardedBuild, count: int) -> list[int]:
    """Gives each shard's documents. However it ends, no task runs on, and the stages are gone."""
    with _submitting(cluster, job.tasks, job.remove_stages_here) as run_all:
        return run_all(_build_shard, count, job, count)


@contextlib.contextmanager
def _submitting(
    cluster: Any, tasks: Tasks, *clean_ups: Callable[[], None]
) -> Iterator[Callable[..., list[Any]]]:
    """Gives a function that calls `work(shard, *arguments)` for all shards, and waits for them.

    At the end it stops whatever still runs, and then has each worker do the `clean_ups`.
    """
    futures: list[Any] = []

    def run_all(work: Callable[..., Any], shards: int, *arguments: Any) -> list[Any]:
        futures.clear()
        for shard in range(shards):
            futures.append(cluster.submit(work, shard, *arguments, retries=2, pure=False))
        return list(cluster.gather(futures))

    try:
        yield run_all
    finally:
        try:
            cluster.cancel(futures)
            # Cancelling does not stop a task that runs. Workers may share a disk, so all must have
            # stopped before any removes files. One that is lost must not hold up the rest.
            for action in [tasks.stop_here, *clean_ups]:
                cluster.run(action, on_error="ignore")
        except Exception as error:
            # The call's own outcome matters more than a cluster that has gone.
            logger.warning("the workers could not be told to clean up: %r", error)


def _threads(cluster: Any) -> int:
    return max(1, int(sum(cluster.nthreads().values())))


class _Batch:
    """Keeps Dask from looking into a list of a million patterns for keys of tasks."""

    def __init__(self, patterns: list[Pattern]) -> None:
        self._patterns = patterns

    def patterns(self) -> list[Pattern]:
        return self._patterns


@contextlib.contextmanager
def _cluster(client: Client | None) -> Iterator[Any]:
    if client is not None:
        yield client
        return
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(**loopback, scheduler_kwargs=scheduler) as cluster,
        Client(cluster, set_as_default=False) as own,
    ):
        yield own


def _task_settings() -> dict[str, Setting]:
    worker = get_worker()
    limit = worker.memory_manager.memory_limit
    memory = int(limit * _SHARE_OF_WORKER / worker.state.nthreads) if limit else None
    return {"memory": memory, "threads": 1}


def _build_shard(shard: int, job: ShardedBuild, shards: int) -> int:
    return job.build(shard, shards, _task_settings())


def _clean_shard(
    shard: int, tasks: Tasks, given: Cleaning, step: int
) -> tuple[list[int], list[str]]:
    """Gives the step's reads and writes, and its notices."""
    notices: list[str] = []

    def watch(new: list[str]) -> None:
        notices.extend(new)
        tasks.raise_if_stopped()

    with tasks.counted_as_running():
        return given.native(_task_settings()).run_step(step, shard, watch), notices


def _count_in_segment(
    path: Path,
    version: bytes | None,
    segment: int,
    patterns: list[Pattern],
    rules: dict[str, Setting | bytes],
) -> NDArray[numpy.int64]:
    with expect_version(path, version, "while its segments were being counted: count again"):
        index = Index(path, segment=segment, **_task_settings())
    return index.count_many(patterns, **rules)
