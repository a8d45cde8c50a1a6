"""Changes one thing at a time in Parma's and Hicks's experiments, to measure why results differ.

    python -m scripts.published_gaps RUN STUDY RESULTS

RUN is parma, parma-2011, hicks or hicks-coastwide, and RESULTS holds the study's fits.
"""

import sys
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import setline
from closedloop.loop import simulate
from closedloop.performance.series import Series
from conditioning.operating.model import OperatingModel
from conditioning.operating.settings import OperatingModelSettings
from conditioning.support.settings import merge
from setline.study.loading import Study
from tests.validation import parma_2011

Row = dict[str, Any]
REPLICATES = 200
HER_MINIMUM = 1 / 3  # of the first spawning biomass: her risks near 50% come with falls to this
YOUNG = 11  # the oldest age in the year classes that had yet to mature
RECORD = 9 + 13 + 42  # the lowest spawning biomass in the three areas
GROWTHS = {"as run": None, "held": {"kind": "constant"}}
UNSEEN = 8  # year classes at the end of the coastwide fit, which no fleet has yet selected
HICKS = {
    "as run": {},
    "sizes held": {"growth": {"kind": "constant"}},
    "the equation's SDs": {"growth": {"sd": 0.1, "age_sd": 0.02}},
    "recruitment SD 0.9": {"recruitment": {"sd": 0.9}},
}


def overlaid(settings: OperatingModelSettings, **keys: Any) -> OperatingModelSettings:
    return settings.model_validate(merge(settings.model_dump(exclude_unset=True), keys))


def changed(model: OperatingModel, **keys: Any) -> OperatingModel:
    return replace(model, settings=overlaid(model.settings, **keys), replicates=range(REPLICATES))


def with_half_the_young(model: OperatingModel) -> OperatingModel:
    stocks: Any = model.stocks
    halved = (replace(x, numbers=x.numbers * np.where(x.ages <= YOUNG, 0.5, 1)) for x in stocks)
    return replace(model, stocks=tuple(halved))


def risks(models: Mapping[str, OperatingModel], lowest: float, share: float) -> Iterator[Row]:
    """Over ten years at a rate of 0.30. `share` is that of her areas in the yield."""
    for name, model in models.items():
        weak, lost = with_half_the_young(model), 1 - (1 - model.settings.recruitment.bycatch) / 2
        runs = {
            "as run": changed(model),
            "half the young": changed(weak),
            "and half the recruits": changed(weak, recruitment={"bycatch": lost}),
        }
        for label, run in runs.items():
            taken, spawning = parma_2011.at_rate(run, 0.3, 10)
            low, first = spawning[1:].min(axis=0), spawning[0]
            own = np.sum([x.spawning_biomass[:REPLICATES] for x in run.stocks], axis=0).min(axis=1)
            yield {
                "model": name,
                "run": label,
                "own minimum over start": np.median(own / first),
                "record over start": np.median(lowest / first),
                "yield": share * taken.mean(),
                "change": np.mean(spawning[-1] / first),
                "risk": (low < lowest).mean(),
                "risk, her minimum": (low < HER_MINIMUM * first).mean(),
            }


def flatness(
    models: Mapping[str, OperatingModel], growths: Mapping[str, Any], share: float
) -> Iterator[Row]:
    """Yield over 50 years at a rate of 0.20, and its rise to that at 0.30."""
    for name, model in models.items():
        for label, growth in growths.items():
            run = changed(model, **({"growth": growth} if growth else {}))
            low, high = (parma_2011.at_rate(run, rate, 50)[0].mean() for rate in (0.2, 0.3))
            yield {"model": name, "growth": label, "yield": share * low, "rise": high / low - 1}


def index_kinds(study: Study, models: Mapping[str, OperatingModel]) -> Iterator[Row]:
    """Her rule on the relative index, with her Eq. 4 and with the survey as it was fitted."""
    for label, model in models.items():
        found = simulate(changed(model), {"rule": study.procedures["relative-index"]})["rule"]
        lowest = Series(found).outcomes("spawning_biomass")[-1].min(axis=0)
        yield {"index": label, "50-year risk": (lowest < RECORD).mean()}


def crowded(models: Mapping[str, OperatingModel]) -> dict[str, OperatingModel]:
    return {name: model for name, model in models.items() if "density-dependent" in name}


def parma(study: Study, fits: Any) -> Iterator[Iterator[Row]]:
    name = "age-based/density-independent"
    as_fitted = overlaid(study.grid[name], observation={"indices": {"survey": {"follows": None}}})
    models = parma_2011.operating_models(study, fits, {**study.grid, "as fitted": as_fitted})
    indexed = {"as fitted": models.pop("as fitted"), "Eq. 4": models[name]}
    yield risks(models, RECORD, 1.0)
    yield flatness(crowded(models), GROWTHS | {"by spawners": {"density": "spawning-biomass"}}, 1.0)
    yield index_kinds(study, indexed)


def parma_on_real_ages(study: Study, fits: Any) -> Iterator[Iterator[Row]]:
    share = parma_2011.HER_AREAS / parma_2011.COAST
    models = parma_2011.operating_models(study, fits)
    yield risks(parma_2011.from_2000(study, fits, models), parma_2011.LOWEST, share)
    yield risks(models, parma_2011.LOWEST, share)


def long_term(
    study: Study, runs: Mapping[str, list[OperatingModel]], targets: tuple[int, ...]
) -> Iterator[Row]:
    """Hicks's years 91 to 100 under the 30:20 rule, with the operating models pooled."""
    procedures = {str(spr): study.procedures[f"spr-{spr}-rule-30-20"] for spr in targets}
    for label, models in runs.items():
        found = [simulate(model, procedures) for model in models]
        for spr in procedures:
            yield {"run": label, "SPR": spr} | _last_ten([Series(one[spr]) for one in found])


def _last_ten(runs: list[Series]) -> Row:
    def pooled(quantity: str, fleets: list[str] | None = None) -> Any:
        return np.hstack([run.outcomes(quantity, fleets)[0, -11:] for run in runs])

    total = pooled("yield")
    steps = np.diff(total, axis=0)
    return {
        "unfished": np.median(pooled("dynamic_unfished_spawning_biomass")[1:].mean(axis=0)),
        "mortality": np.median(total[1:].mean(axis=0)),
        "status": np.median(pooled("dynamic_depletion")[1:].mean(axis=0)),
        "realised SPR": np.median(pooled("spawning_potential_ratio")[1:].mean(axis=0)),
        "below 30": (pooled("dynamic_depletion")[1:] < 0.3).mean(),
        "below 20": (pooled("dynamic_depletion")[1:] < 0.2).mean(),
        "no commercial": (pooled("yield", ["commercial"])[1:] < 0.001).mean(),
        "large fall": (steps < -0.15 * total[:-1]).mean(),
        "variability": np.median(np.abs(steps).sum(axis=0) / total[1:].sum(axis=0)),
    }


def hicks(study: Study, fits: Any) -> Iterator[Iterator[Row]]:
    models = parma_2011.operating_models(study, fits).values()
    runs = {name: [changed(one, **keys) for one in models] for name, keys in HICKS.items()}
    yield long_term(study, runs, (30, 46))


def at_seen_recruitment(model: OperatingModel) -> OperatingModel:
    """With the curve scaled to the mean of the year classes that have been sampled."""
    stock: Any = model.stocks[0]
    curve = stock.fitted_recruitment
    scale = stock.recruitment[:, :-UNSEEN].mean(axis=1) / curve.unfished_recruits
    sizes = ("unfished_recruits", "unfished_spawning_biomass")
    curve = replace(curve, **{name: scale * getattr(curve, name) for name in sizes})
    unfished = scale * stock.unfished_spawning_biomass
    scaled = replace(stock, fitted_recruitment=curve, unfished_spawning_biomass=unfished)
    return replace(model, stocks=(scaled,))


def hicks_on_real_ages(study: Study, fits: Any) -> Iterator[Iterator[Row]]:
    models = parma_2011.operating_models(study, fits).values()
    runs = {
        "no fixed sectors": [changed(one, sectors={}) for one in models],
        "recruitment as seen": [at_seen_recruitment(one) for one in models],
    }
    yield long_term(study, runs, (46,))


RUNS = {
    "parma": parma,
    "parma-2011": parma_on_real_ages,
    "hicks": hicks,
    "hicks-coastwide": hicks_on_real_ages,
}


def main(run: str, study: str, results: str) -> None:
    for rows in RUNS[run](setline.load_study(study), setline.Results(results).fits):
        print(pd.DataFrame(rows).round(3).to_string(index=False), end="\n\n", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
