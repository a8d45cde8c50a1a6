"""The part of reading a study that concerns its experiments."""

from collections.abc import Iterator

from pydantic import TypeAdapter, ValidationError

from conditioning.data.findings import Findings
from conditioning.data.stock_data import StockData
from conditioning.data.suggestions import listed
from conditioning.experiments.checks import check_experiment
from conditioning.experiments.experiment import AnyExperiment, read_experiment
from conditioning.experiments.links import Links
from conditioning.experiments.settings import (
    AnyExperimentSettings,
    ExperimentSettings,
    TaggingDesign,
)
from conditioning.experiments.tag_links import check_movement, with_closures
from conditioning.operating.settings import HypothesisSettings, OperatingModelSettings
from setline.study.file import StudyFile, dotted
from setline.study.sections import Sections

_SETTINGS: TypeAdapter[AnyExperimentSettings] = TypeAdapter(ExperimentSettings)


def holds_experiments_alone(file: StudyFile) -> bool:
    others = set(file.document) - {"stock", "experiments", "seed", "sampler"}
    return bool(file.document.get("experiments")) and not others


def read_links(
    file: StudyFile, earlier: Links, data: StockData | None, findings: Findings
) -> Links:
    """The study's experiments, with any earlier results that are still theirs."""
    given = file.document.get("experiments")
    links = Links(tuple(given) if isinstance(given, dict) else ())
    for name in links.declared:
        try:
            settings = _SETTINGS.validate_python(file.document["experiments"][name])
        except ValidationError:
            continue  # reported with the rest of the file
        experiment = read_experiment(name, settings, file.path.parent, findings)
        if experiment is None:
            continue
        before = earlier.experiments.get(name)
        experiment = with_closures(experiment, data, before)
        if check_experiment(experiment, findings):
            links.experiments[name] = experiment
            evidence = earlier.evidence.get(name)
            is_same = before is not None and before.closed == experiment.closed
            if evidence and is_same and evidence.inputs == experiment.inputs:
                links.evidence[name] = evidence
    return links


def link_movement(sections: Sections, links: Links, data: StockData, findings: Findings) -> None:
    scenarios: dict[tuple[str, ...], OperatingModelSettings | HypothesisSettings] = {
        ("operating_models", name): one for name, one in sections.operating_models.items()
    }
    for factor, levels in sections.hypotheses.items():
        scenarios |= {("hypotheses", factor, name): one for name, one in levels.items()}
    for key, scenario in scenarios.items():
        if isinstance(scenario.movement, str):
            with findings.catching():
                check_movement(links, scenario.movement, dotted((*key, "movement")), data, findings)


def summary_lines(links: Links) -> Iterator[tuple[str, ...]]:
    for name, experiment in links.experiments.items():
        uses = dict.fromkeys(use.purpose for use in links.uses if use.experiment == name)
        yield name, experiment.kind, _size(experiment), f"used for {listed(uses)}" if uses else ""


def _size(experiment: AnyExperiment) -> str:
    tables = experiment.tables
    if "sets" in tables:
        return f"{len(tables['sets'])} sets, gears {listed(tables['sets']['gear'].unique())}"
    counts = {
        column: table[column].sum()
        for table in tables.values()
        for column in ("released", "recovered")
        if column in table
    }
    if (design := experiment.of_kind(TaggingDesign)) and (total := design.settings.total_releases):
        counts["released"] = total
    return ", ".join(f"{count:,.0f} {column}" for column, count in counts.items())
