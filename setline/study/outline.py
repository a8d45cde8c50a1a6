"""The sections that a study file may hold, and how to check some when others have mistakes."""

from dataclasses import replace
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from conditioning.data.sources import DataSettings
from conditioning.data.stock_settings import StockSettings
from conditioning.support.settings import Settings
from setline.study.file import StudyFile
from setline.study.mistakes import Mistake
from setline.study.sections import Sections

Table = dict[str, Any]
Valid = TypeVar("Valid", bound=BaseModel)


class _Area(Settings):
    """The settings of one area, for every model."""

    fleets: dict[str, Table] = Field(default_factory=dict)
    """The settings of each fleet and survey, for every model."""


class _ModelInArea(_Area):
    model_config = ConfigDict(extra="allow")  # the model's kind checks the other keys


class _Model(_ModelInArea):
    areas: dict[str, _ModelInArea] = Field(default_factory=dict)
    """This model's settings in one area: any of its keys but `kind`."""


class ModelsOutline(_Area):
    """The outline of the sections that are merged into each model's settings."""

    areas: dict[str, _Area] = Field(default_factory=dict)
    """The `fleets` of one area, for every model."""
    models: dict[str, _Model] = Field(default_factory=dict)
    """The assessment models, each of which is fitted to each area."""


class Inputs(Settings):
    stock: StockSettings
    """The stock's name, units, areas and years."""
    data: DataSettings
    """Where each table is, and how its file is laid out."""


class WholeFile(Sections, ModelsOutline, Inputs):
    """Everything that a study file may hold."""


class ExperimentsAlone(Sections):
    """A study of experiments alone."""

    stock: StockSettings


def valid_part(model: type[Valid], file: StudyFile) -> Valid | None:
    """Some sections of the file, or None where they have mistakes."""
    given = {key: value for key, value in file.document.items() if key in model.model_fields}
    try:
        return model.model_validate(given)
    except ValidationError:
        return None


def sound_inputs(file: StudyFile, mistakes: list[Mistake]) -> Inputs | None:
    """[stock] and [data] without their wrong keys, which is enough to check the other tables."""
    wrong = {mistake.key[:2] for mistake in mistakes}
    sound: dict[str, Table] = {"stock": {"name": "unnamed", "unit": "t"}, "data": {}}
    for section, keys in sound.items():
        if (section,) not in wrong:
            given = file.document.get(section, {})
            keys |= {key: value for key, value in given.items() if (section, key) not in wrong}
    return valid_part(Inputs, replace(file, document=sound))
