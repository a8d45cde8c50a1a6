"""Makes the pictures of the guide and the README, by doing what the guide's pages say.

    python scripts/guide_pictures.py HALIBUT_RESULTS WORK_FOLDER

HALIBUT_RESULTS is the results folder of the default study, after `setline run`. It is only read.
The other studies run in WORK_FOLDER, in a folder for each page: delete that to follow the page
again. Screenshots need Chromium on the PATH.
"""

import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import chdir
from itertools import product
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image, ImageChops

import setline
from setline import Results, plots
from setline.cli import app

DOCS = Path(__file__).resolve().parents[1] / "docs"
# The pages that build up one study, in order, with the files that their blocks are added to.
PAGES = {
    "your-own-stock": {"csv": ("removals.csv", "indices.csv")},
    "accepting-a-fit": {},
    "testing-rules": {},
    "own-procedure": {"python": ("trend.py", "test_trend.py")},
    "tuning": {},
    "advice": {},
    "yearly-update": {"csv": ("removals.csv", "indices.csv")},
    "retrospective": {},
}
WIDTH = 1000  # of the report, in pixels


def blocks(page: str, language: str) -> list[str]:
    text = (DOCS / "guide" / f"{page}.md").read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def write_files(page: str, folder: Path) -> None:
    """Add a page's rows, code and study lines to the study in a folder."""
    added = [("study.toml", f"{text}\n") for text in blocks(page, "toml")]
    for language, names in PAGES[page].items():
        added += zip(names, blocks(page, language), strict=True)
    for name, text in added:
        with (folder / name).open("a", encoding="utf-8") as file:
            file.write(text)


def commands(page: str) -> list[list[str]]:
    """The arguments of each of a page's commands."""
    return [shlex.split(line)[1:] for text in blocks(page, "sh") for line in text.splitlines()]


def follow_guide(work: Path) -> dict[str, Results]:
    """The results at the end of each page, each in a copy of the folder of the page before."""
    results, before = {}, None
    for page in PAGES:
        if not (work / page).exists():
            folder = work / "unfinished"
            shutil.rmtree(folder, ignore_errors=True)
            shutil.copytree(before, folder) if before else folder.mkdir(parents=True)
            write_files(page, folder)
            with chdir(folder):
                for arguments in commands(page):
                    workers = [] if arguments[0] == "check" else ["--workers", "1"]
                    if status := app([*arguments, *workers], standalone_mode=False):
                        raise RuntimeError(f"{page}: {arguments[0]} exited with {status}")
            folder.rename(work / page)
        before = work / page
        results[page] = Results(before / "results")
    return results


def save(name: str, picture: Figure | Image.Image) -> None:
    if isinstance(picture, Figure):
        picture.savefig(buffer := io.BytesIO(), dpi=110)
        picture = Image.open(buffer)
    small = picture.convert("RGB").quantize(256, Image.Quantize.MEDIANCUT, kmeans=2)
    small.save(DOCS / "pictures" / f"{name}.png", optimize=True)


def panels(*titles: str) -> tuple[Figure, Sequence[Axes]]:
    columns = min(len(titles), 2)
    rows = len(titles) // columns
    figure = Figure(figsize=(1 + 4 * columns + (columns == 1), 3.2 * rows), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False).ravel()
    for ax, title in zip(axes, titles, strict=True):
        ax.set_title(title, loc="left", fontsize="medium")
    return figure, axes


def add_legends(*axes: Axes) -> None:
    for ax in axes:
        ax.legend(frameon=False, fontsize="small")


def screenshot(results: Results, section: str, hide: str = "header, .limits") -> Image.Image:
    """One section of the report as Chromium shows it, without the parts that CSS names to hide."""
    hidden = ", ".join(filter(None, [f"section:not(#{section}), #filtered, footer", hide]))
    style = f"<style>{hidden} {{ display: none }} section h2 {{ margin-top: 1rem }}</style>"
    page = results.report.read_text(encoding="utf-8").replace("</head>", f"{style}</head>", 1)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "page.html").write_text(page, encoding="utf-8")
        flags = "--headless --disable-gpu --disable-quic --no-first-run --hide-scrollbars"
        flags += " --disable-background-networking --disable-component-update --disable-sync"
        flags += " --disable-lcd-text" + " --no-sandbox" * (os.name == "posix" and not os.geteuid())
        places = [f"--user-data-dir={folder / 'user'}", f"--screenshot={folder / 'page.png'}"]
        view = [f"--window-size={WIDTH},2400", (folder / "page.html").as_uri()]
        subprocess.run(
            ["chromium", *flags.split(), *places, *view], check=True, capture_output=True
        )
        image = Image.open(folder / "page.png").convert("RGB")
    _, top, _, bottom = ImageChops.invert(image).getbbox()
    return image.crop((0, max(top - 16, 0), WIDTH, min(bottom + 16, image.height)))


def draw_halibut(results: Results) -> None:
    status = screenshot(results, "status", hide="")
    procedures = screenshot(results, "procedures", hide="header, .limits, main > .alert")
    save("report-status", status)
    save("report-procedures", procedures)
    both = Image.new("RGB", (2 * WIDTH, max(status.height, procedures.height)), "white")
    both.paste(status, (0, 0))
    both.paste(procedures, (WIDTH, 0))
    save("report", both)

    (source,) = blocks("figures", "python")
    names: dict[str, Figure] = {}
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        exec(source.replace('"results"', repr(str(results.folder))), names)
    save("figure", names["figure"])


def draw_size_limits(folder: Path, halibut: Path) -> None:
    """The page's procedure under each of its limits, in place of the example's own."""
    limits = {"no-minimum": "0", "minimum-76": "76.2", "minimum-81": "81.3", "minimum-91": "91.4"}
    limits["slot-81-127"] = "81.3\nmaximum = 127"
    if not (folder / "results").exists():
        study, (lines,) = setline.init(folder), blocks("size-limits", "toml")
        text, start = study.read_text(encoding="utf-8"), lines.index("[procedures.")
        text = text[: text.index("[procedures.")] + lines[:start]
        for name, limit in limits.items():
            own = lines[start:].replace("minimum-81", name)
            text += own.replace("minimum = 81.3", f"minimum = {limit}")
        study.write_text(text, encoding="utf-8")
        shutil.copytree(halibut, folder / "results")
        setline.evaluate(study, workers=1)
    figure, axes = panels("Landings", "Dead discards")
    for ax, metric in zip(axes, ("yield", "dead_discards"), strict=True):
        plots.plot_boxes(ax, Results(folder / "results"), metric, procedures=list(limits))
    axes[1].set_yticklabels([])
    save("size-limits", figure)


def draw_comparison(folder: Path) -> None:
    if not (folder / "results").exists():
        setline.fit(setline.init(folder, "simulated"), workers=1)
    results = Results(folder / "results")
    figure, (left, right) = panels("SSB", "Recruitment")
    plots.plot_estimate(left, results, "spawning_biomass")
    plots.plot_estimate(right, results, "recruitment")
    add_legends(left)
    save("comparison", figure)


def draw_lengths(folder: Path) -> None:
    if not (folder / "results").exists():
        setline.fit(setline.init(folder, "lengths"), workers=1)
    results = Results(folder / "results")
    titles = "Trawl discards", "Females in the survey", "Trawl landings", "Females in the survey"
    figure, axes = panels(*titles)
    plots.plot_length_fit(axes[0], results, "trawl", part="discarded")
    plots.plot_length_residuals(axes[1], results, "survey", sex="female")
    plots.plot_fit(axes[2], results, "trawl", kind="lengths", part="retained")
    plots.plot_age_at_length(axes[3], results, sex="female")
    add_legends(axes[3])
    save("lengths-fits", figure)

    figure, axes = panels("SSB", "Growth", "Retention in the trawl", "F")
    plots.plot_estimate(axes[0], results)
    plots.plot_growth_curve(axes[1], results)
    plots.plot_schedule(axes[2], results, "retention")
    plots.plot_fleets(axes[3], results)
    add_legends(axes[0], axes[1], axes[3])
    save("lengths-estimates", figure)


def draw_state_space(folder: Path) -> None:
    if not (folder / "results").exists():
        setline.run(setline.init(folder, "state-space"), workers=1)
    results = Results(folder / "results")
    figure, axes = panels("SSB", "Mean F", "Residuals of the spring survey", "F at age")
    plots.plot_estimate(axes[0], results, "spawning_biomass_both_sexes")
    plots.plot_estimate(axes[1], results, "mean_fishing_mortality")
    plots.plot_numbers_residuals(axes[2], results, "spring")
    plots.plot_fishing_at_age(axes[3], results)
    add_legends(axes[0], axes[3])
    save("state-space-estimates", figure)

    figure, (left, right) = panels("Stock and recruitment", "Mean F under follow-survey")
    plots.plot_stock_recruit(left, results)
    plots.plot_fan(right, results, "follow-survey", "mean_fishing_mortality")
    add_legends(left)
    save("state-space-future", figure)


def draw_rules(folder: Path) -> None:
    if not (folder / "results").exists():
        setline.run(study := setline.init(folder, "rules"), workers=1)
        setline.advise(study, workers=1)
    results = Results(folder / "results")
    figure, (left, right) = panels("Yield and risk", "Yield and stability")
    plots.plot_tradeoff(left, results, "low_ssb")
    plots.plot_tradeoff(right, results, "catch_variability")
    figure.legend(
        *left.get_legend_handles_labels(), frameon=False, fontsize="x-small", loc="outside right"
    )
    save("agency-rules-compared", figure)

    figure, axes = panels("SSB under ices", "F under ices", "SSB under rfb", "F under rfb")
    shown = product(("ices", "rfb"), ("spawning_biomass", "mean_fishing_mortality"))
    for ax, (name, quantity) in zip(axes, shown, strict=True):
        plots.plot_fan(ax, results, name, quantity)
    save("agency-rules-futures", figure)


def draw_own_stock(after: dict[str, Results]) -> None:
    results = after["your-own-stock"]
    figure, (left, right) = panels("Fit to the survey", "SSB, with its 95% interval")
    plots.plot_fit(left, results)
    plots.plot_estimate(right, results)
    save("own-stock", figure)

    results = after["accepting-a-fit"]
    figure, axes = panels("2. Convergence", "3. Residuals", "5. Prior", "6. Sensitivity")
    plots.plot_convergence(axes[0], results)
    plots.plot_residuals(axes[1], results)
    plots.plot_prior_posterior(axes[2], results, "growth_rate")
    plots.plot_sensitivities(axes[3], results, "depletion")
    add_legends(*axes[2:])
    save("accepting", figure)

    save("rules", screenshot(after["testing-rules"], "procedures"))

    figure, (left, right) = panels("SSB under trend", "Yield under trend")
    plots.plot_fan(left, after["own-procedure"], "trend")
    plots.plot_fan(right, after["own-procedure"], "trend", "yield")
    save("own-procedure", figure)

    figure, (ax,) = panels("The rates that were tried")
    plots.plot_tuning(ax, after["tuning"])
    ax.legend(frameon=False, loc="lower right")
    save("tuning", figure)

    after_the_tables = "header, .limits, #advice > :nth-child(n + 7)"
    save("advice", screenshot(after["advice"], "advice", after_the_tables))

    figure, (left, right) = panels("The bridge", "The new survey, beside its prediction")
    plots.plot_bridge(left, after["yearly-update"])
    plots.plot_new_observations(right, after["yearly-update"])
    save("update", figure)

    figure, (left, right) = panels("Peels", "Hindcasts of the survey")
    plots.plot_peels(left, after["retrospective"])
    plots.plot_hindcasts(right, after["retrospective"])
    add_legends(left, right)
    save("retrospective", figure)


def main(halibut: str, work: str) -> None:
    matplotlib.use("Agg")
    draw_own_stock(follow_guide(Path(work).resolve()))
    draw_comparison(Path(work, "simulated").resolve())
    draw_lengths(Path(work, "lengths").resolve())
    draw_state_space(Path(work, "state-space").resolve())
    draw_rules(Path(work, "rules").resolve())
    draw_halibut(Results(Path(halibut).resolve()))
    draw_size_limits(Path(work, "size-limits").resolve(), Path(halibut).resolve())


if __name__ == "__main__":
    main(*sys.argv[1:])
