"""A stock whose biology may differ by draw and year, and whose fleets may discard."""

from dataclasses import dataclass, field

import numpy as np

from conditioning.models.stocks.lengths import AtMeanLength, Keeping, LengthKey, LengthView
from conditioning.models.stocks.numbers_views import NumbersView
from conditioning.models.stocks.processes import Processes
from conditioning.models.stocks.schedules import Key, Reading, catch_readings
from conditioning.models.stocks.stocks import AgeStock, ByYear
from conditioning.support.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class AssembledStock(AgeStock):
    """What only an operating model needs of it. A stated stock has no past."""

    past_mortality: ByYear | None = None  # [sex, age] in each of `years`
    past_fecundity: ByYear | None = None
    past_weight: ByYear | None = None
    past_before_spawning: ByYear | None = None  # the share of M, where it is tabled
    past_survival: ByYear | None = None  # multiplies the numbers at the start of the year
    # [draw, fishing fleet] the F of bycatch with which the fit spawns in the last of `years`
    repeated_bycatch: Floats | None = None
    readings: dict[Key, Reading]  # how each of its schedules comes about
    # [draw, sex, age] of the fish that each fleet meets. It is empty if weight follows length.
    tabled_weight: dict[str, Floats]
    key: LengthKey | None = None
    length_views: dict[str, LengthView] = field(default_factory=dict)
    # [draw, mean or SD, true age] of the age that is read, for methods whose error is estimated
    read_ages: dict[str, Floats] = field(default_factory=dict)
    at_mean_length: dict[str, AtMeanLength] = field(default_factory=dict)  # without a key
    keeping: dict[str, Keeping] = field(default_factory=dict)  # with a key or tabled lengths
    held_to_length: tuple[str, ...] = ()  # fleets that select by lengths of their own
    processes: Processes | None = None
    # [draw, sex, age] how far this year's effects have moved each of these fleets' selectivity
    moved: dict[str, Floats] = field(default_factory=dict)
    # Likewise, what a hypothesis has added to it at ages that the fleet hardly selected.
    opened: dict[str, Floats] = field(default_factory=dict)
    numbers_views: dict[str, NumbersView] = field(default_factory=dict)

    def selected_by(self, survey: str) -> Floats | float:
        """[draw, sex, age] for a survey of numbers at age, which need have no selectivity."""
        return self.age_view(survey).counts if self.numbers_views[survey].has_curve else 1.0


def as_assembled(stock: AgeStock) -> AssembledStock:
    """A stock with tabled biology, in the form that can also fish all year and discard."""
    whole = AtMeanLength(by_age=np.ones_like(stock.weight))
    return AssembledStock(
        **vars(stock),
        readings=catch_readings(stock.fleets, stock.fishing_fleets, lambda _: 0.5),
        tabled_weight={name: stock.fleet_weight[:, at] for at, name in enumerate(stock.fleets)},
        at_mean_length=dict.fromkeys(stock.selectivity_at_length, whole),
    )
