"""Effective draws a second, beside `pytensor.scan` and PyMC's default sampler."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import pymc as pm
from pytensor.compile.mode import Mode

from benchmarks.baselines.assessment_inputs import model_data, positions
from benchmarks.baselines.scan_model import scan_model
from benchmarks.bench import Bench
from benchmarks.measuring import Figure, agreement
from conditioning.assessment import fit_assessment
from conditioning.sampling import versions
from conditioning.support.arrays import Floats

WANTED = 30


def sampling(bench: Bench) -> Iterator[Figure]:
    """Setline is timed for all of a fit, and PyMC only while it samples, so not as it compiles."""
    where = positions(bench.structure, bench.density.labels)
    model = scan_model(model_data(bench.structure), where)
    logp = model.compile_logp(mode=Mode("py", None))
    values = [logp({name: point[at] for name, at in where.items()}) for point in bench.points]
    yield agreement("Log densities, with scan's", bench.density.values(bench.points), values, 1e-9)

    began = time.process_time()
    fit = fit_assessment(bench.assessment)
    seconds = time.process_time() - began
    ours = fit["unconstrained"]["point"].to_numpy()
    rate, figure = _rate("Setline's default fit", ours, seconds, fit["sample_stats"])
    yield figure

    # nutpie is PyMC 6's default when installed. It samples in a thread of its own.
    # One chain is enough, since a rate by processor time does not depend on their number.
    began, main_began = time.process_time(), time.thread_time()
    trace = pm.sample(
        model=model, chains=1, nuts_sampler="nutpie", random_seed=1, progressbar=False
    )
    compiling = time.thread_time() - main_began
    seconds = time.process_time() - began - compiling
    theirs = np.empty((*trace["posterior"]["level"].shape[:2], bench.density.size))
    for name, places in where.items():
        theirs[..., places] = trace["posterior"][name].to_numpy()
    label = f"`pm.sample` on scan, after {compiling:.0f} s of compiling"
    baseline, figure = _rate(label, theirs, seconds, trace["sample_stats"])
    yield figure

    error = np.hypot(_standard_error(ours), _standard_error(theirs))
    gap = np.abs(ours.mean(axis=(0, 1)) - theirs.mean(axis=(0, 1))) / error
    yield Figure("Posterior means", f"differ by at most {gap.max():.1f} Monte Carlo errors")
    measured = f"{rate:.3g} against {baseline:.3g}: {rate / baseline:.3g} times more"
    yield Figure(
        "Worst effective draws a second", measured, f"{WANTED} times", rate >= WANTED * baseline
    )


def _rate(label: str, draws: Floats, seconds: float, statistics: Any) -> tuple[float, Figure]:
    worst = versions.effective_size(draws, "bulk").min()
    steps, diverged = (statistics[name].to_numpy() for name in ("n_steps", "diverging"))
    measured = (
        f"{worst:.0f} effective of {steps.size} draws in {seconds:.1f} s, "
        f"{steps.mean():.0f} gradients a draw, {diverged.sum()} divergent"
    )
    return worst / seconds, Figure(label, measured)


def _standard_error(draws: Floats) -> Floats:
    return draws.std(axis=(0, 1)) / np.sqrt(versions.effective_size(draws, "mean"))
