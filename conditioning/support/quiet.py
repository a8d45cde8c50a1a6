"""Keeps libraries' warnings from users, who can do nothing about them.

What matters about a result is among its own warnings and convergence checks. SETLINE_DEBUG=1 shows
everything, and tracebacks on the command line too.
"""

import logging
import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

DEBUG = "SETLINE_DEBUG"
USERS_MODULES = "setline_own_"  # how the modules of a study's own procedures and metrics start
LOGGERS = ("arviz", "fontTools", "matplotlib", "numba", "pymc", "pytensor")

# Warnings and logging belong to the whole process, so the last thread to leave restores them.
_lock, _restore, _inside = threading.Lock(), ExitStack(), list[None]()


def is_debugging() -> bool:
    return os.environ.get(DEBUG, "") not in ("", "0")


@contextmanager
def quiet_libraries() -> Iterator[None]:
    """Also a decorator. Warnings from a study's own code still show."""
    if is_debugging():
        yield
        return
    with _lock:
        if not _inside:
            _restore.enter_context(warnings.catch_warnings())
            _restore.enter_context(_only_errors_logged())
        _inside.append(None)
        warnings.simplefilter("ignore")
        warnings.filterwarnings("default", module=USERS_MODULES)
    try:
        yield
    finally:
        with _lock:
            _inside.pop()
            if not _inside:
                _restore.close()


@contextmanager
def _only_errors_logged() -> Iterator[None]:
    """Libraries set their own levels and handlers as they load, so each record is demoted."""
    make_record = logging.getLogRecordFactory()

    def demoted(*arguments: Any, **keywords: Any) -> logging.LogRecord:
        record = make_record(*arguments, **keywords)
        if str(record.name).partition(".")[0] in LOGGERS and record.levelno < logging.ERROR:
            record.levelno = logging.NOTSET - 1
        return record

    logging.setLogRecordFactory(demoted)
    try:
        yield
    finally:
        logging.setLogRecordFactory(make_record)
