"""The closed loop on two workers, beside one."""

import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.bench import Bench
from benchmarks.measuring import Figure
from closedloop.evaluation.running import evaluate
from closedloop.procedures.settings import ProcedureSettings
from conditioning.support.tasks import Runner

OPERATING_MODELS = 8
ESTIMATORS = {
    "perfect": "perfect",
    "index": "index",
    **{
        kind: {"kind": kind, "anchor_sd": 0.2}
        for kind in ("delay-difference", "kalman", "surplus-production")
    },
}


def workers(bench: Bench) -> Iterator[Figure]:
    """By the clock, with starting the workers and saving the trajectories."""
    rule = {"kind": "harvest-rate", "rate": 0.1}
    procedures = {
        name: ProcedureSettings.model_validate({"estimator": estimator, "rule": rule})
        for name, estimator in ESTIMATORS.items()
    }
    models = {str(n): replace(bench.operating_model, seed=n) for n in range(OPERATING_MODELS)}
    seconds = []
    with TemporaryDirectory() as name:
        few = {"few": bench.operating_model.chunk(range(2))}  # loads the compiled functions
        evaluate(few, procedures, folder=Path(name) / "few", runner=Runner())
        saved = []
        for run, count in enumerate((1, 2, 2)):  # the last finds its workers waiting
            began, folder = time.perf_counter(), Path(name) / str(run)
            saved.append(evaluate(models, procedures, folder=folder, runner=Runner(count)))
            seconds.append(time.perf_counter() - began)
        Runner(2).restart_workers()
        if not all(one[2].identical(two[2]) for one, two in zip(*saved[:2], strict=True)):
            raise AssertionError("One worker and two gave different results.")
    one, two, started = seconds
    measured = f"{two:.0f} s against {one:.0f} s: {one / two:.2f} times faster"
    yield Figure("Closed loop on two workers, one worker", measured, "1.8 times", one >= 1.8 * two)
    measured = f"{started:.0f} s: {one / started:.2f} times faster"
    yield Figure("The same with the workers already started", measured)
