"""The reference points that procedures found, as a table."""

from collections.abc import Iterable, Mapping

import pandas as pd

from closedloop.briefing.briefer import Briefer
from closedloop.procedures.settings import TRUE_MODEL, ProcedureSettings
from conditioning.operating.model import OperatingModel

COLUMNS = ["procedure", "assessment", "area", "quantity", "value", "unit", "given", "adopted"]
UNITS = dict.fromkeys(("f_msy", "f_peak", "f_p05"), "per year")
UNITS |= {"spawning_sd": "ratio", "risk": "probability"}


def points_table(
    procedures: Mapping[str, ProcedureSettings], briefer: Briefer, models: Iterable[OperatingModel]
) -> pd.DataFrame:
    """It is empty if no procedure finds any."""
    sources, rows = {model.model: model for model in models}, []
    sources = {name: one for name, one in sources.items() if name} or sources
    for name, settings in procedures.items():
        knows_model = settings.assessment == TRUE_MODEL
        for source in [*sources][: None if knows_model else 1] if settings.finds_points else ():
            briefing = briefer.brief(name, settings, sources[source])
            told, stock = source if knows_model else settings.assessment, sources[source].data.stock
            adopted = briefing.first_year + settings.timing.management_lag
            for quantity, values in (briefing.assessed.points or {}).items():
                amount = stock.unit_of("catch" if quantity == "msy" else "spawning_biomass")
                labels = (
                    UNITS.get(quantity, amount),
                    getattr(settings.rule, quantity, None) is not None,
                )
                pairs = zip(briefing.areas, values, strict=True)
                rows += [[name, told, area, quantity, x, *labels, adopted] for area, x in pairs]
    return pd.DataFrame(rows, columns=COLUMNS)
