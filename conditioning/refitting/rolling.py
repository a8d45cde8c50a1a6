"""Moves the years in a model's settings forward, as an analyst does for each new assessment.

Settings that were written for today's data end with them. Left as they are, they would give every
later cohort mean recruitment and every later year the usual selectivity. No PyMC or Numba here.
"""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel

from conditioning.settings.age_recruitment import AgeRecruitment, BiasAdjustment, DeviationPenalty
from conditioning.settings.recruitment import RecruitmentSettings
from conditioning.settings.selectivity_base import SelectivityCurve, Surface
from conditioning.settings.varying import Block, Deviations

UNSEEN_COHORTS = 15  # years before the last catch within which a span of cohorts follows the data
LATE_SAMPLES = 2  # likewise for any other deviations, whose samples may come late
Part = TypeVar("Part")


def rolled(part: Part, last: int, years: int) -> Part:
    """For data whose catch ended in `last`, and now ends so many `years` later."""
    found: Any = part
    if years <= 0:
        return part
    if isinstance(part, BaseModel):
        inner = {key: rolled(value, last, years) for key, value in part}
        inner |= _moved(part, last, years)
        changed = {key: value for key, value in inner.items() if value != getattr(part, key)}
        found = part.model_copy(update=changed) if changed else part
    elif isinstance(part, dict):
        found = {key: rolled(value, last, years) for key, value in part.items()}
    elif type(found) is tuple:
        found = tuple(rolled(value, last, years) for value in found)
    return found


def _moved(part: BaseModel, last: int, years: int) -> dict[str, Any]:
    def span(stated: Any, window: int, ends: int = 1) -> Any:
        if stated is None or stated[-1] < last - window:
            return stated
        return (*stated[:-ends], *(year + years for year in stated[-ends:]))

    def latest(by_year: Mapping[int, float]) -> dict[int, float]:
        """The run of years that reaches the end of the data."""
        first = last + 1
        while first - 1 in by_year:
            first -= 1
        return {year + years * (year >= first): value for year, value in by_year.items()}

    moved: dict[str, Any] = {}
    if isinstance(part, RecruitmentSettings):
        moved["years"] = span(part.years, UNSEEN_COHORTS)
    if isinstance(part, AgeRecruitment):
        moved["sum_to_zero"] = span(part.sum_to_zero, UNSEEN_COHORTS)
        moved |= {x: latest(getattr(part, x)) for x in ("deviations", "relative_sd", "multiples")}
    elif isinstance(part, BiasAdjustment):
        moved = {"ramp": span(part.ramp, UNSEEN_COHORTS, 2), "exceptions": latest(part.exceptions)}
    elif isinstance(part, DeviationPenalty) and part.first_late:
        moved["first_late"] = span((part.first_late,), UNSEEN_COHORTS)[0]
    elif isinstance(part, SelectivityCurve | Surface | Deviations):
        if getattr(part, "shocks", None) is None:
            moved["years"] = span(part.years, LATE_SAMPLES)
    elif isinstance(part, Block) and part.first <= last + 1 <= (part.last or 0):
        moved["last"] = (part.last or 0) + years  # the operating model keeps its value too
    return moved
