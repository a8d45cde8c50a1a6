"""The importer for iSCAM's delay-difference model."""

from collections import Counter
from pathlib import Path

import numpy as np

from conditioning.importers.draft import Draft, Table, year_list
from conditioning.importers.draws import compare_with_draws, read_draws
from conditioning.importers.files import chosen_in, files_in, named_in
from conditioning.importers.imported import ImportOptions
from conditioning.importers.iscam_files import IscamControl, IscamData, read_control, read_data
from conditioning.importers.priors import SAME, Scale, SourcePrior, carry_prior, cv_of, exponential
from conditioning.importers.tokens import Tokens
from conditioning.support.arrays import Floats
from conditioning.support.problems import InputError, Problem

_STARTER = "iscam.dat"
_FAMILIES = ("uniform", "normal", "lognormal", "beta", "gamma")
_CURVE, _CATCH_SD, _START, _MORTALITY_PHASE, _SKIPPED_YEARS = 2, 4, 5, 10, 14  # control numbers


def import_iscam(folder: Path, options: ImportOptions) -> Draft:
    data = read_data(_find(folder, options.data, 0, ".dat", "--data"))
    control = read_control(_find(folder, options.control, 1, ".ctl", "--control"), data)
    draft = Draft("iSCAM")
    _refusals(draft, control)
    _removals(draft, data)
    draft.stop_if_refused()
    _indices(draft, data, control)
    _mean_weights(draft, data, control)
    _model(draft, data, control)
    _differences(draft, data, control)
    path = named_in(folder, "iscam_sbt_mcmc.csv")
    if path.exists():
        draws = read_draws(path, r"sbt1?_(\d{1,4})")
        draws = {year: values for year, values in draws.items() if year in data.years}
        half = max(map(len, draws.values()), default=0) // 2
        burn_in = half if options.burn_in is None else options.burn_in
        compare_with_draws(draft, path, "iSCAM posterior", "exploitable_biomass", draws, burn_in)
    return draft


def _find(folder: Path, chosen: str | Path | None, place: int, suffix: str, option: str) -> Path:
    """The file that the user chose, that iscam.dat names, or that alone has the suffix."""
    if chosen:
        return chosen_in(folder, chosen)
    if (starter := named_in(folder, _STARTER)).exists():
        tokens = Tokens(starter)
        return named_in(folder, [tokens.word("a file's name") for _ in range(2)][place])
    found = [path for path in files_in(folder) if path.suffix.lower() == suffix]
    if len(found) != 1:
        message = f"There is no {_STARTER} to name the files, and {len(found)} end in {suffix}."
        raise InputError(Problem(str(folder), "", message, f"Name the file with {option}."))
    return found[0]


def _refusals(draft: Draft, control: IscamControl) -> None:
    def refuse(number: int, message: str, remedy: str) -> None:
        draft.refuse(control.file, f"miscellaneous control {number}", message, remedy)

    switches = control.switches
    if switches[_CURVE] not in (1, 2):
        refuse(_CURVE, "The recruitment model is unknown.", "Use 1 or 2.")
    if switches[_START] not in (0, 1, 2):
        refuse(_START, "The initial state is unknown.", "Use 0, 1 or 2.")
    if switches[_MORTALITY_PHASE] > 0:
        message = "Natural mortality varies in time, and Setline's model cannot estimate that."
        refuse(_MORTALITY_PHASE, message, "Set the phase to -1 to import with constant M.")
    if switches[_SKIPPED_YEARS]:
        remedy = "Set it to 0, and set first_year under [stock] after importing."
        refuse(_SKIPPED_YEARS, "The fit skips the first years.", remedy)


def _within(draft: Draft, subject: str, rows: Floats, years: range) -> Floats:
    inside = np.isin(rows[:, 0], years)
    if not inside.all():
        text = f"Rows outside the model's years: {year_list(rows[~inside, 0])}."
        draft.note("left out", subject, text)
    return rows[inside]


def _removals(draft: Draft, data: IscamData) -> None:
    rows = _within(draft, "Catch", data.catches, data.years)
    if (rows[:, 5] != 1).any() or not rows[:, 6].any():
        message = "The delay-difference model needs catch, all of it in weight (type 1)."
        draft.refuse(data.file, "catch", message, "Convert any other catch to weight.")
    for gear in np.unique(rows[:, 1]):
        own = rows[rows[:, 1] == gear]
        for year in data.years:
            value = own[own[:, 0] == year, 6].sum()
            draft.add("removals", fleet=f"gear-{gear:.0f}", year=year, value=value)


def _names(tables: list[Floats], kind: str) -> list[str]:
    """Each series is named for its gear, unless several share one."""
    gears = [table[0, 2] if len(table) else 0 for table in tables]
    uses = Counter(gears)
    return [
        f"gear-{gear:.0f}" + (f"-{kind}-{number}" if uses[gear] > 1 else "")
        for number, gear in enumerate(gears, start=1)
    ]


def _variances_fixed(control: IscamControl) -> bool:
    return control.leading["rho"][3] <= 0 and control.leading["kappa"][3] <= 0


def _indices(draft: Draft, data: IscamData, control: IscamControl) -> None:
    weights = np.concatenate([[], *(table[:, 6] for table in data.indices)])
    sd = np.sqrt(control.leading["rho"][0] / control.leading["kappa"][0])
    for number, name in enumerate(_names(data.indices, "index")):
        rows = _within(draft, name, data.indices[number], data.years)
        usable = (rows[:, 1] > 0) & (rows[:, 6] > 0)
        if not usable.all():
            text = f"Indices whose value or weight is not above 0: {year_list(rows[~usable, 0])}."
            draft.note("left out", name, text)
        if not usable.any():
            continue
        for year, value, *_, weight, _ in rows[usable]:
            cv = cv_of(sd * weights.mean() / weight)
            draft.add("indices", series=name, year=int(year), value=value, cv=cv)
        if np.ptp(rows[usable, 7]):
            draft.note("approximated", name, "Its timing varies, and the mean is used.")
        draft.fleets[name] = {
            "timing": rows[usable, 7].mean(),
            "index_in": "numbers" if data.index_types[number] == 1 else None,
            "index": {"extra_sd": 0 if _variances_fixed(control) else None},
            "catchability": _catchability(draft, name, *control.catchability[number]),
        }
    text = (
        f"The weight column is a relative 1/CV. As in iSCAM, the log SD is {sd:.3g} (from rho and "
        "kappa) times the mean weight over all series, divided by the row's weight."
    )
    draft.note("converted", "Indices", text)


def _catchability(draft: Draft, name: str, kind: float, mean: float, sd: float) -> Table:
    if kind == 1:
        return {"value": {"distribution": "lognormal", "median": np.exp(mean), "sd": sd}}
    if kind == 2:
        text = "iSCAM fits changes in the index. Here catchability is a random walk."
        draft.note("approximated", name, text)
        return {"variation": "random-walk"}
    return {}


def _mean_weights(draft: Draft, data: IscamData, control: IscamControl) -> None:
    if not len(control.mean_weight_sd):
        if any(map(len, data.mean_weights)):
            draft.note("left out", "Mean weights", "The control file does not fit them.")
        return
    names = _names(data.mean_weights, "weights")
    for name, table, sd in zip(names, data.mean_weights, control.mean_weight_sd, strict=False):
        for year, value, *_ in _within(draft, f"Mean weights of {name}", table, data.years):
            draft.add("mean_weights", series=name, year=int(year), value=value, cv=cv_of(sd))


def _leading(draft: Draft, control: IscamControl, name: str, scale: Scale = SAME) -> float | Table:
    value, lower, upper, phase, family, first, second = control.leading[name]
    if phase <= 0:
        return scale.apply(value)
    prior = SourcePrior(_FAMILIES[int(family)], lower, upper, first, second)
    setting, exact = carry_prior(prior, scale)
    if not exact:
        draft.note("approximated", name, "Its prior has the same bounds, mean and sd.")
    return setting


def _model(draft: Draft, data: IscamData, control: IscamControl) -> None:
    intercept, slope, recruit_weight = data.growth
    sd = np.sqrt((1 - control.leading["rho"][0]) / control.leading["kappa"][0])
    if not _variances_fixed(control):
        sd = {"distribution": "lognormal", "median": sd, "sd": 0.5}
        text = (
            "iSCAM estimates them. Here their initial values set each index's least error and "
            "the median of a prior on recruitment's sd, and both errors are estimated."
        )
        draft.note("approximated", "rho and kappa", text)
    draft.model = {
        "kind": "delay-difference",
        "form": "deriso-schnute",
        "natural_mortality": _leading(draft, control, "log_m", exponential()),
        "recruitment_age": data.recruitment_age,
        "recruit_weight": recruit_weight,
        "growth": {"intercept": intercept, "slope": slope},
        "initial_depletion": 1.0 if control.switches[_START] == 1 else None,
        "recruitment": {
            "kind": "beverton-holt" if control.switches[_CURVE] == 1 else "ricker",
            "unfished_recruits": _leading(draft, control, "log_ro", exponential()),
            "steepness": _leading(draft, control, "steepness"),
            "sd": sd,
            "autocorrelation": 0.0,
        },
    }


def _differences(draft: Draft, data: IscamData, control: IscamControl) -> None:
    text = "A command-line switch chooses iSCAM's model. With no ages, it is delay-difference."
    draft.note("assumed", "Model", text)
    text = "Half of the biomass is female. What iSCAM calls biomass is exploitable_biomass."
    draft.note("assumed", "Spawning biomass", text)
    text = (
        "Catch is taken exactly, at mid-year. iSCAM takes it through the year, with a log SD of "
        f"{control.switches[_CATCH_SD]:g} and a penalty on mean F."
    )
    draft.note("approximated", "Catch", text)
    text = (
        "log_avgrec, log_recinit, and the penalties that make deviations about them sum to zero. "
        "Recruits vary about the stock-recruit curve alone, so unfished biomass can differ."
    )
    draft.note("left out", "Recruitment", text)
    if control.switches[_START] != 1:
        text = "One estimated depletion stands for iSCAM's initial ages or fished equilibrium."
        draft.note("approximated", "First year", text)
    text = "Growth in length, maturity and selectivity. All recruits are mature and selected."
    draft.note("left out", "Ages", text)
    if data.weights_at_age:
        draft.note("left out", "Weight at age", "The model uses its growth line alone.")
