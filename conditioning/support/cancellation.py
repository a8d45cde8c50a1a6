"""How a long task learns that it may stop."""

from collections.abc import Callable
from contextvars import ContextVar

# Whether anyone still waits for the task under way. A long task on a cluster stops if not.
is_wanted: ContextVar[Callable[[], bool]] = ContextVar("is_wanted", default=lambda: True)
