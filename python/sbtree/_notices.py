"""The library's notices, as records of the logger "sbtree"."""

import logging
import re
from collections.abc import Iterable

logger = logging.getLogger("sbtree")

# Any notice that is not known to be routine is a warning, which Python shows by default.
_ROUTINE = re.compile(r"read(ing)? .* as |resuming |skipped .*: it only accompanies ", re.DOTALL)


def log_notices(notices: Iterable[str]) -> None:
    for notice in notices:
        logger.log(logging.INFO if _ROUTINE.match(notice) else logging.WARNING, "%s", notice)


class Heard:
    """Logs each notice once, and keeps it for a report."""

    def __init__(self) -> None:
        self.notices: list[str] = []

    def log(self, notices: Iterable[str]) -> None:
        new = [notice for notice in dict.fromkeys(notices) if notice not in self.notices]
        self.notices.extend(new)
        log_notices(new)
