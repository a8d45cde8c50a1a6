"""The arguments and options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

if TYPE_CHECKING:
    from setline.results.opening import Options

StudyPath = Annotated[
    Path, Argument(metavar="STUDY", help="A study file, or a folder that holds study.toml.")
]
StudyOrExample = Annotated[
    Path | None,
    Argument(metavar="[STUDY]", help="A study file or its folder. Default: the bundled halibut."),
]
Out = Annotated[
    Path | None,
    Option(metavar="DIR", help="The results folder. Default: results, beside the study."),
]
Seed = Annotated[int | None, Option(metavar="N", min=0, help="Use this seed, not the study's.")]
Workers = Annotated[
    int | None, Option(metavar="N", help="Processes to use. Default: one for each core, up to 8.")
]
Quick = Annotated[
    bool, Option("--quick", help="Few draws and replicates, marked as not for advice.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run the tasks on this Dask scheduler's workers.")
]
Formats = Annotated[
    list[str] | None,
    Option("--format", metavar="png|svg|pdf", help="Of the figure files. Repeat it for several."),
]
ReportUnit = Annotated[
    str | None,
    Option("--unit", metavar="UNIT", help="Show biomass in kg, t, kt, lb, klb or Mlb."),
]


def shared(
    out: Path | None, seed: int | None, workers: int | None, quick: bool, scheduler: str | None
) -> "Options":
    return {"out": out, "seed": seed, "workers": workers, "quick": quick, "scheduler": scheduler}
