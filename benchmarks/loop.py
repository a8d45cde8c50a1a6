"""The closed loop with an index rule, beside a plain NumPy loop."""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.baselines.plain_loop import plain_loop
from benchmarks.bench import Bench
from benchmarks.measuring import Figure, agreement, duration, faster, in_turns
from closedloop.evaluation.running import LARGE_CHUNK, SMALL_CHUNK
from closedloop.loop import Simulation
from closedloop.operating_model.world import Start, World
from closedloop.procedures.settings import ProcedureSettings
from conditioning.operating.model import OperatingModel

RATE, PLAIN_REPLICATES = 0.1, 100
COMPARED = (
    *("spawning_biomass", "dynamic_unfished_spawning_biomass"),
    *("removals", "spawning_potential_ratio"),
)


def closed_loop(bench: Bench) -> Iterator[Figure]:
    """One chunk. Its errors and MSY serve all procedures, and are timed on neither side."""
    model, rule = bench.operating_model, {"kind": "harvest-rate", "rate": RATE}
    procedure = ProcedureSettings.model_validate({"estimator": "index", "rule": rule})
    stock: Any = model.stocks[0]
    assessed = model.assessments[0]
    survey = assessed.indices["survey"]
    scale = np.exp(np.log(survey / assessed.stock.exploitable_biomass[0, :-1])[-7:].mean())
    years, draw = range(stock.years[-1], stock.years[-1] + model.horizon), model.randomness.normal
    deviations = [draw(("recruitment", stock.area, year + 1)) for year in years]
    errors = [draw(("index", "survey", stock.area, year), (2,))[:, 1] for year in years]
    normals = np.array([deviations, errors])

    Simulation(model.chunk(range(2))).test(procedure)  # loads the compiled functions
    began, large = time.process_time(), Simulation(model.chunk(range(LARGE_CHUNK)))
    result = large.test(procedure)
    first = (time.process_time() - began) / LARGE_CHUNK / model.horizon
    small = Simulation(model.chunk(range(SMALL_CHUNK)))

    def theirs() -> Any:
        rows = range(PLAIN_REPLICATES)
        return [plain_loop(stock, row, survey, scale, RATE, normals[..., row]) for row in rows]

    series = np.stack([result[name].to_numpy()[:PLAIN_REPLICATES, 0, :-1] for name in COMPARED], 1)
    yield agreement("Trajectories, with the plain loop's", series, theirs(), 1e-9)
    tests = [partial(simulation.test, procedure) for simulation in (large, small)]
    times = in_turns([*tests, theirs, partial(_stock_alone, large.model)]) / model.horizon
    each, in_small, plain, alone = times / [LARGE_CHUNK, SMALL_CHUNK, PLAIN_REPLICATES, LARGE_CHUNK]
    yield faster("Replicate-year with an index rule, NumPy loop", each, plain, 50)
    yield Figure("Replicate-year with an index rule", duration(each), "10 µs", each <= 10e-6)
    yield Figure("The stock's own step, with no survey, rule or record", duration(alone))
    yield Figure(f"The loop in a chunk of {SMALL_CHUNK}", duration(in_small))
    yield Figure(
        "The loop for the first procedure, which draws errors and finds MSY", duration(first)
    )


def _stock_alone(model: OperatingModel) -> None:
    world = World(model, Start.of(model, model.stocks))
    removals = RATE * world.exploitable_biomass * model.stocks[0].removal_shares / 2
    for _ in range(model.horizon):
        world.fish([removals])
        world.advance()
