"""Run as a program by `start_up`: fits a study's first model, and ends at its first draws."""

import os
import sys

from conditioning.assessment import fit_assessment
from conditioning.sampling.chains import Sampler
from setline.stages.fit import assessments
from setline.study.loading import load_study


def _draw_once(sampler: Sampler, settings: object) -> None:
    sampler.points = sampler.points[:1]
    sampler.run(tune=1, draws=1, accept=0.8, depth=3)
    os._exit(0)  # closing Python down is no part of the wait


if __name__ == "__main__":
    setattr(Sampler, "warm_up", _draw_once)  # noqa: B010
    fit_assessment(assessments(load_study(sys.argv[1]))[0])
