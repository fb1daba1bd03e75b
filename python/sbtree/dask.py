"""Builds and batches on a dask.distributed cluster whose workers share a file system.

It needs the extra `sbtree[dask]`. Without a `client`, a call starts a cluster on loopback, so a
script must make it under `if __name__ == "__main__":`.
"""

import contextlib
import itertools
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy
from distributed import Client, LocalCluster, get_worker, wait
from numpy.typing import NDArray

from . import _building
from ._index import Index
from ._native import SbtreeError
from ._values import PathLike, Setting, Text, many

__all__ = ["build", "count_many"]

# Dask starts to spill and pause a worker at 60% of its limit.
_SHARE_OF_WORKER = 0.5
_PATTERNS_AT_ONCE = 1_000_000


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
    """
    paths = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    target = Path(output).resolve()
    if any(target.is_relative_to(Path(path).resolve(strict=True)) for path in paths):
        raise ValueError(f"{output} is inside an input, where shards would read each other")
    if not force and target.exists() and any(target.iterdir()):
        raise FileExistsError(f"{output} already exists: force=True replaces an index")
    target.parent.mkdir(parents=True, exist_ok=True)
    with _cluster(client) as cluster:
        count = shards or max(1, sum(cluster.nthreads().values()))
        work = Path(tempfile.mkdtemp(prefix=f"{target.name}.shards-", dir=target.parent))
        folders = [work / str(shard) for shard in range(count)]
        tasks = [
            cluster.submit(_build_shard, paths, folder, shard, count, settings, retries=2)
            for shard, folder in enumerate(folders)
        ]
        try:
            # Even after one has failed, the others must end before their folders go.
            wait(tasks)
            filled = list(itertools.compress(folders, cluster.gather(tasks)))
            _building.merge(filled or folders[:1], target, force=force)
        finally:
            cluster.cancel(tasks)
            shutil.rmtree(work, ignore_errors=True)
    return Index(target)


def count_many(
    index: Index | PathLike,
    patterns: Iterable[Text],
    *,
    client: Client | None = None,
    **rules: Setting | bytes,
) -> NDArray[numpy.int64]:
    """As `Index.count_many`, with a task for each segment. The index must not change meanwhile."""
    current = Index(index.path if isinstance(index, Index) else index)
    rest, totals = many(patterns), [numpy.zeros(0, numpy.int64)]
    with _cluster(client) as cluster:
        while batch := list(itertools.islice(rest, _PATTERNS_AT_ONCE)):
            # A task, unlike scattered data, can be run again when its worker is lost.
            shared = cluster.submit(_Batch.patterns, _Batch(batch), pure=False)
            tasks = [
                cluster.submit(_count_in_segment, current.path, segment, shared, rules, pure=False)
                for segment in range(current.info()["segments"])
            ]
            totals.append(numpy.sum(cluster.gather(tasks), axis=0))
    return numpy.concatenate(totals)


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
    with LocalCluster(**loopback, scheduler_kwargs=scheduler) as cluster, Client(cluster) as own:
        yield own


def _task_settings() -> dict[str, Setting]:
    worker = get_worker()
    limit = worker.memory_manager.memory_limit
    memory = int(limit * _SHARE_OF_WORKER / worker.state.nthreads) if limit else None
    return {"memory": memory, "threads": 1}


def _build_shard(
    paths: list[PathLike], folder: Path, shard: int, shards: int, settings: dict[str, Setting]
) -> int:
    """Gives the shard's documents. Dask also reruns a finished task whose worker was lost."""
    with contextlib.suppress(SbtreeError):
        return Index(folder).info()["documents"]
    own = _task_settings() | settings | {"shard": shard, "shards": shards}
    return _building.build(paths, folder, **own).documents


def _count_in_segment(
    path: Path, segment: int, patterns: list[Text], rules: dict[str, Setting | bytes]
) -> NDArray[numpy.int64]:
    return Index(path, segment=segment, **_task_settings()).count_many(patterns, **rules)
