"""The page's sections in order, and the topics in each. An empty section is left out."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from reports.blocks import Block
from reports.results import Results
from reports.topics import (
    advice,
    ages,
    checklist,
    comparison,
    continuity,
    controls,
    data,
    decisions,
    description,
    diagnostics,
    dynamics,
    estimates,
    experiments,
    hypotheses,
    influence,
    lengths,
    methods,
    numbers,
    objectives,
    observations,
    operating_models,
    options,
    own_terms,
    retrospective,
    rules,
    schedules,
    sizes,
    states,
    status,
    tradeoffs,
    trajectories,
    trials,
    tuning,
    update,
    weights,
)

# Given the results and the reader's unit of weight. Yields nothing if its results are absent.
Topic = Callable[[Results, str | None], Iterable[Block]]


@dataclass(frozen=True)
class Section:
    key: str
    title: str
    topics: tuple[Topic, ...]
    filtered: bool = False  # sits under the reader's filter; such sections must be neighbours


SECTIONS = (
    Section("status", "Status", (status.blocks,)),
    Section(
        "advice",
        "Advice",
        (advice.blocks, rules.of_advice, controls.advice, options.blocks, decisions.blocks),
    ),
    Section("changes", "Since last year", (update.blocks,)),
    Section(
        "procedures",
        "Procedures compared",
        (comparison.blocks, controls.performance, rules.of_evaluation),
    ),
    Section("data", "Data", (data.blocks, numbers.as_read)),
    Section("experiments", "Experiments", (experiments.blocks,)),
    Section(
        "fits",
        "Fits",
        (
            *(numbers.blocks, observations.blocks, lengths.blocks, ages.blocks, lengths.weights),
            *(sizes.blocks, sizes.at_age, own_terms.fits, schedules.blocks, ages.selectivity),
            *(estimates.blocks, states.blocks, dynamics.blocks),
        ),
    ),
    Section("diagnostics", "Diagnostics", (diagnostics.blocks,)),
    Section("retrospective", "Retrospective", (retrospective.blocks,)),
    Section("sensitivity", "What drives the answer", (influence.blocks,)),
    Section("trials", "Simulation trials", (trials.blocks,)),
    Section("operating-models", "Operating models", (operating_models.blocks, continuity.blocks)),
    Section("trajectories", "Trajectories", (trajectories.blocks,), filtered=True),
    Section("trade-offs", "Trade-offs", (tradeoffs.blocks, objectives.blocks), filtered=True),
    Section("robustness", "Robustness", (hypotheses.blocks,)),
    Section("weights", "Model weights", (weights.blocks,)),
    Section("tuning", "Tuning", (tuning.blocks,)),
    Section(
        "methods",
        "Methods",
        (description.blocks, own_terms.description, checklist.blocks, methods.blocks),
    ),
)
