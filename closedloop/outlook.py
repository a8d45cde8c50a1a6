"""An estimated stock, known well enough to say what any catch would do to it.

Arrays are [replicate, area]. F is the one that the study reports: mean F where the stock has ages
and the study names some, or else F on the most heavily fished sex and age. For a surplus-production
stock it is the harvest rate.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

from conditioning.support.arrays import Floats

# What comes of a catch: the part that can be taken, F, the year's female SSB and that of both
# sexes, and the spawning potential ratio.
Outcome = Literal["taken", "fishing", "spawning", "both sexes", "ratio"]


class Optimum(NamedTuple):
    """At MSY. It is NaN where yield has no peak."""

    fishing: Floats
    spawning: Floats
    doubt: str = ""  # why that F is no safe target, if it is not


class Outlook(Protocol):
    """At the start of a year. Nothing changes it."""

    @property
    def biomass(self) -> Floats:
        """Exploitable."""

    def at(self, catch: Floats, *outcomes: Outcome) -> list[Floats]:
        """In this year, if the catch is shared among the fleets as a limit is."""

    def until(self, year: int, catches: Floats) -> "Outlook":
        """At the start of that year, with the recruits that its curve expects and no other change.

        `catches` [replicate, area, year] end with the year before.
        """

    def unfished_spawning(self, first_year: int | None, left_out: int) -> Floats:
        """Unfished SSB per recruit, times the mean recruitment of the years before this one."""

    def optimum(self) -> Optimum: ...


@dataclass(frozen=True)
class Scaled:
    """A stock that is so many times as large. Its reference points stay, so its status moves."""

    stock: Outlook
    multiplier: Floats

    @property
    def biomass(self) -> Floats:
        return self.stock.biomass * self.multiplier

    def at(self, catch: Floats, *outcomes: Outcome) -> list[Floats]:
        found = zip(outcomes, self.stock.at(catch / self.multiplier, *outcomes), strict=True)
        return [x if name in ("fishing", "ratio") else x * self.multiplier for name, x in found]

    def until(self, year: int, catches: Floats) -> Outlook:
        return Scaled(self.stock.until(year, catches / self.multiplier[..., None]), self.multiplier)

    def unfished_spawning(self, first_year: int | None, left_out: int) -> Floats:
        return self.stock.unfished_spawning(first_year, left_out)

    def optimum(self) -> Optimum:
        return self.stock.optimum()
