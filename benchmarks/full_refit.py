"""Pacific hake's 2025 assessment, imported from Stock Synthesis and refitted in the closed loop.

    python -m benchmarks.full_refit [REPLICATES [YEARS]]

runs it at another size than the full one.
"""

import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import setline
from benchmarks.bench import Bench
from benchmarks.measuring import ROOT, Figure, agreement, duration, watch
from closedloop.evaluation.running import REFIT_CHUNK
from closedloop.loop import simulate
from conditioning.models.parts.observed import Observed
from conditioning.operating.build import build_operating_models
from conditioning.refitting.arrivals import Arrivals
from conditioning.refitting.model import RealModel
from conditioning.refitting.recording import Recording
from conditioning.refitting.refitter import Refit, Refitter
from conditioning.refitting.tables import continued
from conditioning.sampling.laplace import mode_as_fitted
from conditioning.support.storage import read_tree

REPLICATES, YEARS = 100, 20
# F40%, cut by 40:10. The quantile makes the rule ask for the standard error.
PROCEDURE = """
[evaluation]
replicates = {replicates}
years = {years}

[procedures.refit]
estimator = {{ kind = "refit", model = "age-structured" }}

[procedures.refit.rule]
kind = "spr"
spr = 0.4
status = "static"
threshold = 0.4
limit = 0.1
quantile = 0.45
"""


def full_refit(bench: Bench, replicates: int = REPLICATES, years: int = YEARS) -> Iterator[Figure]:
    source = Path(os.environ.get("SETLINE_REFERENCE_DATA", "")) / "ss3" / "hake_2025"
    if not source.is_dir():
        yield Figure("Hake's refit", "skipped: SETLINE_REFERENCE_DATA has no ss3/hake_2025")
        return
    path = _fitted_study(source, bench.folder / "hake", replicates, years)
    yield from _in_one_process(path, min(replicates, REFIT_CHUNK))
    if (replicates, years) == (REPLICATES, YEARS):
        out = path.parent / "results"
        for saved in (out / "evaluation").rglob("*.nc"):
            saved.unlink()
        usage = watch(["-m", "setline", "evaluate", path, "--workers", 2, "--out", out])
        label = f"{replicates} replicates of {years} years, on two workers"
        yield Figure(label, str(usage), "300 s", usage.seconds < 300)


def _fitted_study(source: Path, folder: Path, replicates: int, years: int) -> Path:
    """The fit is kept from one run to the next."""
    imported, path = folder / "study.toml", folder / "refit.toml"
    if not imported.exists():
        setline.import_study("ss3", source, folder, unit="t", weight_unit="kg", replay=False)
    path.write_text(imported.read_text() + PROCEDURE.format(replicates=replicates, years=years))
    if not any(folder.glob("results/fits/*.nc")):
        setline.fit(path, out=folder / "results", progress=False)
    return path


def _in_one_process(path: Path, replicates: int) -> Iterator[Figure]:
    study = setline.load_study(path)
    fits = {
        ("age-structured", "all"): read_tree(path.parent / "results/fits/age-structured_all.nc")
    }
    given = study.data, study.model_settings, study.evaluation, study.seed
    (model,) = build_operating_models(study.grid, fits, *given).values()
    refit, feed, search = Refitter.refit, Recording.feed, Refitter._from_last
    latest: dict[str, Any] = {}
    seconds: list[float] = []

    def kept(refitter: Refitter, arrivals: list[Arrivals], seeds: list[int]) -> list[Refit]:
        latest.update(arrivals=arrivals, refits=refit(refitter, arrivals, seeds))
        return list(latest["refits"])

    def fed(recording: Recording, observed: Observed) -> None:
        latest["began"] = time.process_time()
        feed(recording, observed)

    def searched(refitter: Refitter, recording: Recording, last: Any) -> Refit | None:
        found = search(refitter, recording, last)
        if recording.density.is_fed:
            seconds.append(time.process_time() - latest["began"])
        return found

    with (
        patch.multiple(Refitter, refit=kept, _from_last=searched),
        patch.object(Recording, "feed", fed),
    ):
        began = time.process_time()
        future = simulate(model.chunk(range(replicates)), study.procedures)["refit"]
        whole = (time.process_time() - began) / (replicates * model.horizon)
    real = RealModel.of(study.data, model.fitted_models["age-structured"][0])
    fresh = Recording(*continued(real, latest["arrivals"][-1]))
    theirs = fresh.status(mode_as_fitted(fresh.density).point[None]).spawning[0]
    ours = latest["refits"][-1].status.spawning
    yield agreement("SSB in the last refit, with a fresh fit's", ours, theirs, 5e-3)
    yield Figure(
        "Refits that failed", f"{int(future['failed'].sum())} of {replicates * model.horizon}"
    )
    each = float(np.median(seconds))
    yield Figure(
        "Hake's refit with its standard errors, median", duration(each), "100 ms", each <= 0.1
    )
    label = f"The whole loop for each refit, with recordings shared among {replicates} replicates"
    verdict = ("100 ms", whole <= 0.1) if replicates == REFIT_CHUNK else ()
    yield Figure(label, duration(whole), *verdict)


if __name__ == "__main__":
    for figure in full_refit(Bench(ROOT / "build/benchmarks"), *map(int, sys.argv[1:])):
        print(figure, flush=True)
