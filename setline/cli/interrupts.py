"""Ctrl-C ends a command promptly, whatever it is doing.

Python notices an interrupt only between its own instructions, and a library may swallow it. So a
thread listens for the signal too, and ends the process if it has not stopped by itself. That is
safe, because a results folder survives a kill at any moment.
"""

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

from conditioning.support.workers import kill_workers

INTERRUPTED = 130
MESSAGE = "Interrupted. Finished work is saved: run the same command to resume."
GRACE_SECONDS = 0.7
SHOW_CURSOR = "\x1b[?25h"  # which the progress bars hide


@contextmanager
def prompt_interrupts() -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield  # as in a background job, which is meant not to hear Ctrl-C
        return
    heard, ending = threading.Event(), threading.Lock()
    reader, writer = socket.socketpair()

    def interrupt(*_: object) -> None:
        if not heard.is_set():  # a second would break off the tidying after the first
            heard.set()
            sys.unraisablehook = lambda _: None  # it may land in a callback that cannot raise
            raise KeyboardInterrupt

    def listen() -> None:
        with reader:
            while number := reader.recv(1):
                if number[0] == signal.SIGINT:
                    time.sleep(GRACE_SECONDS)
                    _end(ending)

    writer.setblocking(False)
    threading.Thread(target=listen, daemon=True).start()
    before = signal.set_wakeup_fd(writer.fileno())
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        if heard.is_set():
            _end(ending)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.set_wakeup_fd(before)
        writer.close()


def _end(ending: threading.Lock) -> NoReturn:
    """Python's own exit would wait for every thread, and one may be compiling."""
    with ending:
        kill_workers()
        with suppress(OSError):
            start = f"{SHOW_CURSOR}\n" if os.isatty(2) else ""
            os.write(2, f"{start}{MESSAGE}\n".encode())
        os._exit(INTERRUPTED)
