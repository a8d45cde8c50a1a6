"""What several benchmarks share, made once in a run."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from benchmarks.baselines.tmb import Template
from benchmarks.stock import write_study
from conditioning.assessment import Assessment, fit_assessment
from conditioning.engine.density import Density
from conditioning.models.age_structured.model import build
from conditioning.models.age_structured.structure import Structure
from conditioning.operating.build import build_operating_models
from conditioning.operating.model import OperatingModel
from conditioning.operating.settings import OperatingModelSettings
from conditioning.sampling.mode import find_mode
from conditioning.support.arrays import Floats
from setline.stages.fit import assessments
from setline.study.loading import Study, load_study


@dataclass
class Bench:
    folder: Path  # for working files

    @property
    def cache(self) -> Path:
        """Numba's, for commands that run in processes of their own."""
        return self.folder / "numba"

    @cached_property
    def study(self) -> Study:
        return load_study(write_study(self.folder / "stock"))

    @cached_property
    def assessment(self) -> Assessment:
        return assessments(self.study)[0]

    @cached_property
    def structure(self) -> Structure:
        return Structure(self.assessment.data, self.assessment.settings)

    @cached_property
    def density(self) -> Density:
        return Density(build(self.assessment.data, self.assessment.settings))

    @cached_property
    def points(self) -> Floats:
        """The mode, three points around it, and a stock just too small to supply the removals."""
        mode = find_mode(self.density)
        around = np.random.default_rng(1).multivariate_normal(mode.point, mode.covariance, 3)
        cohorts = np.char.startswith(self.density.labels, "recruitment_coordinate")
        smaller = mode.point - np.outer(np.linspace(0, 0.6, 600), cohorts)
        shortfall = self.density.evaluate(["removal_shortfall"], smaller)["removal_shortfall"]
        return np.array([mode.point, *around, smaller[np.flatnonzero(shortfall > 1e-3)[0]]])

    @cached_property
    def template(self) -> Template:
        return Template.compile("assessment", self.folder / "tmb")

    @cached_property
    def operating_model(self) -> OperatingModel:
        """1,000 replicates of 50 years, from a quick fit."""
        study, task = self.study, replace(self.assessment, quick=True)
        fits = {(task.model, task.area): fit_assessment(task)}
        grid = {task.model: OperatingModelSettings(model=task.model)}
        return build_operating_models(
            grid, fits, study.data, study.model_settings, study.evaluation, study.seed
        )[task.model]
