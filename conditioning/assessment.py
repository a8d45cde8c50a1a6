"""One model fitted to one area: the task, its identity and the estimates that it gives."""

import json
import time
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from conditioning.data.stock_data import TABLES, StockData
from conditioning.data.stock_settings import BOTH_SEXES, MEAN_F, StockSettings
from conditioning.models.choices import choices_made, held_values
from conditioning.models.kinds import build_model, kind_named
from conditioning.own_terms import record_own_terms
from conditioning.reweighting import with_francis_weights
from conditioning.sampling.checkpoint import NOWHERE, Checkpoint
from conditioning.sampling.diagnostics import diagnostics_row
from conditioning.settings.choices import as_fitted, as_json
from conditioning.settings.earlier import has_earlier_defaults, with_open_power
from conditioning.settings.model import BaseModelSettings
from conditioning.settings.sampler import SamplerSettings
from conditioning.steadying import with_steady_history
from conditioning.support.problems import InputError, Problem
from conditioning.support.storage import REVISION, code_fingerprint, fingerprint
from conditioning.support.tasks import Progress, no_progress

QUANTITIES = (
    *(BOTH_SEXES, "spawning_biomass", MEAN_F),
    *("exploitable_biomass", "recruitment", "harvest_rate", "depletion"),
)
ESTIMATE_COLUMNS = ["model", "area", "quantity", "year", "median", "lower", "upper", "unit"]


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """All that a fit depends on. `data` is one area's."""

    model: str
    area: str
    data: StockData
    settings: BaseModelSettings
    sampler: SamplerSettings
    seed: int
    quick: bool = False
    doubt: str = ""  # names any experiment that it rests on and that failed its checks

    @property
    def label(self) -> str:
        return f"model {self.model}, area {self.area}"

    @property
    def data_hash(self) -> str:
        stock, assumed = self.data.stock, self.data.assumed
        in_hand: list[object] = [assumed] if assumed else []
        if assumed and assumed.fishing_mortality is not None:
            in_hand += [stock.mean_fishing_ages, stock.mean_fishing_weights]
        return fingerprint(self._fitted_tables, stock.unit, stock.body_unit, *in_hand)

    @property
    def inputs(self) -> str:
        """Equal for the same data and stated settings. To test a saved fit, use `is_fitted_by`."""
        return fingerprint(self.data_hash, self.settings)

    @property
    def fingerprint(self) -> str:
        """Equal for fits with the same draws."""
        run = (self.model, self.area, self.sampler, self.seed, self.quick, self.doubt)
        simulated = self.data.stock.simulated
        held = held_values(self.settings)
        return fingerprint(self.inputs, held, *run, simulated, code_fingerprint("conditioning"))

    def is_fitted_by(self, fit: xr.DataTree) -> bool:
        """Whether a fit is of these data and settings, whatever sampler or release made it.

        A setting that the fit's release lacked is taken to have had its default.
        """
        own = self.settings
        try:
            saved = type(own).model_validate(json.loads(fit.attrs["settings"]))
        except (KeyError, ValueError):
            return False
        if has_earlier_defaults(fit.attrs):
            dumps = (with_open_power(one.model_dump(mode="json")) for one in (own, saved))
            own, saved = map(type(own).model_validate, dumps)
        if "data_hash" in fit.attrs:
            return fingerprint(fit.attrs["data_hash"], saved) == fingerprint(self.data_hash, own)
        if self.data.year_in_hand:
            return False
        # The first release hashed the data together with the settings that were not defaults.
        stock, some = self.data.stock, self.settings.model_dump(mode="json", exclude_defaults=True)
        joint = fingerprint(self._fitted_tables, saved.kind, some, stock.unit, stock.body_unit)
        return fit.attrs.get("inputs") == joint and _early(saved) == _early(own)

    @property
    def _fitted_tables(self) -> dict[str, pd.DataFrame]:
        tables = self.data.tables
        return {name: one for name, one in tables.items() if len(one) and TABLES[name].fitted}


def _early(settings: BaseModelSettings) -> str:
    """As the earliest fits spell them, in which a variation that is left out is "constant"."""
    text = json.dumps(settings.model_dump(mode="json"), sort_keys=True)
    return text.replace('"variation": "automatic"', '"variation": "constant"')


def fit_assessment(
    assessment: Assessment,
    threads: int = 1,
    progress: Progress = no_progress,
    checkpoint: Checkpoint = NOWHERE,
) -> xr.DataTree:
    from conditioning.sampling.fit import fit_model

    began = time.perf_counter() - checkpoint.seconds
    # Each model and area has its own stream, whatever else the study holds.
    seed = int(fingerprint(assessment.seed, assessment.model, assessment.area)[:8], 16)
    sampler = assessment.sampler.quick() if assessment.quick else assessment.sampler
    try:
        steady, steadied = with_steady_history(assessment.data, assessment.settings)
        weighted, caution = with_francis_weights(assessment.data, steady)
        caution = f"{steadied} {caution}".strip()
        model = build_model(assessment.data, weighted)
        fit = fit_model(model, sampler, seed, threads, progress, checkpoint)
    except InputError as error:
        place = assessment.label
        raise InputError(
            Problem(one.file, one.place or place, one.message, one.remedy) for one in error.problems
        ) from error
    if assessment.settings.terms:
        caution = f"{caution} {record_own_terms(model, fit)}".strip()
    if caution:
        fit.attrs["caution"] = f"{fit.attrs.get('caution', '')} {caution}".strip()
    if assessment.doubt:
        fit.attrs |= {"converged": 0, "doubt": assessment.doubt}
    fit.attrs |= {
        "model": assessment.model,
        "area": assessment.area,
        "kind": assessment.settings.kind,
        "settings": json.dumps(assessment.settings.model_dump(mode="json")),
        "choices": json.dumps(as_json(choices_made(assessment.data, weighted))),
        "seed": assessment.seed,
        "quick": int(assessment.quick),
        "simulated": int(assessment.data.stock.simulated),
        "data_hash": assessment.data_hash,
        "inputs": assessment.inputs,
        "revision": REVISION,
        "fingerprint": assessment.fingerprint,
        "seconds": time.perf_counter() - began,
        **_quoting(assessment.data.stock),
    }
    return fit


def _quoting(stock: StockSettings) -> dict[str, str]:
    return {"quoting": json.dumps(stock.quoting)} if stock.quoting else {}


def requoted(assessment: Assessment, fit: xr.DataTree) -> xr.DataTree:
    """The fit with the mean F and the spawning biomass of both sexes that the study asks for.

    They follow from its draws, so a change in them needs no new fit. Without one, it is `fit`.
    """
    wanted = _quoting(assessment.data.stock)
    if fit.attrs.get("quoting") == wanted.get("quoting"):
        return fit
    from conditioning.models.replay import Replay

    model = build_model(assessment.data, as_fitted(assessment.settings, fit))
    names = [name for name in (BOTH_SEXES, MEAN_F) if name in model.named_vars]
    changed = fit.map_over_datasets(
        lambda one: one.drop_vars([BOTH_SEXES, MEAN_F], errors="ignore")
    )
    changed.attrs = {key: value for key, value in fit.attrs.items() if key != "quoting"} | wanted
    posterior = changed["posterior"]
    shape = posterior.sizes["chain"], posterior.sizes["draw"], -1
    draws = np.arange(shape[0] * shape[1])
    for name, values in Replay(model, fit).named({n: model[n] for n in names}, draws).items():
        dims = "chain", "draw", *model.named_vars_to_dims[name]
        posterior[name] = xr.DataArray(values.reshape(shape), dims=dims)
    return changed


def fit_tables(pair: tuple[Assessment, xr.DataTree]) -> dict[str, pd.DataFrame]:
    """One fit's rows of each table that summarises the fits."""
    from conditioning.reference_points.summary import reference_points

    assessment, fit = pair
    points, status = reference_points(fit, assessment.data, assessment.settings)
    for table in (points, status):
        table.insert(0, "model", assessment.model)
        table.insert(1, "area", assessment.area)
    return {
        "estimates": _with_assumed(estimates(fit, assessment.data.stock), assessment.data),
        "diagnostics": pd.DataFrame([diagnostics_row(fit)]),
        "reference_points": points,
        "status": _with_assumed(status, assessment.data),
    }


def _with_assumed(table: pd.DataFrame, data: StockData) -> pd.DataFrame:
    """Says what any year in hand assumes, in its rows of fishing. Only such series end there."""
    if not (settings := data.stock.year_in_hand):
        return table
    year, last = int(data.years[-1]), table.groupby("quantity")["year"].transform("max")
    is_assumed = (table["year"] == year) & (last == year)
    return table.assign(assumed=np.where(is_assumed, settings.described(year), ""))


def estimates(fit: xr.DataTree, stock: StockSettings) -> pd.DataFrame:
    """The fit's rows of tables/estimates.csv: medians and 95% intervals."""
    posterior, parts = fit["posterior"].to_dataset(), []
    for quantity in (name for name in QUANTITIES if name in posterior):
        draws = posterior[quantity]
        median, lower, upper = np.quantile(draws.to_numpy(), [0.5, 0.025, 0.975], axis=(0, 1))
        years = draws[draws.dims[-1]].to_numpy()
        values = (fit.attrs["model"], fit.attrs["area"], quantity, years, median, lower, upper)
        unit = unit_of(quantity, fit.attrs.get("kind", ""), stock)
        parts.append(pd.DataFrame(dict(zip(ESTIMATE_COLUMNS, (*values, unit), strict=True))))
    return pd.concat(parts, ignore_index=True)


def unit_of(quantity: str, kind: str, stock: StockSettings) -> str:
    if quantity == "recruitment":
        in_biomass = kind_named(kind).recruits_in == "biomass"
        return stock.unit if in_biomass else stock.number_unit
    units = {"harvest_rate": "per year", MEAN_F: "per year", "depletion": "ratio"}
    return units.get(quantity, stock.unit_of(quantity))
