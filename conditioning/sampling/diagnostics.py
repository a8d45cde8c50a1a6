"""Whether a fit can be trusted, and what to try if not."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from conditioning.sampling import versions
from conditioning.sampling.mixing import mixing
from conditioning.support.arrays import Floats

MAX_RHAT = 1.01
MIN_EFFECTIVE_SIZE = 400
MAX_DIVERGENT_FRACTION = 0.005
MIN_ENERGY_FRACTION = 0.2
# A trajectory doubles at most MAX_DEPTH times. That it is cut short there is slow, and not wrong.
MAX_DEPTH, MAX_CUT_FRACTION = 10, 0.05
# Where the data allow several answers, each draw has its own in `sample_stats`, with its mass.
ANSWER, ANSWER_SHARE = "answer", "answer_share"
# A fit may fail to take this fraction of a year's removals, in this fraction of its draws.
SHORTFALL, SHORTFALL_DRAWS = 0.02, 0.05


@dataclass(frozen=True)
class Diagnosis:
    max_rhat: float
    min_ess_bulk: float
    min_ess_tail: float
    divergences: int
    draws: int
    min_energy_fraction: float
    advice: tuple[str, ...]  # a sentence or two for each failed check
    cautions: tuple[str, ...]  # worth knowing, but no failure of sampling
    max_depth_draws: int = 0

    @property
    def converged(self) -> bool:
        return not self.advice


def convergence_table(posterior: xr.Dataset) -> xr.Dataset:
    """R-hat and effective sizes of every element of the posterior that varies."""
    labels, columns = [], []
    for name, variable in posterior.data_vars.items():
        if name == "removal_shortfall":  # zero to rounding in a sound fit
            continue
        values = variable.to_numpy().reshape(*variable.shape[:2], -1)
        spread = np.ptp(values, axis=(0, 1))
        varies = ~(spread <= 1e-10 * np.abs(values).max(axis=(0, 1)))  # a NaN counts, and fails
        axes = [variable[dim].to_numpy() for dim in variable.dims[2:]]
        for position in np.flatnonzero(varies):
            index = np.unravel_index(position, variable.shape[2:])
            place = ", ".join(str(axis[at]) for axis, at in zip(axes, index, strict=True))
            labels.append(f"{name}[{place}]" if place else str(name))
        columns.append(values[..., varies])
    statistics = mixing(np.concatenate(columns, axis=-1))._asdict()
    return xr.Dataset({k: ("quantity", v) for k, v in statistics.items()}, {"quantity": labels})


def diagnose(fit: Any) -> Diagnosis:
    """Judge a fit by its `convergence`, `sample_stats` and `posterior` groups."""
    table, statistics = fit["convergence"], fit["sample_stats"]
    rhat, rhat_at = _worst(table["rhat"], np.argmax)
    bulk, bulk_at = _worst(table["ess_bulk"], np.argmin)
    tail, tail_at = _worst(table["ess_tail"], np.argmin)
    draws, divergences = statistics["diverging"].size, int(statistics["diverging"].sum())
    energy = float(np.min(versions.energy_fraction(statistics["energy"].to_numpy())))
    advice = []
    if not rhat <= MAX_RHAT:
        advice.append(
            f"The chains disagree on {rhat_at} (R-hat {rhat:.3f}, limit {MAX_RHAT}). Raise "
            "sampler.draws and sampler.tune. If they still disagree, the data may allow two "
            "answers: give that quantity a prior, or simplify the model."
        )
    if not (bulk >= MIN_EFFECTIVE_SIZE and tail >= MIN_EFFECTIVE_SIZE):
        size, at = (bulk, bulk_at) if bulk <= tail else (tail, tail_at)
        advice.append(
            f"{at} has {size:.0f} effective draws, and {MIN_EFFECTIVE_SIZE} are needed. "
            "Raise sampler.draws."
        )
    if ANSWER in statistics:  # which no more draws would mend
        advice = [_answers(fit["posterior"], statistics, f"R-hat {rhat:.3f} for {rhat_at}")]
    if divergences > MAX_DIVERGENT_FRACTION * draws:
        advice.append(
            f"{divergences} of {draws} draws diverged (limit {MAX_DIVERGENT_FRACTION:.1%}). Raise "
            "sampler.target_accept towards 0.99, or fix or tighten the priors of the variances."
        )
    if not energy >= MIN_ENERGY_FRACTION:
        advice.append(
            f"A chain explores energy slowly (BFMI {energy:.2f}, limit {MIN_ENERGY_FRACTION}). "
            "Fix a poorly determined variance, or give it a tighter prior."
        )
    if doubt := getattr(fit, "attrs", {}).get("doubt"):  # about what the fit was built on
        advice.append(doubt)
    cautions = _cautions(fit["posterior"])
    if (cut := _max_depth_draws(statistics)) > MAX_CUT_FRACTION * draws:
        cautions += (
            f"{cut} of {draws} draws reached the greatest tree depth, {MAX_DEPTH} (limit "
            f"{MAX_CUT_FRACTION:.0%}), so the sampler is slow and may miss a long tail. Lower "
            "sampler.target_accept if no draws diverge, or tighten the vaguest priors.",
        )
    if caution := getattr(fit, "attrs", {}).get("caution"):
        cautions += (caution,)
    return Diagnosis(rhat, bulk, tail, divergences, draws, energy, tuple(advice), cautions, cut)


def _max_depth_draws(statistics: Any) -> int:
    """A state-space fit's own, lower limit does not count. It is set on purpose."""
    if "reached_max_treedepth" not in statistics:
        return 0
    return int(
        (statistics["reached_max_treedepth"] & (statistics["tree_depth"] >= MAX_DEPTH)).sum()
    )


def biomass_in_words(biomass: float, year: int) -> str:
    return f"a spawning biomass of {biomass:{',.0f' if biomass >= 100 else '.3g'}} in {year}"


def _answers(posterior: Any, statistics: Any, evidence: str) -> str:
    labels, shares = (statistics[name].to_numpy()[:, 0] for name in (ANSWER, ANSWER_SHARE))
    parts = []
    for answer in np.unique(labels):
        chains = np.flatnonzero(labels == answer)
        part = (
            f"{chains.size} of {labels.size} chains, about {shares[chains[0]]:.0%} of the posterior"
        )
        if "spawning_biomass" in posterior:
            biomass = posterior["spawning_biomass"]
            median = float(np.median(biomass.to_numpy()[chains, :, -1]))
            part = f"{biomass_in_words(median, biomass[biomass.dims[-1]].item(-1))} ({part})"
        parts.append(part)
    return (
        f"The data allow {'two' if len(parts) == 2 else len(parts)} answers, and the chains cannot "
        f"pass between them ({evidence}): {'; and '.join(parts)}. More draws will not help. Look "
        "for series that conflict, and make each answer a model of its own, by leaving one out or "
        "by a prior."
    )


def _worst(values: xr.DataArray, choose: Any) -> tuple[float, str]:
    position = int(choose(values.to_numpy()))  # a NaN wins
    return float(values[position]), str(values["quantity"][position].item())


def _cautions(posterior: Any) -> tuple[str, ...]:
    if "removal_shortfall" not in posterior:
        return ()
    shortfall: Floats = posterior["removal_shortfall"].to_numpy()
    share = float(np.mean(shortfall > SHORTFALL))
    if share <= SHORTFALL_DRAWS:
        return ()
    return (
        f"In {share:.0%} of draws the stock could not supply a year's removals (short by up to "
        f"{shortfall.max():.0%}). Check the removals' unit, selectivity and the priors on scale.",
    )


def diagnostics_row(fit: xr.DataTree) -> pd.Series:
    """A fit's row of tables/diagnostics.csv."""
    diagnosis = diagnose(fit)
    columns = ("max_rhat", "min_ess_bulk", "min_ess_tail", "divergences", "draws")
    row = {name: fit.attrs[name] for name in ("model", "area")}
    row |= {name: getattr(diagnosis, name) for name in columns}
    row |= {"seconds": round(float(fit.attrs["seconds"]), 1)}
    row |= {"max_depth_draws": diagnosis.max_depth_draws, "attempts": int(fit.attrs["attempts"])}
    return pd.Series(row)
