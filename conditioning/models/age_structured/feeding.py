"""A model's structure with other observations, from which its marked constants are given again."""

from collections.abc import Callable
from copy import copy

from numpy.typing import ArrayLike

from conditioning.engine.feeds import fed
from conditioning.models.age_structured.structure import Structure
from conditioning.models.parts.observed import Observed
from conditioning.support.arrays import Tensor

_SAMPLES = ("compositions", "length_compositions")


def fed_by(structure: Structure, work: Callable[[Structure], ArrayLike]) -> Tensor:
    """A constant that follows from the removals or the compositions."""
    return fed(work(structure), lambda observed: work(observing(structure, observed)))


def observing(structure: Structure, observed: Observed) -> Structure:
    """A copy that keeps the biology and all else that it has already worked out."""

    def made() -> Structure:
        other = copy(structure)
        known = vars(other)
        known.pop("age_evidence", None)
        known["removals"] = structure.laid_out(observed.removals)
        known |= {name: observed.present(getattr(structure, name)) for name in _SAMPLES}
        start = structure.at_start
        known["at_start"] = other if start is structure else observing(start, observed)
        return other

    return observed.once(("structure", structure.is_at_start), made)
