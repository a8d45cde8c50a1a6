"""Whole commands, each in a fresh process: their time and memory, and how those grow."""

import shutil
import tomllib
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import tomli_w

import setline
from benchmarks.bench import Bench
from benchmarks.measuring import MEMORY_LIMIT, Figure, Usage, watch
from benchmarks.stock import FLEETS, RECRUITMENT_SD, STEEPNESS, write_study


def _setline(bench: Bench, out: Path, workers: int, *arguments: object) -> Usage:
    command = ["-m", "setline", *arguments, "--out", out, "--workers", workers]
    return watch(command, {"NUMBA_CACHE_DIR": str(bench.cache)})


def _limited(label: str, usage: Usage, seconds: float) -> Figure:
    met = usage.seconds <= seconds and usage.gigabytes < MEMORY_LIMIT
    return Figure(label, str(usage), f"{seconds:.0f} s, {MEMORY_LIMIT:g} GB", met)


def default_run(bench: Bench) -> Iterator[Figure]:
    shutil.rmtree(bench.cache, ignore_errors=True)
    with TemporaryDirectory() as folder:
        for state in ("cold", "warm"):
            usage = _setline(bench, Path(folder) / state, 2, "run")
            yield _limited(f"Default run with a {state} cache", usage, 300)


def parma(bench: Bench) -> Iterator[Figure]:
    """The example at 1,000 draws, without the two procedures that are not the paper's."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        path = setline.init(folder / "study", "parma")
        study = tomllib.loads(path.read_text(encoding="utf-8"))
        study["evaluation"]["replicates"] = 1000
        study["procedures"] = {k: v for k, v in study["procedures"].items() if "anchored" not in k}
        path.write_text(tomli_w.dumps(study), encoding="utf-8")
        is_cold = not bench.cache.exists()
        _setline(bench, folder / "2", 2, "fit", path)
        if is_cold:
            shutil.copytree(folder / "2", folder / "warming")
            _setline(bench, folder / "warming", 2, "evaluate", path, "--quick")
        shutil.copytree(folder / "2", folder / "1")
        two = _setline(bench, folder / "2", 2, "evaluate", path)
        yield _limited("Parma's experiment after fitting", two, 120)
        one = _setline(bench, folder / "1", 1, "evaluate", path)
        if len({(folder / at / "tables/performance.csv").read_bytes() for at in "12"}) > 1:
            raise AssertionError("One worker and two gave different results.")
    ratio = one.seconds / two.seconds
    measured = f"{two.seconds:.0f} s against {one.seconds:.0f} s: {ratio:.2f} times faster"
    yield Figure("That whole command on two workers, one worker", measured)


def growth(bench: Bench) -> Iterator[Figure]:
    """Start-up is the cost of a run of two replicates, and is left out of the ratios."""

    def usage(replicates: int = 1000, years: int = 50, areas: int = 1) -> Usage:
        with TemporaryDirectory() as folder:
            study = write_study(Path(folder), _stated(replicates, years), areas)
            return _setline(bench, Path(folder) / "results", 1, "evaluate", study)

    fixed = min(usage(replicates=2).processor for _ in range(2))
    base = usage()
    yield Figure("1,000 replicates, 50 years, one area", f"{base}; start-up is {fixed:.1f} s")
    changes = {"10 times the replicates": {"replicates": 10_000}}
    changes |= {"4 times the years": {"years": 200}, "4 times the areas": {"areas": 4}}
    for label, change in changes.items():
        grown = usage(**change)
        measured = f"{grown}: {(grown.processor - fixed) / (base.processor - fixed):.1f} times"
        yield Figure(label, measured, f"{MEMORY_LIMIT:g} GB", grown.gigabytes < MEMORY_LIMIT)


def _stated(replicates: int, years: int) -> dict[str, Any]:
    """One operating model that needs no fit, and 20 index rules."""
    curves = {
        name: {"ages": [middle - width, middle + width], "values": [0, 1]}
        for name, (middle, width, _) in FLEETS.items()
    }
    stated = {"kind": "stated", "unfished_spawning_biomass": 10_000, "natural_mortality": 0.15}
    recruitment = {"kind": "beverton-holt", "steepness": STEEPNESS, "sd": RECRUITMENT_SD}
    model = {"conditioning": stated | {"fleets": curves}, "recruitment": recruitment}
    rules = {f"rate-{n}": {"kind": "harvest-rate", "rate": n / 100} for n in range(1, 21)}
    return {
        "evaluation": {"replicates": replicates, "years": years},
        "operating_models": {"stated": model},
        "procedures": {name: {"estimator": "index", "rule": rule} for name, rule in rules.items()},
    }
