"""How the benchmarks time their work and report it."""

import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from os import environ, times
from pathlib import Path
from statistics import median

import numpy as np
import psutil
from numpy.typing import ArrayLike

from conditioning.support.arrays import Floats

ROOT = Path(__file__).parents[1]
MEMORY_INTERVAL = 0.5  # seconds; reading a process's memory takes several milliseconds
MEMORY_LIMIT = 2.0  # GB


@dataclass(frozen=True)
class Figure:
    label: str
    measured: str
    target: str = ""
    met: bool | None = None

    def __str__(self) -> str:
        verdict = {None: "", True: "met", False: "MISSED"}[self.met]
        return f"| {self.label} | {self.measured} | {self.target} | {verdict} |"


def duration(seconds: float) -> str:
    unit, size = next(pair for pair in (("s", 1), ("ms", 1e-3), ("µs", 0)) if seconds >= pair[1])
    return f"{seconds / (size or 1e-6):.3g} {unit}".replace("e+03", "000")


def faster(label: str, ours: float, theirs: float, wanted: float) -> Figure:
    measured = f"{duration(ours)} against {duration(theirs)}: {theirs / ours:.3g} times faster"
    return Figure(label, measured, f"{wanted:g} times", theirs / ours >= wanted)


def agreement(label: str, ours: ArrayLike, theirs: ArrayLike, tolerance: float) -> Figure:
    """Stops the benchmark unless the two sides agree, since their times would then mean nothing."""
    ours, theirs = np.asarray(ours), np.asarray(theirs)
    error = float(np.max(np.abs(ours - theirs) / np.maximum(np.abs(theirs), 1)))
    if ours.shape != theirs.shape or not error <= tolerance:
        raise AssertionError(f"{label}: the two sides differ by {error:.1e}, above {tolerance:.0e}")
    return Figure(label, f"agree to {error:.0e}")


def processor_seconds(work: Callable[[], object], calls: int = 1, rounds: int = 5) -> float:
    """Of one call, in the median round."""
    spent = []
    for _ in range(rounds):
        began = time.process_time()
        for _ in range(calls):
            work()
        spent.append((time.process_time() - began) / calls)
    return median(spent)


def in_turns(works: Sequence[Callable[[], object]], rounds: int = 9) -> Floats:
    """Each one's median processor seconds. Taking turns shares out a machine's slow spells."""
    spent = [[processor_seconds(work, rounds=1) for work in works] for _ in range(rounds)]
    return np.median(spent, axis=0)


@dataclass(frozen=True)
class Usage:
    seconds: float  # by the clock
    processor: float  # seconds
    gigabytes: float  # the peak over a process and all its workers

    def __str__(self) -> str:
        return (
            f"{self.seconds:.0f} s ({self.processor:.0f} s of processor), {self.gigabytes:.2f} GB"
        )


def watch(arguments: Sequence[object], variables: Mapping[str, str] | None = None) -> Usage:
    """Run Python afresh with these arguments."""
    command, began, peak = [sys.executable, *map(str, arguments)], time.perf_counter(), 0
    before = times()
    process = subprocess.Popen(
        command,
        cwd=ROOT,
        env={**environ, **(variables or {})},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )
    with process:
        while True:
            try:
                output, _ = process.communicate(timeout=MEMORY_INTERVAL)
                break
            except subprocess.TimeoutExpired:
                peak = max(peak, _memory(process.pid))
    if process.returncode:
        raise RuntimeError(f"{' '.join(command)} failed:\n{output.decode(errors='replace')}")
    return Usage(time.perf_counter() - began, sum(times()[2:4]) - sum(before[2:4]), peak / 1e9)


def _memory(pid: int) -> int:
    """Linux divides shared pages among their users. Elsewhere each user counts them in full."""
    total = 0
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        for process in (parent, *parent.children(recursive=True)):
            with suppress(psutil.NoSuchProcess):
                linux = sys.platform == "linux"
                total += process.memory_full_info().pss if linux else process.memory_info().rss
    return total
