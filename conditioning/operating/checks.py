"""Finds what would stop a study's operating models, before anything is fitted."""

from collections.abc import Iterator, Mapping
from math import prod

from conditioning.data.biology import biology_ages, biology_problems, has_biology
from conditioning.data.continued import aged_by_numbers, continued_rows, measured_series
from conditioning.data.stock_data import StockData
from conditioning.data.suggestions import listed, quoted
from conditioning.models.kinds import Kind
from conditioning.operating.aggregates import with_aggregates
from conditioning.operating.change_checks import change_faults
from conditioning.operating.faults import LIMIT_IT, Fault, unknown
from conditioning.operating.grid import (
    Factors,
    applicable_levels,
    cross,
    simulated_kind,
    starting_points,
)
from conditioning.operating.growth_record import has_growth_record, stated_sexes
from conditioning.operating.settings import OperatingModelSettings, StatedConditioning
from conditioning.settings.priors import Prior, central_value
from conditioning.settings.recruitment import STEEPNESS
from conditioning.support.problems import Problem
from conditioning.support.settings import Settings

MOST_OPERATING_MODELS = 500


def check_operating_models(
    operating_models: Mapping[str, OperatingModelSettings],
    hypotheses: Factors,
    kinds: Mapping[str, str],
    data: StockData,
    file: str = "",
    horizon: int | None = None,
) -> list[Problem]:
    """`kinds` gives the kind of each model by its name, and `horizon` the projected years."""
    bases, data = starting_points(operating_models, kinds), with_aggregates(data)
    faults = list(_grid_faults(bases, hypotheses, kinds))
    if not faults:
        grid = cross(operating_models, hypotheses, kinds)
        if grid and not any(cell.weight for cell in grid.values()):
            remedy = "Put at least one in the reference set, with a weight above 0."
            faults.append(("operating_models", "No operating model has any weight.", remedy))
        for name, cell in grid.items():
            for key, message, remedy in _cell_faults(cell, kinds, data, horizon):
                faults.append((_place(name, key, hypotheses), message, remedy))
    return [Problem(file, *fault) for fault in dict.fromkeys(faults)]


def _place(name: str, key: str, hypotheses: Factors) -> str:
    """The table that last set a key of a cell of the grid."""
    base, *labels = name.split("/")
    section, _, rest = key.partition(".")
    for factor, levels in reversed(list(hypotheses.items())):
        for label in (label for label in labels if label in levels):
            given = levels[label].model_dump(exclude_unset=True)
            if section in given and (not rest or rest.split(".")[0] in given[section]):
                return f"hypotheses.{factor}.{label}.{key}"
    return f"operating_models.{base}.{key}"


def _grid_faults(
    bases: Mapping[str, OperatingModelSettings], hypotheses: Factors, kinds: Mapping[str, str]
) -> Iterator[Fault]:
    places = {f"operating_models.{name}": name for name in bases}
    if "weighted" in bases:
        yield "operating_models.weighted", "This name is kept for the ensemble.", "Rename it."
    for factor, levels in hypotheses.items():
        for label, level in levels.items():
            places[place := f"hypotheses.{factor}.{label}"] = label
            yield from unknown(f"{place}.models", level.models or (), {**kinds, **bases}, "model")
    for place, name in places.items():
        if hypotheses and "/" in name:
            yield place, "A slash joins the names in a grid of hypotheses.", "Rename it."
    yield from _weightless_factors(bases, hypotheses)
    size = sum(prod(map(len, applicable_levels(*base, hypotheses))) for base in bases.items())
    if size > MOST_OPERATING_MODELS:
        message = f"The grid has {size} operating models, and the most is {MOST_OPERATING_MODELS}."
        yield "hypotheses", message, "Cross fewer factors."


def _weightless_factors(
    bases: Mapping[str, OperatingModelSettings], hypotheses: Factors
) -> Iterator[Fault]:
    """Every cell has one level of each factor, so these would take a model out of the ensemble."""
    for name, base in bases.items():
        for factor, levels in hypotheses.items() if base.set == "reference" and base.weight else ():
            for kept in applicable_levels(name, base, {factor: levels}):
                if not any(level.set == "reference" and level.weight for _, level, _ in kept):
                    message = f"No level has any weight for {quoted(name)}, so it would have none."
                    remedy = f"Add a reference level, such as an empty [hypotheses.{factor}.usual]."
                    yield f"hypotheses.{factor}", message, remedy


def _every_area(key: str, table: Mapping[str, float], data: StockData) -> Iterator[Fault]:
    yield from unknown(key, table, data.areas, "area")
    if missing := [area for area in data.areas if area not in table]:
        yield key, f"There is no value for {listed(missing)}.", "Give one for every area."


def _cell_faults(
    cell: OperatingModelSettings, kinds: Mapping[str, str], data: StockData, horizon: int | None
) -> Iterator[Fault]:
    if isinstance(cell.conditioning, StatedConditioning):
        indices = list(cell.conditioning.fleets)
        if data.stock.spawning_unit:
            message = "A stated stock's spawning biomass is a weight, and this study's is not."
            yield "conditioning", message, "Start from a model, or move this to another study."
        yield from _stated_faults(cell, cell.conditioning, data)
    elif cell.model is None:
        remedy = f"Set model to {listed(map(quoted, kinds), 'or')}." if kinds else "Add a model."
        yield "model", "This operating model names no model to start from.", remedy
        return
    elif cell.model not in kinds:
        yield from unknown("model", [cell.model], kinds, "model")
        return
    else:
        indices = list(data.indices["series"].unique())
    kind = simulated_kind(cell, kinds)
    yield from _vague_faults(cell)
    yield from _recruitment_faults(cell, kind, data)
    yield from _growth_faults(cell, kind, data)
    yield from change_faults(cell, kind, data, horizon)
    yield from _sector_faults(cell, kind, data)
    yield from _area_faults(cell, indices, data)
    yield from _observation_faults(cell, kind, indices, data)


def _vague_faults(setting: object, key: str = "") -> Iterator[Fault]:
    """No data narrow an operating model's priors: each replicate takes a draw as it comes."""
    if isinstance(setting, Prior):
        if setting.is_vague:
            message = "This prior is too vague to draw from: many values would be absurd."
            yield key, message, "Give the range that is plausible for this stock, or a number."
    elif isinstance(setting, Settings | Mapping):
        for name, part in dict(setting).items():
            yield from _vague_faults(part, f"{key}.{name}" if key else str(name))


def _recruitment_faults(
    cell: OperatingModelSettings, kind: Kind, data: StockData
) -> Iterator[Fault]:
    recruitment = cell.recruitment
    if not kind.has_recruits and recruitment != type(recruitment)():
        yield "recruitment", f"A {kind.name} model has no recruitment.", LIMIT_IT
        return
    if recruitment.shares:
        yield from _every_area("recruitment.shares", recruitment.shares, data)
        if not recruitment.pooled and kind.is_fitted:
            yield "recruitment.shares", "Only pooled recruits are shared.", "Set pooled = true."
    if levels := recruitment.unfished_spawning_biomass:
        key = "recruitment.unfished_spawning_biomass"
        yield from _every_area(key, levels, data)
        if not kind.is_fitted:
            remedy = "Give conditioning.unfished_spawning_biomass instead."
            yield key, "A stated stock has its own unfished biomass.", remedy
        elif recruitment.kind != "mean":
            remedy = 'Set recruitment.kind = "mean", or remove it.'
            yield key, "It sets only a mean that does not depend on spawners.", remedy
        if recruitment.shares:
            yield "recruitment.shares", "Unfished biomass sets the shares too.", "Remove them."
    steepness = recruitment.steepness
    if steepness is not None:
        highest = STEEPNESS[recruitment.kind].highest if recruitment.kind in STEEPNESS else 1
        has_none = ("mean", "segmented", *["hockey-stick"] * kind.is_fitted)
        if recruitment.kind in has_none:
            message = f"This {recruitment.kind} curve has no steepness."
            yield "recruitment.steepness", message, "Remove it."
        elif (steepness.support[1] if isinstance(steepness, Prior) else steepness) > highest:
            remedy = f"Lower it, bound its prior with upper = {highest:g}, or use a Ricker curve."
            yield (
                "recruitment.steepness",
                f"Steepness on this curve is at most {highest:g}.",
                remedy,
            )
    if recruitment.lag == 0 and kind.recruits_spawn_at_once:
        yield "recruitment.lag", "These recruits spawn at once.", "Make the lag at least 1."


def _growth_faults(cell: OperatingModelSettings, kind: Kind, data: StockData) -> Iterator[Fault]:
    growth = cell.growth
    if growth is None or growth.kind == "constant":
        return
    if kind.growth_in is None:
        yield "growth", f"A {kind.name} model has no growth of its own.", LIMIT_IT
        return
    recorded = all(has_growth_record(data.for_area(area)) for area in data.areas)
    unchanged = "The biology table does not show weight at age changing over the years."
    if kind.growth_in == "length" and growth.kind in ("low", "random-walk"):
        if growth.kind == "random-walk":
            remedy = 'Use kind = "drifting", or leave growth out for the walk that was fitted.'
            yield "growth", "In this model weight follows length, and has no walk.", remedy
        return  # its fit has the lowest growth on record
    if growth.kind == "low" and growth.multiplier is None and not recorded:
        yield "growth", unchanged, "State multiplier, the fraction of today's growth."
    if growth.kind == "random-walk" and not recorded and "margin" not in growth.model_fields_set:
        yield "growth", unchanged, "State margin, how far weights may walk from today's."
    if growth.kind == "random-walk" and not kind.has_ages:
        for key in sorted({"age_sd", "from_age"} & growth.model_fields_set):
            yield f"growth.{key}", "This model has no ages.", "Remove it."
    if growth.kind == "density-dependent":
        has_history = recorded or kind.growth_in == "length"
        if growth.density == "numbers" and not kind.has_ages:
            yield "growth.density", "This model has no numbers at age.", "Remove it."
        if growth.strength is None and not (kind.is_fitted and has_history):
            cause = "A stated stock has no history of growth." if recorded else unchanged
            yield "growth", cause, "State strength."
        if growth.from_age is not None and not kind.has_ages:
            yield "growth.from_age", "This model has no ages.", "Remove it."


def _sector_faults(cell: OperatingModelSettings, kind: Kind, data: StockData) -> Iterator[Fault]:
    if cell.sectors and sum(one.kind == "remainder" for one in cell.sectors.values()) != 1:
        remedy = 'Give exactly one sector kind = "remainder".'
        yield "sectors", "One sector must take what the others leave.", remedy
    for name, sector in cell.sectors.items():
        for area in data.areas if sector.fleet is not None else ():
            fleets = data.for_area(area).fishing_fleets
            what = "fishing fleet" if len(data.areas) == 1 else "fleet that fishes in every area"
            yield from unknown(f"sectors.{name}.fleet", [sector.fleet or ""], fleets, what)
        if sector.kind == "discards" and sector.weight_slope and not kind.has_ages:
            yield f"sectors.{name}.weight_slope", "This model has no weight at age.", "Remove it."


def _area_faults(
    cell: OperatingModelSettings, indices: list[str], data: StockData
) -> Iterator[Fault]:
    for origin, rates in () if isinstance(cell.movement, str) else cell.movement.items():
        key = f"movement.{origin}"
        yield from unknown(key, [origin, *rates], data.areas, "area")
        if origin in rates:
            yield key, "Fish that do not move stay where they are.", f"Remove {quoted(origin)}."
        elif sum(map(central_value, rates.values())) > 1 + 1e-9:
            yield key, "More than all of the fish leave.", "Make the fractions sum to at most 1."
    if (apportionment := cell.apportionment) is not None:
        yield from _every_area("apportionment.bottom_area", apportionment.bottom_area, data)
        for area in data.areas:
            if not cell.is_stated:
                indices = list(data.for_area(area).indices["series"].unique())
            what = "index that covers every area"
            yield from unknown("apportionment.series", [apportionment.series], indices, what)


def _observation_faults(
    cell: OperatingModelSettings, kind: Kind, indices: list[str], data: StockData
) -> Iterator[Fault]:
    observation = cell.observation
    yield from unknown("observation.indices", observation.indices, indices, "index")
    if observation.lengths and not kind.is_assembled:
        message = "Only a fitted age-structured model has lengths to sample."
        yield "observation.lengths", message, "Remove it."
    else:
        measured = measured_series(data)
        yield from unknown(
            "observation.lengths", observation.lengths, measured, "series of lengths"
        )
    if observation.ages and not kind.has_ages:
        yield "observation.ages", "This model has no ages to sample.", "Remove it."
        return
    series = dict.fromkeys([*data.fishing_fleets, *indices, *data.ages["series"]])
    series |= dict.fromkeys(
        [*data.lengths["series"], *data.conditional_ages["series"]] * kind.is_assembled
    )
    yield from unknown("observation.ages", observation.ages, series, "fleet or survey")
    for name, ages in observation.ages.items():
        if ages.method:
            read = [*data.ages["method"], *data.conditional_ages["method"]] * kind.is_assembled
            methods = dict.fromkeys(filter(None, [*data.ageing_error["method"], *read]))
            yield from unknown(f"observation.ages.{name}.method", [ages.method], methods, "method")
        unsampled = not kind.is_fitted or continued_rows(data, "ages", name).empty
        if kind.is_fitted and name in aged_by_numbers(data):
            remedy = f"Change them with observation.numbers_at_age.{name}."
            yield f"observation.ages.{name}", "These ages come from numbers at age.", remedy
        elif unsampled and not ages.has_error:
            remedy = "State sample_size or sd."
            yield f"observation.ages.{name}", "No fit gives these ages' error.", remedy


def _stated_faults(
    cell: OperatingModelSettings, stated: StatedConditioning, data: StockData
) -> Iterator[Fault]:
    if cell.model is not None:
        yield "model", "A stated stock starts from no model.", "Remove it."
    if stated.unfished_spawning_biomass is None and stated.depletion is None:
        remedy = "Give unfished_spawning_biomass, depletion or both."
        yield "conditioning", "Nothing sets the size of this stock.", remedy
    if stated.unfished_spawning_biomass is None and stated.depletion == 1:
        remedy = "Give unfished_spawning_biomass."
        yield "conditioning", "Removals cannot set the size of an undepleted stock.", remedy
    if stated.depletion is not None and not data.removals["value"].any():
        remedy = "Give the years of fishing, or remove depletion."
        yield "conditioning.depletion", "No removals deplete this stock.", remedy
    if missing := [fleet for fleet in data.fishing_fleets if fleet not in stated.fleets]:
        message = f"There is no selectivity for {listed(map(quoted, missing))}."
        yield "conditioning.fleets", message, "Give each fleet lengths or ages, and values."
    for name in data.fishing_fleets if stated.fishing == "continuous" else ():
        if name in stated.fleets and "timing" in stated.fleets[name].model_fields_set:
            message = "Under continuous fishing, this fleet fishes all year."
            yield f"conditioning.fleets.{name}.timing", message, "Remove it."
    recruitment = cell.recruitment
    if recruitment.kind == "fitted":
        yield "recruitment.kind", "A stated stock has no fitted curve.", "Name a curve."
    if recruitment.kind == "segmented":
        message = "A stated stock has no spawners and recruits to regress."
        yield "recruitment.kind", message, 'Use "hockey-stick", with a steepness.'
    elif recruitment.sd is None or (recruitment.steepness is None and recruitment.kind != "mean"):
        remedy = "Give sd, and steepness unless the curve is the mean."
        yield "recruitment", "A stated stock has no fit to take recruitment from.", remedy
    for area in data.areas:
        for message, remedy in _stated_biology_faults(stated, data.for_area(area)):
            yield "conditioning", message, remedy


def _stated_biology_faults(
    stated: StatedConditioning, data: StockData
) -> Iterator[tuple[str, str]]:
    sexes = stated_sexes(data)
    youngest = biology_ages(data, "weight")[0] if has_biology(data, "weight") else 0
    needs = {"weight": sexes, "maturity": ("female",) if len(sexes) == 2 else sexes}
    if any(fleet.lengths for fleet in stated.fleets.values()):
        needs["length"] = sexes
    if stated.natural_mortality is None:
        needs["natural_mortality"] = sexes
    for column, wanted in needs.items():
        for problem in biology_problems(data, column, wanted, youngest):
            yield problem.message, problem.remedy
    if len(sexes) == 1 and stated.male_natural_mortality is not None:
        yield "This stock has one sex.", "Remove male_natural_mortality, or give weights by sex."
