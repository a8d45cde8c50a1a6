"""Runs every procedure on every operating model in chunks, saving each as it ends."""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from closedloop.briefing.briefer import Briefer
from closedloop.briefing.briefing import Briefing
from closedloop.evaluation.chunks import ChunkStore
from closedloop.evaluation.saved import INDEX, TRAJECTORIES, Evaluation, for_disk
from closedloop.loop import Simulation
from closedloop.procedures.settings import ProcedureSettings
from closedloop.recording.trajectories import join
from conditioning.operating.model import OperatingModel
from conditioning.support.held_files import remove
from conditioning.support.storage import FORMAT_VERSION, code_fingerprint, fingerprint, write_text
from conditioning.support.tasks import Runner

# Replicates in a chunk, on which no result depends. Each year of one has a fixed cost in Python.
SMALL_CHUNK, LARGE_CHUNK = 250, 1000
REFIT_CHUNK = 50  # which share the recording of each year's model
TASKS_PER_WORKER = 4  # so that workers finish at about the same time
MOST_CELLS = 150_000  # replicates times areas times years
JOB = "Closed loop"

# What a task is to make, by key. None asks for the conditioned history.
Wanted = Mapping[str, tuple[ProcedureSettings, Briefing] | None]


@dataclass(frozen=True)
class _Tasks(Sequence[tuple[OperatingModel, Wanted]]):
    """Copies a chunk's draws only when its turn comes, which keeps memory bounded."""

    plan: list[tuple[OperatingModel, range, Wanted]]

    def __len__(self) -> int:
        return len(self.plan)

    def __getitem__(self, position: Any) -> Any:
        model, replicates, wanted = self.plan[position]
        return model.chunk(replicates), wanted


def chunk_size(
    operating_models: Collection[OperatingModel],
    procedures: Collection[ProcedureSettings],
    workers: int,
) -> int:
    """Large unless that would leave workers idle, or hold too many areas, years or ages at once."""
    if any(one.refits for one in procedures):
        total = sum(len(model.replicates) for model in operating_models)
        return min(REFIT_CHUNK, -(-total // workers))
    if any(one.needs(model.data).ages for model in operating_models for one in procedures):
        return SMALL_CHUNK
    cells = max((len(model.data.areas) * model.horizon for model in operating_models), default=1)
    largest = min(LARGE_CHUNK, MOST_CELLS // cells)
    if workers > 1:
        total = sum(len(model.replicates) for model in operating_models)
        largest = min(largest, total // (TASKS_PER_WORKER * workers))
    return SMALL_CHUNK * max(largest // SMALL_CHUNK, 1)


def _chunks(model: OperatingModel, size: int) -> list[range]:
    return [
        model.replicates[first : first + size] for first in range(0, len(model.replicates), size)
    ]


def _results(task: tuple[OperatingModel, Wanted]) -> Iterator[tuple[str, xr.Dataset]]:
    simulation = Simulation(task[0])
    for key, briefed in task[1].items():
        yield key, simulation.history() if briefed is None else simulation.test(*briefed)


def _briefed(
    operating_models: Mapping[str, OperatingModel],
    procedures: Mapping[str, ProcedureSettings],
    briefer: Briefer | None,
) -> dict[str, dict[str, tuple[ProcedureSettings, Briefing]]]:
    """By default, these operating models are the whole study and nothing was adopted earlier."""
    briefer = briefer or Briefer(operating_models.values())
    return {
        name: {label: (one, briefer.brief(label, one, model)) for label, one in procedures.items()}
        for name, model in operating_models.items()
    }


def _run(task: tuple[OperatingModel, Wanted]) -> dict[str, xr.Dataset]:
    return dict(_results(task))


def _run_for_disk(task: tuple[OperatingModel, Wanted]) -> dict[str, xr.Dataset]:
    return {key: for_disk(dataset) for key, dataset in _results(task)}


def evaluate_in_memory(
    operating_models: Mapping[str, OperatingModel],
    procedures: Mapping[str, ProcedureSettings],
    *,
    runner: Runner,
    briefer: Briefer | None = None,
    chunk: int | None = None,
) -> dict[tuple[str, str], xr.Dataset]:
    """Trajectories by operating model and procedure. Nothing is saved."""
    chunk = chunk or chunk_size(operating_models.values(), procedures.values(), runner.slots)
    parts = [(name, part) for name, one in operating_models.items() for part in _chunks(one, chunk)]
    briefed = _briefed(operating_models, procedures, briefer)
    tasks = _Tasks([(operating_models[name], part, briefed[name]) for name, part in parts])
    results: dict[tuple[str, str], list[xr.Dataset]] = {}
    for (name, _), datasets in zip(parts, runner.collect(JOB, _run, tasks), strict=True):
        for procedure, dataset in datasets.items():
            results.setdefault((name, procedure), []).append(dataset)
    return {key: join(results.pop(key)) for key in list(results)}


def evaluate(
    operating_models: Mapping[str, OperatingModel],
    procedures: Mapping[str, ProcedureSettings],
    *,
    folder: Path,
    runner: Runner,
    briefer: Briefer | None = None,
    chunk: int | None = None,
) -> Evaluation:
    """Only what is not already saved is run, and whatever else was saved is removed.

    A result's file is named by a hash of all that it depends on, so a stale one is never found.
    """
    chunk = chunk or chunk_size(operating_models.values(), procedures.values(), runner.slots)
    code = code_fingerprint("conditioning", "closedloop")
    bases = {name: (code, model.fingerprint) for name, model in operating_models.items()}
    histories = {name: _key(base) for name, base in bases.items()}
    briefed = _briefed(operating_models, procedures, briefer)
    keys = {
        name: {
            label: _key(base, settings.fingerprint(), briefing.fingerprint(settings))
            for label, (settings, briefing) in briefed[name].items()
        }
        for name, base in bases.items()
    }
    spans: dict[str, list[range]] = {}
    plan: list[tuple[OperatingModel, range, Wanted]] = []
    wanted: dict[str, Wanted] = {}
    for name, model in operating_models.items():
        if histories[name] not in spans:  # operating models that differ only in name run once
            wanted[name] = {histories[name]: None} | {
                keys[name][p]: briefed[name][p] for p in procedures
            }
            spans |= dict.fromkeys(wanted[name], _chunks(model, chunk))
    remove(folder / INDEX)
    store = ChunkStore(folder / TRAJECTORIES, spans)
    for name, products in wanted.items():
        for part in spans[histories[name]]:
            if missing := {key: one for key, one in products.items() if store.lacks(key, part)}:
                plan.append((operating_models[name], part, missing))
    for position, datasets in runner.map(JOB, _run_for_disk, _Tasks(plan)):
        for key, dataset in datasets.items():
            store.add(key, plan[position][1], dataset)
    said = [text for each in briefed.values() for _, one in each.values() for text in one.warnings]
    said += _warnings(operating_models, histories, keys, store)
    index = {
        "format_version": FORMAT_VERSION,
        "operating_models": _descriptions(operating_models),
        "procedures": list(procedures),
        "histories": {name: store.path(key).name for name, key in histories.items()},
        "trajectories": {
            name: {label: store.path(key).name for label, key in by_procedure.items()}
            for name, by_procedure in keys.items()
        },
        "warnings": list(dict.fromkeys(said)),
    }
    write_text(folder / INDEX, json.dumps(index, indent=1) + "\n")
    return Evaluation(folder)


def _key(*parts: Any) -> str:
    return fingerprint(*parts)[:24]


def _descriptions(operating_models: Mapping[str, OperatingModel]) -> dict[str, dict[str, Any]]:
    def share(one: OperatingModel) -> float:
        total = sum(other.weight for other in operating_models.values() if other.model == one.model)
        return one.weight / total if total else 0.0

    return {
        name: {
            "model": model.model,
            "weight": model.weight,
            "share": share(model),
            "reference": model.reference,
            "description": model.settings.description,
            "settings": model.settings.model_dump(mode="json", exclude_defaults=True),
        }
        for name, model in operating_models.items()
    }


def _warnings(
    operating_models: Mapping[str, OperatingModel],
    histories: Mapping[str, str],
    keys: Mapping[str, Mapping[str, str]],
    store: ChunkStore,
) -> Iterator[str]:
    shared: dict[str, list[str]] = {}
    for name, model in operating_models.items():
        yield from model.warnings
        for note in store.notes(histories[name]):
            shared.setdefault(note, []).append(name)
    for note, names in shared.items():
        yield f"Operating model{'s' * (len(names) > 1)} {', '.join(names)}: {note}"
    explained = set()
    for name in operating_models:
        for label, key in keys[name].items():
            for note in store.notes(key) if label not in explained else ():
                explained.add(label)
                yield f"Procedure {label} under operating model {name}: {note}"
