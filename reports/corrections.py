"""What earlier revisions of the calculations got wrong, and which saved results that touches."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from reports import correction_conditions as when
from reports.correction_conditions import Record

FITS = "fits"  # in place of a stage, for a fault of the fit, on which every table rests
LOOP = ("performance", "tuning")
RULES = (*LOOP, "advice")
COMMANDS = {  # the command that makes each stage, if it is not run
    "performance": "evaluate",
    "tuning": "tune",
    "advice": "advise",
    "retrospective": "retro",
    "bridge": "update",
    "setting changes": "update",
    "trial": "trial",
}


class Fault(NamedTuple):
    stages: tuple[str, ...]  # whose tables it changes, and the report's figures of them
    applies: Callable[[Record], bool]
    text: str
    tables: tuple[str, ...] = ()  # if it changes only these
    revision: int = 2  # the first without it
    first: tuple[str, ...] = ()  # commands that must come before the rerun


FAULTS = (
    Fault(
        (FITS,),
        when.fit_has_other_kind,
        "A fit was kept after the kind of a selectivity changed, so it is not of the stated model.",
    ),
    Fault(
        ("sensitivities",),
        when.varies_a_selectivity,
        "A sensitivity run that changed only the kind of a selectivity was left out.",
    ),
    Fault(
        (FITS,),
        when.has_total_or_error_series,
        "A column of totals or of errors seems to have been fitted as a fleet or a survey.",
    ),
    Fault(
        (FITS,),
        when.read_a_workbook,
        "A workbook's percentages, footnote marks and uncalculated formulas were misread.",
    ),
    Fault(
        (FITS,),
        when.fits_tag_rates,
        "A harvest rate from tags was fitted as another rate than the scanned fleet's own.",
    ),
    Fault(
        ("experiments",),
        when.has_tagging_design,
        "A tagging design's CV left out the uncertainty in its own priors.",
        ("tagging_designs",),
    ),
    Fault(
        RULES,
        when.procedures_knew_the_model,
        "Each procedure was given the assessment of whichever model was true, so risks were "
        "understated and the advice was an average that had not been tested.",
    ),
    Fault(
        ("advice",),
        when.procedure_fixes_state,
        "Each year's advice reset what the procedure had fixed when it was adopted.",
    ),
    Fault(
        ("advice",),
        when.has_management_lag,
        "With a management lag, the advice was for a year that had already been decided.",
    ),
    Fault(
        LOOP,
        when.states_past_limits,
        "The closed loop started from the last removals, and the advice from the stated limit.",
    ),
    Fault(
        ("estimates",),
        when.fits_a_curve,
        "Dynamic depletion kept the fished stock's recruits, and did not follow the curve.",
        ("status",),
    ),
    Fault(
        RULES,
        when.spawns_within_the_year,
        "Spawning biomass was not always measured at the time of spawning.",
    ),
    Fault(
        RULES,
        when.uses_dynamic_unfished,
        "Dynamic unfished biomass did not follow the stock-recruit curve in past years.",
    ),
    Fault(
        ("retrospective", "bridge", "sensitivities", "trial"),
        when.chooses_automatically,
        "Automatic choices, such as the reference fleet, were made afresh in each refit.",
    ),
    Fault(
        RULES,
        when.has_ended_series,
        "A series that had ended was used as if it were current, and was simulated in the future.",
    ),
    Fault(
        LOOP,
        when.has_sparse_series,
        "A series that is not collected every year was simulated in every year.",
    ),
    Fault(
        LOOP,
        when.samples_a_fishery,
        "A closed fishery still gave catch rates and ages to the procedures.",
    ),
    Fault(
        RULES,
        when.averages_unlike_indices,
        "An index of something other than the fished stock may have been counted in its biomass.",
    ),
    Fault(
        RULES,
        when.ends_in_a_moratorium,
        "After a closure, the default procedures and the decision table offered no removals.",
    ),
    Fault(
        ("estimates", *RULES),
        when.fleets_shared_a_closure,
        "The little that was caught in a closure set the fleets' shares of later fishing.",
    ),
    Fault(
        ("advice",),
        when.mixes_truth_and_data,
        "The advice of an ensemble with a member that reads the truth ignored its other members.",
        ("advice",),
    ),
    Fault(
        RULES,
        when.states_another_curve,
        "An operating model that stated another stock-recruit curve was not conditioned on it.",
    ),
    Fault(
        RULES,
        when.has_forecast_biology,
        "Biology that was given for later forecast years was ignored.",
    ),
    Fault(
        LOOP,
        when.may_go_extinct,
        "Years after a stock's extinction, if there were any, counted as a harvest rate of 0.",
    ),
    Fault(
        (FITS, *RULES),
        when.has_size_age_model,
        "The size-age model's observations ignored which lengths the catch had removed.",
    ),
    Fault(
        ("tuning",),
        when.tunes_a_whole_number,
        "A parameter of your own rule that was written as a whole number was tuned over whole "
        "numbers only.",
    ),
    Fault(
        RULES,
        when.hypothesis_may_clear_movement,
        "A hypothesis with movement = {} kept its operating model's movement.",
    ),
    Fault(
        ("performance",),
        when.own_code_reads_files,
        "An edit to a file that your own rule reads or imports did not run the rule again.",
    ),
    Fault(
        (FITS,),
        when.was_imported_from_synthesis,
        "The import from Stock Synthesis only approximated its source. It had pulses in place of "
        "Baranov fishing, which put hake 29% high, dropped any lengths, approximated selectivity "
        "and catchability, and fitted an index of spawning output to both sexes. The study must "
        "be imported again.",
        revision=3,
        first=("import",),
    ),
    Fault(
        (FITS,),
        when.has_earlier_lowestoft_import,
        "The import of Lowestoft files ignored fishing before spawning, SAM's configuration, and "
        "tuning files with unfamiliar names. That affects spawning biomass, depletion, reference "
        "points and advice. The study must be imported again.",
        revision=4,
        first=("import",),
    ),
    Fault(
        LOOP,
        when.simulates_fitted_series,
        "Simulated survey errors were independent from year to year, whatever the fit's residuals "
        "showed, which can understate the risks of procedures that read them.",
        revision=5,
    ),
    Fault(
        ("advice",),
        when.predicted_new_data,
        "The predictions of new index values took the survey errors to be independent, and passed "
        "over any misreporting of the catch and any changes to a survey's numbers at age.",
        ("new_observations",),
        revision=5,
    ),
    Fault(
        RULES,
        when.draws_a_ricker_or_a_level,
        "A drawn Ricker curve could not peak within the record of a stock that had stayed low, and "
        "so projected too many recruits. A drawn mean or hockey stick left out the first recruits.",
        revision=5,
    ),
    Fault(
        LOOP,
        when.growth_followed_spawners,
        "Density-dependent growth followed spawning biomass, and not total biomass.",
        revision=5,
    ),
    Fault(
        LOOP,
        when.fits_crowded_growth,
        "Where a size-age fit's growth quickened with biomass, its projection could run away.",
        revision=5,
    ),
    Fault(
        RULES,
        when.adjusts_rate_to_growth,
        "Where growth nearly made up for natural deaths, the growth-adjusted rate moved the wrong "
        "way when growth changed.",
        revision=5,
    ),
    Fault(
        RULES,
        when.refits_without_anchor,
        "A refit that converged to an absurd stock size set limits without a warning.",
        revision=5,
    ),
)


class Correction(NamedTuple):
    """A fault of an earlier release, which making these tables again would correct."""

    assessment: str  # the name of a past assessment, or "" for the results themselves
    tables: tuple[str, ...]
    fault: str
    commands: tuple[str, ...]  # which make the tables again

    def __str__(self) -> str:
        place = f" of the past assessment {self.assessment}" if self.assessment else ""
        commands = " and ".join(f"setline {name}" for name in self.commands)
        remedy = f" Run {commands}." if commands else ""
        return (
            f"Results{place} from an earlier release: {self.fault} A rerun could correct these "
            f"tables and their figures: {', '.join(self.tables)}.{remedy}"
        )


def corrections(record: Record) -> Iterator[Correction]:
    stages, files = record.manifest.get("stages", {}), record.manifest.get("files", {})
    revisions = {name: stage.get("revision", 1) for name, stage in stages.items()}
    if stages and record.manifest.get("fits"):
        revisions[FITS] = min(fit.get("revision", 1) for fit in record.manifest["fits"])
    for fault in FAULTS:
        old = [
            name for name in fault.stages if revisions.get(name, fault.revision) < fault.revision
        ]
        touched = set(stages) - {"experiments", "past"} if FITS in old else old
        paths = [Path(name) for stage in touched for name in files.get(stage, [])]
        tables = sorted(path.stem for path in paths if path.parent.name == "tables")
        tables = [name for name in tables if name in (fault.tables or tables)]
        if tables and _applies(fault, record):
            needed = dict.fromkeys([*fault.first, *(COMMANDS.get(name, "run") for name in old)])
            commands = () if record.manifest.get("archived") else tuple(needed)
            yield Correction("", tuple(tables), fault.text, commands)


def _applies(fault: Fault, record: Record) -> bool:
    try:
        return fault.applies(record)
    except (KeyError, ValueError, OSError):  # what cannot be read cannot rule it out
        return True
