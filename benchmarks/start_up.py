"""From starting Python to the sampler's first draw, in processor time."""

from collections.abc import Iterator
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.baselines.tmb import compile_seconds
from benchmarks.bench import Bench
from benchmarks.measuring import Figure, duration, watch

LIBRARIES = "import pymc, nutpie, numba; numba.core.registry.cpu_target.target_context.refresh()"
LEAVE = "import os; os._exit(0)"


def start_up(bench: Bench) -> Iterator[Figure]:
    with TemporaryDirectory() as cache:

        def seconds(*arguments: object) -> float:
            return watch(arguments, {"NUMBA_CACHE_DIR": cache}).processor

        program = ("-m", "benchmarks.first_draw", bench.study.path)
        cold = seconds(*program)
        programs = (program, *(("-c", f"{code}; {LEAVE}") for code in ("import pymc", LIBRARIES)))
        rounds = [[seconds(*one) for one in programs] for _ in range(5)]
    warm, importing, libraries = np.median(rounds, axis=0)
    yield _within("First draw with a warm cache, `import pymc`", warm, importing, 3)
    measured = f"{duration(libraries)}: {libraries / importing:.2f} times `import pymc`"
    yield Figure("Starting PyMC, nutpie and Numba, with no Setline", measured)
    yield _within(
        "First draw with a cold cache, TMB's compiling", cold, compile_seconds("assessment"), 1
    )


def _within(label: str, ours: float, theirs: float, most: float) -> Figure:
    measured = f"{duration(ours)} against {duration(theirs)}: {ours / theirs:.2f} times as long"
    return Figure(label, measured, f"at most {most:g}", ours <= most * theirs)
