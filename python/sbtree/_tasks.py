"""The tasks of one call on a cluster. Dask cannot stop one that runs, so they stop themselves."""

import asyncio
import collections
import contextlib
import threading
import uuid
from collections.abc import Iterator

_POLL_SECONDS = 0.02

# This process's tasks, by their call.
_lock = threading.Lock()
_running: collections.Counter[uuid.UUID] = collections.Counter()
_stopped: set[uuid.UUID] = set()


class Tasks:
    def __init__(self) -> None:
        self._call = uuid.uuid4()

    async def stop_here(self) -> None:
        """Returns when none runs in this process, and none can start."""
        with _lock:
            _stopped.add(self._call)
        while _running[self._call]:
            await asyncio.sleep(_POLL_SECONDS)

    def raise_if_stopped(self) -> None:
        if self._call in _stopped:
            raise InterruptedError("the call that this task belongs to has ended")

    @contextlib.contextmanager
    def counted_as_running(self) -> Iterator[None]:
        with _lock:
            self.raise_if_stopped()
            _running[self._call] += 1
        try:
            yield
        finally:
            with _lock:
                _running[self._call] -= 1
