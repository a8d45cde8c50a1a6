"""Tells a different future that an operating model asks for from one that nobody asked for.

A difference was asked for if it goes when the hypotheses are taken away. The choice of a
stock-recruit curve, or of growth that follows density, is not taken away: each is fitted to the
past, and so should be like it.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from closedloop.evaluation.continuity.comparisons import Comparison
from conditioning.models.stocks.stocks import Stock
from conditioning.models.stocks.tabled import Span
from conditioning.operating.model import OperatingModel
from conditioning.operating.process_settings import FutureRecruitment
from conditioning.operating.settings import OperatingModelSettings

LATER_BIOLOGY = "the biology table's later years"
_CURVE = ("kind", "steepness", "lag", "pooled", "past_bycatch")
_ALSO_IN_A_STATED_PAST = ("sd", "autocorrelation", "regimes", "depensation", "shares")
_NOT_OF_THE_STOCK = ("implementation", "sectors", "apportionment", "observation")
_SCHEDULE = ("every", "skip", "first_year", "from_catch")
_LABELS = {"weight", "set", "description"}
# The key that states each statistic outright.
_STATES = {
    "recruitment_spread": "recruitment.sd",
    "recruitment_autocorrelation": "recruitment.autocorrelation",
    "index_spread": ".sd",
    "index_autocorrelation": ".autocorrelation",
    "index_trend": ".trend",
}


def without_hypotheses(model: OperatingModel) -> OperatingModel:
    """The same past, going on as it was."""
    given, recruitment = model.settings, model.settings.recruitment
    names = (*_CURVE, *_ALSO_IN_A_STATED_PAST) if given.is_stated else _CURVE
    kept = {name: getattr(recruitment, name) for name in names}
    growth = given.growth
    is_fitted = (
        growth is not None and growth.kind == "density-dependent" and growth.strength is None
    )
    changes = {
        "model": given.model,
        "conditioning": given.conditioning,
        "recruitment": FutureRecruitment(bycatch=recruitment.past_bycatch).model_copy(update=kept),
        "growth": growth if is_fitted else None,
        "movement": given.movement if given.is_stated else {},
    }
    model = replace(model, settings=OperatingModelSettings().model_copy(update=changes))
    if not _has_later_biology(model):
        return model
    biology = model.data.biology
    data = replace(model.data, biology=biology[~(biology["year"] > Span.of(model.data).projected)])
    return replace(model, data=data, stocks=tuple(map(_with_todays_biology, model.stocks)))


def _has_later_biology(model: OperatingModel) -> bool:
    span = Span.of(model.data)
    return span.last > span.projected


def _with_todays_biology(stock: Stock) -> Stock:
    if (tabled := getattr(stock, "tabled", None)) is None:
        return stock
    changes: dict[str, Any] = {
        "tabled": tabled._replace(span=tabled.span._replace(last=tabled.span.projected))
    }
    return replace(stock, **changes)


def hypotheses_about(model: OperatingModel, found: Comparison) -> list[str]:
    """The keys that could have made this difference."""
    given, plain = (
        one.settings.model_dump(mode="json", exclude=_LABELS)
        for one in (model, without_hypotheses(model))
    )
    keys, topic = list(_changed(given, plain)), found.check.partition("_")[0]
    if topic == "index":
        own = model.settings.observation.model_dump(exclude_defaults=True)
        return [
            f"observation.{table}.{found.series}.{key}"
            for table in ("indices", "numbers_at_age")
            for key in own.get(table, {}).get(found.series, {})
            if key not in _SCHEDULE
        ]
    keys = [key for key in keys if not key.startswith(_NOT_OF_THE_STOCK)]
    direct = [key for key in keys if key.startswith(topic)]
    return direct or keys + [LATER_BIOLOGY] * _has_later_biology(model)


def stated_outright(model: OperatingModel, found: Comparison) -> list[str]:
    """The keys, if any, that give this very statistic its future value."""
    if found.check == "growth_spread":
        return ["growth"] * (model.settings.growth is not None)
    ending = _STATES.get(found.check)
    return [key for key in hypotheses_about(model, found) if ending and key.endswith(ending)]


def _changed(given: dict[str, Any], plain: dict[str, Any]) -> Iterator[str]:
    for section, value in given.items():
        if value == (usual := plain.get(section)):
            continue
        if isinstance(usual, dict) and usual:
            yield from (f"{section}.{key}" for key in value if value[key] != usual.get(key))
        else:
            yield section
