"""Bayesian stock assessment and management strategy evaluation.

The names here are Setline's public interface. Each is imported when first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from closedloop.performance.own import check_metric as check_metric
    from conditioning.support.problems import InputError as InputError
    from reports.results import Results as Results
    from setline.advising import advise as advise
    from setline.retrospective import retro as retro
    from setline.sensitivity import check_fit as check_fit
    from setline.steps import build_model as build_model
    from setline.steps import check as check
    from setline.steps import check_procedure as check_procedure
    from setline.steps import evaluate as evaluate
    from setline.steps import fit as fit
    from setline.steps import import_study as import_study
    from setline.steps import init as init
    from setline.steps import reference_points as reference_points
    from setline.steps import report as report
    from setline.steps import run as run
    from setline.study import Study as Study
    from setline.study import load_study as load_study
    from setline.trials import blind_trial as blind_trial
    from setline.trials import trial as trial
    from setline.tuning import tune as tune
    from setline.updating import update as update
    from setline.weighting import weigh_models as weigh_models

_HOMES = {
    "closedloop.performance.own": ("check_metric",),
    "conditioning.support.problems": ("InputError",),
    "reports.results": ("Results",),
    "setline.sensitivity": ("check_fit",),
    "setline.advising": ("advise",),
    "setline.retrospective": ("retro",),
    "setline.updating": ("update",),
    "setline.steps": (
        *("init", "check", "fit", "evaluate", "report", "run"),
        *("build_model", "check_procedure", "import_study", "reference_points"),
    ),
    "setline.study": ("Study", "load_study"),
    "setline.trials": ("trial", "blind_trial"),
    "setline.tuning": ("tune",),
    "setline.weighting": ("weigh_models",),
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            with import_module("conditioning.support.quiet").quiet_libraries():
                return getattr(import_module(module), name)
    if name == "__version__":
        return import_module("importlib.metadata").version("setline")
    raise AttributeError(f"module 'setline' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
