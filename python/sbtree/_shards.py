"""One build that is cut into shards: its files, and what each worker process does for it.

The shards, and what the tasks have to tell the caller, are in a folder that all nodes see. The
stages are in a folder of this build's own below `tmp_dir`, which each node may have for itself.
"""

import contextlib
import os
import shutil
import socket
from collections.abc import Iterable
from pathlib import Path

from ._building import write_documents
from ._index import Index
from ._native import SbtreeError
from ._notices import logger
from ._tasks import Tasks
from ._values import PathLike, Setting

# Untrue by the time the caller could read it.
_STAGES_ARE_KEPT = "the finished stages are kept"


class ShardedBuild:
    def __init__(self, paths: list[PathLike], work: Path, settings: dict[str, Setting]) -> None:
        self.tasks = Tasks()
        self.paths = paths
        self.work = work
        self.settings = settings
        tmp_dir = settings.get("tmp_dir")
        self.stages = None if tmp_dir is None else Path(str(tmp_dir), f"{work.name}.stages")

    def folder(self, shard: int) -> Path:
        return self.work / str(shard)

    def build(self, shard: int, shards: int, defaults: dict[str, Setting]) -> int:
        """Gives the shard's documents. Dask also reruns a finished task whose worker was lost."""

        def watch(notices: list[str]) -> None:
            # A file, unlike a task's result, outlives the worker.
            for notice in notices:
                with self._notices_file(shard).open("ab") as file:
                    file.write(notice.encode() + b"\0")
            self.tasks.raise_if_stopped()

        folder = self.folder(shard)
        with self.tasks.counted_as_running():
            with contextlib.suppress(SbtreeError):
                return int(Index(folder).info()["documents"])
            # This fails once the shards are removed, for a worker that came too late to be stopped.
            self._notices_file(shard).touch()
            if self.stages is not None:
                self.stages.mkdir(exist_ok=True)
                self._node_mark().touch()
            own: dict[str, Setting] = {
                "shard": shard,
                "shards": shards,
                "tmp_dir": self.stages,
            }
            settings = defaults | self.settings | own
            return write_documents(self.paths, folder, False, settings, watch).documents

    def notices(self, shards: Iterable[int], output: Path) -> list[str]:
        """Those of the shards, each once, as if they were about `output`."""
        notices = (
            notice.replace(str(self.folder(shard)), str(output))
            for shard in shards
            for notice in self._notices_file(shard)
            .read_bytes()
            .decode(errors="replace")
            .split("\0")
            if notice and not notice.startswith(_STAGES_ARE_KEPT)
        )
        return list(dict.fromkeys(notices))

    def remove_stages_here(self) -> None:
        if self.stages is not None:
            shutil.rmtree(self.stages, ignore_errors=True)
            if not os.path.exists(self.stages):
                self._node_mark().unlink(missing_ok=True)

    def remove(self) -> None:
        """Removes all that this node sees, and tells of what is left on others."""
        try:
            self.remove_stages_here()
            if nodes := sorted(mark.stem for mark in self.work.glob("*.node")):
                logger.warning("%s could not be removed on %s", self.stages, ", ".join(nodes))
        finally:
            shutil.rmtree(self.work, ignore_errors=True)

    def _node_mark(self) -> Path:
        """Exists while this node may have stages."""
        return self.work / f"{socket.gethostname()}.node"

    def _notices_file(self, shard: int) -> Path:
        return self.work / f"{shard}.notices"
