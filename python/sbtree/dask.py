"""Builds and batches on a dask.distributed cluster whose workers share a file system.

It needs the extra `sbtree[dask]`. Without a `client`, a call starts a cluster on loopback, so a
script must make it under `if __name__ == "__main__":`.
"""

import contextlib
import itertools
import os
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy
from distributed import Client, LocalCluster, get_worker
from numpy.typing import NDArray

from . import _building
from ._index import Index
from ._notices import log_notices, logger
from ._shards import ShardedBuild
from ._values import PathLike, Setting, Text, many
from ._version import expect_version, read_version

__all__ = ["build", "count_many"]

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
            count = shards or max(1, sum(cluster.nthreads().values()))
            documents = _build_shards(cluster, job, count)
        filled = list(itertools.compress(range(count), documents)) or [0]
        log_notices(job.notices(filled, target))
        _building.merge(map(job.folder, filled), target, force=force)
    finally:
        job.remove()
    return Index(target)


def count_many(
    index: Index | PathLike,
    patterns: Iterable[Text],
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
    rest, totals = many(patterns), [numpy.zeros(0, numpy.int64)]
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
    tasks = []
    try:
        for shard in range(count):
            tasks.append(cluster.submit(_build_shard, job, shard, count, retries=2, pure=False))
        return list(cluster.gather(tasks))
    finally:
        try:
            cluster.cancel(tasks)
            # Cancelling does not stop a task that runs. Workers may share a disk, so all must have
            # stopped before any removes files. One that is lost must not hold up the rest.
            cluster.run(job.stop_here, on_error="ignore")
            cluster.run(job.remove_stages_here, on_error="ignore")
        except Exception as error:
            # The build's own outcome matters more than a cluster that has gone.
            logger.warning("the workers could not be told to clean up: %r", error)


class _Batch:
    """Keeps Dask from looking into a list of a million patterns for keys of tasks."""

    def __init__(self, patterns: list[Text]) -> None:
        self._patterns = patterns

    def patterns(self) -> list[Text]:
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


def _build_shard(job: ShardedBuild, shard: int, shards: int) -> int:
    return job.build(shard, shards, _task_settings())


def _count_in_segment(
    path: Path,
    version: bytes | None,
    segment: int,
    patterns: list[Text],
    rules: dict[str, Setting | bytes],
) -> NDArray[numpy.int64]:
    with expect_version(path, version, "while its segments were being counted: count again"):
        index = Index(path, segment=segment, **_task_settings())
    return index.count_many(patterns, **rules)
