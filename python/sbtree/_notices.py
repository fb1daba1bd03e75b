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
