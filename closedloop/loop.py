"""The closed loop: decide, implement, fish, observe and grow, for a chunk of replicates at once."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
import xarray as xr

from closedloop.briefing.briefer import Briefer
from closedloop.briefing.briefing import Briefing
from closedloop.controls.controller import Controller
from closedloop.implementation.apportionment import apportioned
from closedloop.implementation.removals import Demand, Implementation, shortfall
from closedloop.interface import Context, Needs, Procedure
from closedloop.observation.real_record import RealRecord
from closedloop.observation.simulated import Observer
from closedloop.operating_model.spin_up import (
    ConditionedYears,
    live_through,
    missed_depletion,
    stated_start,
    table_removals,
)
from closedloop.operating_model.truth import TrueStock
from closedloop.operating_model.world import Start, World
from closedloop.procedures.controls import ControlSettings
from closedloop.procedures.settings import ProcedureSettings
from closedloop.recording.conditioned import both_sexes_references, describe_past
from closedloop.recording.trajectories import Recorder
from conditioning.models.stocks.stocks import RecruitedStock
from conditioning.operating.model import OperatingModel
from conditioning.operating.observed import observed_data
from conditioning.support.arrays import Floats, aligned


def simulate(
    model: OperatingModel, procedures: Mapping[str, ProcedureSettings]
) -> dict[str, xr.Dataset]:
    """Each procedure's trajectories in a study of this one operating model, all at once."""
    simulation = Simulation(model.chunk(model.replicates))
    return {name: simulation.test(settings) for name, settings in procedures.items()}


class Simulation:
    """What the procedures share in one chunk. It touches no files, and runs do not change it."""

    def __init__(self, model: OperatingModel) -> None:
        """`model` is a chunk, with one draw for each replicate."""
        self.model = model = replace(model, data=observed_data(model.data, model.settings))
        self._stated = model.settings.is_stated
        if self._stated:
            self._start = stated_start(model)
            removals = [table.sum(axis=1) for table in table_removals(model)]
        else:
            self._start = Start.of(model, model.stocks)
            removals = [one.removals for one in model.assessments]
        self._removals = aligned(removals, len(model.data.years), 0.0)
        self._last_removals = np.tile(self._removals[:, -1], (len(model.replicates), 1))
        self._alone = Briefer([model])

    def _present(
        self, needs: Needs, real: RealRecord | None = None
    ) -> tuple[World, Observer, ConditionedYears]:
        """A fresh world at the start of the first projected year."""
        world, scale = World(self.model, self._start), self._start.past_scale
        observer = Observer(world, needs, None if self._stated else real)
        if scale is None:
            past = self._fitted_past
        else:
            past = live_through(world, table_removals(self.model), scale, observer)
        world.start_projection()
        return world, observer, past

    @cached_property
    def _fitted_past(self) -> ConditionedYears:
        stocks, years = self._start.stocks, len(self.model.data.years) + 1
        spawning = aligned((stock.spawning_biomass for stock in stocks), years)
        unknown = np.full_like(spawning, np.nan)
        return ConditionedYears(
            spawning,
            aligned((stock.exploitable_biomass for stock in stocks), years),
            aligned(
                (
                    one.recruitment if isinstance(one, RecruitedStock) else unknown[:, 0]
                    for one in stocks
                ),
                years,
            ),
            np.concatenate([self._removals + 0 * spawning[..., 1:], unknown[..., :1]], axis=-1),
        )

    def present(self) -> tuple[World, ConditionedYears]:
        """A fresh world that nothing observes, and its past."""
        world, _, past = self._present(Needs())
        return world, past

    def history(self) -> xr.Dataset:
        """The conditioned past, its reference points, and what was drawn for each replicate."""
        world, past = self.present()
        missed = missed_depletion(self.model, world)
        return describe_past(self.model, self._start, past._asdict(), missed, self._references)

    @cached_property
    def _references(self) -> dict[str, Floats]:
        """By replicate, and by area apart from the total."""
        world, past = self.present()
        best = [world.recruitment.maximum_yield(*pair) for pair in enumerate(world.stocks)]
        # The first year's spawners may depend on its catch or a hypothesis, so changes in SSB are
        # measured from the fit's.
        differs = world.spawns_after_fishing or world.is_changing
        start = {"starting_spawning_biomass": past.spawning_biomass[..., -1]}
        references: dict[str, Floats] = (start if differs else {}) | {
            "unfished_spawning_biomass": world.unfished_spawning_biomass,
            "minimum_spawning_biomass": np.nanmin(past.spawning_biomass, axis=-1),
            "total_minimum_spawning_biomass": np.nanmin(past.spawning_biomass.sum(axis=1), axis=-1),
            "last_removals": self._last_removals,
            "draw": np.column_stack([stock.draws for stock in self._start.stocks]),
            "msy": np.column_stack([state.catch for state in best]),
            "msy_spawning_biomass": np.column_stack([state.spawning for state in best]),
            "msy_harvest_rate": np.column_stack([state.harvest_rate for state in best]),
        }
        return references | both_sexes_references(self.model, self._start.stocks, references)

    def test(self, settings: ProcedureSettings, briefing: Briefing | None = None) -> xr.Dataset:
        """Without a briefing, this is the study's only operating model."""
        briefing = briefing or self._alone.brief("", settings, self.model)
        settings = briefing.resolve(settings)
        needs, sharing = settings.needs(self.model.data), self.model.settings.apportionment
        hidden = briefing.hidden(settings, sharing.series) if sharing else 0
        is_by_fleet = settings.has_controls or settings.may_give_orders or self.model.by_fleet
        return self._under(settings.controls).run(
            *(briefing.starter(settings), needs, settings.sees_truth, briefing, hidden),
            settings.controls if is_by_fleet else None,
        )

    def _under(self, controls: ControlSettings) -> "Simulation":
        """A size limit gives the same start other fleets, and so another MSY."""
        if controls.size_limit is None:
            return self
        limited = copy(self)
        limited.model = replace(self.model, size_limit=controls.size_limit)
        vars(limited).pop("_references", None)
        return limited

    def run(
        self,
        make_procedure: Callable[[Context], Procedure],
        needs: Needs,
        sees_truth: bool,
        briefing: Briefing,
        hidden: int = 0,
        controls: ControlSettings | None = None,
    ) -> xr.Dataset:
        """`hidden` is the number of latest years whose indices the procedure's lags hide. Without
        `controls`, nothing is set or recorded by fleet."""
        model, settings = self.model, self.model.settings
        if settings.apportionment is not None:
            needs |= Needs(indices=frozenset({settings.apportionment.series}))
        world, observer, _ = self._present(needs, briefing.real)
        implementation = Implementation(
            model, world.populations, self._removals, observer.reporting.ratios
        )
        lowest = self._references["minimum_spawning_biomass"]
        controller = Controller(controls, world, implementation, briefing) if controls else None
        truth = TrueStock(world, (controller or implementation).expected, lowest)
        # Late spawners of the year after the horizon are counted after that year's fishing too.
        decisions = model.horizon + world.spawns_after_fishing
        context = briefing.context(model.data, model.randomness, decisions)
        procedure, recorder = make_procedure(context), Recorder(model)
        last_limit = np.tile(briefing.last_limit, (len(model.replicates), 1))
        for step in range(decisions):
            observations = replace(observer.observations(last_limit), in_time=briefing.real.in_time)
            decision = procedure.decide(observations, truth if sees_truth else None)
            limit = last_limit = decision.limit
            if not (np.isfinite(limit) & (limit >= 0)).all():
                raise ValueError(f"a procedure set a limit that is not possible in {world.year}")
            if settings.apportionment is not None:
                limit = apportioned(decision, observations, settings.apportionment, hidden)
            if controller:
                demand = controller.demand(limit, decision.orders)
            else:
                demand = implementation.demand(limit, world.year)
            if step == model.horizon:
                break
            recorder.decision(world.year, decision)
            flows = _fish(world, implementation, observer, demand, controller)
            recorder.add(world.year, {"limit": limit} | flows)
            world.advance()
            observer.after_growth()
        last = _state(world)
        if world.spawns_after_fishing:
            fished = world.fish(demand.fleets)
            last |= {"spawning_biomass": fished.spawning_biomass, "recruitment": world.recruits}
        recorder.add(world.year, last | world.of_both_sexes(last["spawning_biomass"]))
        return recorder.dataset(self._references | (controller.references if controller else {}))


def _state(world: World) -> dict[str, Floats]:
    return {
        "spawning_biomass": world.spawning_biomass,
        "exploitable_biomass": world.exploitable_biomass,
        "dynamic_unfished_spawning_biomass": world.dynamic_unfished_spawning_biomass,
        "recruitment": world.recruits,
    }


def _fish(
    world: World,
    implementation: Implementation,
    observer: Observer,
    demand: Demand,
    controller: Controller | None,
) -> dict[str, Floats]:
    """Fish for a year, and return the state before it and what happened."""
    state = _state(world)
    fished = world.fish(demand.fleets)
    taken = np.column_stack([by_fleet.sum(axis=1) for by_fleet in fished.taken])
    intended = np.column_stack([by_fleet.sum(axis=1) for by_fleet in demand.fleets])
    reported = observer.reporting.removals(world.year, fished.taken)
    sampled = implementation.sampled(demand, fished.taken)
    observer.after_fishing(reported, state["exploitable_biomass"], sampled)
    observer.after_landing(fished.taken)
    flows = state | {
        "spawning_biomass": fished.spawning_biomass,
        "recruitment": world.recruits,
        "removals": taken,
        "shortfall": shortfall(taken, intended),
        "spawning_potential_ratio": fished.spawning_potential_ratio,
        **world.outside_limit(),
        **fished.quoted,
    }
    if demand.sectors is not None:
        flows["fleet_removals"] = implementation.taken_by_sector(demand, fished.taken)
    if controller:
        flows |= controller.settle(demand, fished.taken, state["exploitable_biomass"])
    return flows
