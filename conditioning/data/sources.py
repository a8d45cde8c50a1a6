"""The [data] section: where each table is, and how its file is laid out."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictFloat, field_validator, model_validator

from conditioning.support.settings import Settings


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


class Source(Settings):
    """One file, or one sheet of a workbook."""

    file: str = Field(min_length=1)
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    missing: Annotated[tuple[StrictFloat | str, ...], BeforeValidator(_as_list)] = ()
    across: str | None = None  # the column that a wide table's headings are values of
    values: str | None = None  # the column that a wide table's cells are values of
    rename: dict[str, str] = Field(default_factory=dict)  # heading in the file → new heading
    ignore: Annotated[tuple[str, ...], BeforeValidator(_as_list)] = ()
    keep: Annotated[
        tuple[str, ...], BeforeValidator(_as_list)
    ] = ()  # data, whatever they look like
    constants: dict[str, StrictFloat | str] = Field(default_factory=dict)
    unit: Literal["g", "kg", "t", "kt", "lb", "klb", "Mlb"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, encoding: str | None) -> str | None:
        try:
            "".encode(encoding or "utf-8")
        except LookupError:
            raise ValueError('this is no encoding: use one such as "cp1250" or "utf-16"') from None
        return encoding


Sources = Annotated[tuple[Source, ...], BeforeValidator(_as_list)]


class DataSettings(Settings):
    removals: Sources = Field(min_length=1)
    indices: Sources = ()
    ages: Sources = ()
    biology: Sources = ()
    mean_weights: Sources = ()
    sizes: Sources = ()
    ageing_error: Sources = ()
    covariates: Sources = ()
    outside_estimates: Sources = ()
    comparisons: Sources = ()
