"""What rules in F share: the stock in the year of the limit, and the catch that gives an F."""

from collections.abc import Callable, Iterator

import numpy as np

from closedloop.interface import Observations
from closedloop.operating_model.roots import rising_root
from closedloop.outlook import Outlook
from closedloop.procedures.estimators.estimate import Estimate
from closedloop.procedures.estimators.settings import OUTLOOK
from closedloop.procedures.parts import Fault
from closedloop.procedures.rules.base import ReadsBiomass, Rule
from conditioning.data.stock_data import StockData
from conditioning.models.kinds import Kind
from conditioning.support.arrays import Floats

LARGEST_SHARE = 3.0  # of exploitable biomass at the start of the year, which growth adds to
TOLERANCE = 1e-8
OUT_OF_REACH = (
    "its rule asks for more fishing than the fleets can exert in some replicates, so the limit "
    "there is all that they can take"
)


class InF(ReadsBiomass):
    @property
    def reads(self) -> frozenset[str]:
        return super().reads | {OUTLOOK}

    def from_estimate(self, rule: Rule, seen: Observations, estimate: Estimate) -> Floats:
        """An estimate of an earlier year is carried forward by the limits set since."""
        assert estimate.outlook is not None
        stock = estimate.outlook().until(seen.year, seen.removals)
        limit = self.from_stock(rule, seen, estimate, stock)
        return np.where(np.isnan(estimate.biomass), np.nan, limit)

    def from_stock(
        self, rule: Rule, seen: Observations, estimate: Estimate, stock: Outlook
    ) -> Floats:
        raise NotImplementedError


def catch_where(rule: Rule, stock: Outlook, excess: Callable[[Floats], Floats]) -> Floats:
    """The catch at which a function that rises with it is 0. It is 0 if even that is too much."""
    biomass, bounds = stock.biomass, (0.0, LARGEST_SHARE)
    share = rising_root(lambda x: excess(x * biomass), biomass.shape, bounds, TOLERANCE, guess=0.2)
    catch, is_beyond = share * biomass, (share == LARGEST_SHARE) & (biomass > 0)
    if not is_beyond.any():
        return catch
    rule.warning = OUT_OF_REACH
    return np.where(is_beyond, stock.at(catch, "taken")[0], catch)


def excess_of(fishing: Floats, target: Floats) -> Floats:
    """As survival, which is nearly linear in the catch, so that few steps find it."""
    return np.exp(-target) - np.exp(-fishing)


def catch_at(rule: Rule, stock: Outlook, fishing: Floats) -> Floats:
    catch = catch_where(rule, stock, lambda x: excess_of(stock.at(x, "fishing")[0], fishing))
    return np.where(fishing == 0, 0.0, catch)


def at_spr(rule: Rule, stock: Outlook, ratio: float) -> tuple[Floats, Floats]:
    """The catch and the F that give this spawning potential ratio."""
    catch = catch_where(rule, stock, lambda x: ratio - stock.at(x, "ratio")[0])
    return catch, stock.at(catch, "fishing")[0]


def spawning_now(stock: Outlook, seen: Observations, both_sexes: bool = False) -> Floats:
    """SSB in the year of the limit. If fishing comes first, the last catch is repeated."""
    return stock.at(seen.removals[..., -1], "both sexes" if both_sexes else "spawning")[0]


def spr_name(ratio: float) -> str:
    return f"F{100 * ratio:.3g}%"


def mean_f_faults(key: str, data: StockData, model_kinds: frozenset[Kind]) -> Iterator[Fault]:
    """One number cannot be a mean F under some models and another F under others."""
    ageless = sorted(kind.name for kind in model_kinds if not kind.has_ages)
    if data.stock.mean_fishing_ages and ageless:
        message = f"This study's F is a mean over ages, which a {ageless[0]} model does not have."
        yield key, message, "Use only models with ages, or remove mean_fishing_ages from [stock]."
