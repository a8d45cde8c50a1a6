"""Bayesian stock assessment and management strategy evaluation.

The names here are Setline's public interface. Each is imported when first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from closedloop.performance.own import check_metric as check_metric
    from conditioning.models.parts.own_years import in_years as in_years
    from conditioning.models.parts.own_years import known_rows as known_rows
    from conditioning.support.problems import InputError as InputError
    from reports.results import Results as Results
    from setline.api import build_model as build_model
    from setline.api import check as check
    from setline.api import check_procedure as check_procedure
    from setline.api import evaluate as evaluate
    from setline.api import fit as fit
    from setline.api import import_study as import_study
    from setline.api import init as init
    from setline.api import reference_points as reference_points
    from setline.api import report as report
    from setline.api import run as run
    from setline.stages.advise import advise as advise
    from setline.stages.retro import retro as retro
    from setline.stages.sensitivity import check_fit as check_fit
    from setline.stages.trial import blind_trial as blind_trial
    from setline.stages.trial import trial as trial
    from setline.stages.tune import tune as tune
    from setline.stages.update import update as update
    from setline.stages.weigh_models import weigh_models as weigh_models
    from setline.study.loading import Study as Study
    from setline.study.loading import load_study as load_study

_HOMES = {
    "closedloop.performance.own": ("check_metric",),
    "conditioning.models.parts.own_years": ("in_years", "known_rows"),
    "conditioning.support.problems": ("InputError",),
    "reports.results": ("Results",),
    "setline.stages.sensitivity": ("check_fit",),
    "setline.stages.advise": ("advise",),
    "setline.stages.retro": ("retro",),
    "setline.stages.update": ("update",),
    "setline.api": (
        *("init", "check", "fit", "evaluate", "report", "run"),
        *("build_model", "check_procedure", "import_study", "reference_points"),
    ),
    "setline.study.loading": ("Study", "load_study"),
    "setline.stages.trial": ("trial", "blind_trial"),
    "setline.stages.tune": ("tune",),
    "setline.stages.weigh_models": ("weigh_models",),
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
