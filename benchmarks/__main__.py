"""Runs the benchmarks that are named, or all of them, and prints a Markdown table."""

import argparse
import sys
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.baselines import tmb
from benchmarks.bench import Bench
from benchmarks.full_refit import full_refit
from benchmarks.gradient import gradient
from benchmarks.loop import closed_loop
from benchmarks.measuring import ROOT
from benchmarks.refits import catch_at_age_refit, delay_difference_refit
from benchmarks.sampling import sampling
from benchmarks.start_up import start_up
from benchmarks.whole_runs import default_run, growth, parma
from benchmarks.workers import workers

BENCHMARKS = {
    function.__name__.replace("_", "-"): function
    for function in (
        *(gradient, sampling, start_up, closed_loop, delay_difference_refit, catch_at_age_refit),
        *(full_refit, workers, default_run, parma, growth),
    )
}
NEED_TMB = {"gradient", "start-up", "catch-at-age-refit"}
GET_TMB = (
    "R and TMB were not found. On Debian or Ubuntu: apt-get install r-cran-tmb r-base-dev. "
    'Elsewhere install R and a C++ compiler, and run install.packages("TMB") in R.'
)


def main() -> int:
    parser = argparse.ArgumentParser("scripts/benchmark", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    parser.add_argument("--work", type=Path, default=ROOT / "build/benchmarks", help="for builds")
    options = parser.parse_args()
    if unknown := set(options.names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {min(unknown)}: choose from {', '.join(BENCHMARKS)}")
    names, bench = options.names or list(BENCHMARKS), Bench(options.work.absolute())
    skipped = sorted(NEED_TMB.intersection(names)) if not tmb.is_installed() else []
    if skipped:
        print(f"Skipping {', '.join(skipped)}. {GET_TMB}", file=sys.stderr)
    print("| Work, and what it is beside | Measured | Target | |\n|---|---|---|---|", flush=True)
    with threadpool_limits(1):
        for name in (name for name in names if name not in skipped):
            for figure in BENCHMARKS[name](bench):
                print(figure, flush=True)
    return int(bool(skipped))


if __name__ == "__main__":
    sys.exit(main())
