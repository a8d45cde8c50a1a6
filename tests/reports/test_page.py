import base64
import json
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from conditioning.support.problems import InputError
from reports import charts, scorecard
from reports.blocks import Chart, Table
from reports.contents import SECTIONS
from reports.evaluation import Metric
from reports.page import write_report
from reports.rendering import render
from reports.topics import comparison, status, trajectories
from reports.wording import number, percent
from tests.reports import made_up

pytestmark = pytest.mark.slow

MARKS = "unconverged; quick run; simulated"
OF_DATA = {"removals", "indices", "data-coverage"}


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.elements, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data

    def values(self, attribute, tag=None):
        return [
            attributes[attribute]
            for name, attributes in self.elements
            if attribute in attributes and tag in (None, name)
        ]


@pytest.fixture(scope="module")
def page(awkward):
    return Page(awkward.report.read_text(encoding="utf-8"))


def named(blocks, kind, name):
    return next(block for block in blocks if isinstance(block, kind) and block.name == name)


def test_the_page_leads_with_limits_status_and_procedures(page):
    sections = page.values("id", "section")
    assert sections == [section.key for section in SECTIONS if section.key in sections]
    assert sections[:3] == ["status", "procedures", "data"]
    assert {"fits", "diagnostics", "trajectories", "trade-offs", "robustness"} < set(sections)
    order = [f"Not for advice: {MARKS}", "Limits of this study", "Latest estimates"]
    assert sorted(order, key=page.text.index) == order
    assert "Raise sampler.draws." in page.text


def test_the_page_is_self_contained_and_links_every_file(awkward, page):
    assert all(source.startswith("data:") for source in page.values("src"))
    assert all(target.startswith("#") for target in page.values("xlink:href"))
    assert not page.values("href", "link")
    assert len(page.values("id")) == len(set(page.values("id")))
    files = {link for link in page.values("href", "a") if not link.startswith("#")}
    written = {
        f"{folder}/{path.name}"
        for folder in ("figures", "report_tables", "tables")
        for path in (awkward.folder / folder).iterdir()
    }
    assert files == written


def test_names_stay_text_in_the_page(page):
    assert [tag for tag, _ in page.elements].count("script") == 1
    assert not [key for _, attributes in page.elements for key in attributes if key[:2] == "on"]
    assert page.text.count(made_up.AWKWARD) > 20
    assert page.values("value", "option")[:3] == ["Weighted ensemble", made_up.AWKWARD, "_hidden"]


def test_names_steer_no_path(awkward):
    assert list(awkward.folder.parent.iterdir()) == [awkward.folder]
    for folder in ("figures", "report_tables"):
        names = [path.name for path in (awkward.folder / folder).iterdir()]
        assert all(re.fullmatch(r"[\w-]+\.(svg|csv)", name) for name in names)


def test_names_stay_text_in_figures(awkward):
    """Read as mathtext, the name's unknown command would have stopped the report."""
    figure = (awkward.folder / "figures" / "hypotheses.svg").read_text(encoding="utf-8")
    assert ElementTree.fromstring(figure).tag.endswith("svg")
    assert "_hidden" in figure  # Matplotlib leaves such labels out of legends
    assert figure.count('href="#DejaVuSans-7"') + figure.count('href="#DejaVuSans-24"') >= 4  # $


def test_names_are_no_formulas_in_tables(awkward):
    for path in (awkward.folder / "report_tables").iterdir():
        cells = pd.read_csv(path, header=None, dtype=str).stack().dropna()
        assert not cells.str.match(r"[=@]|[+-]\D").any(), path.name


def test_every_file_built_on_a_doubtful_result_is_marked(awkward):
    for path in (awkward.folder / "figures").iterdir():
        warning = "simulated" if path.stem in OF_DATA else MARKS
        assert f"Not for advice: {warning}" in path.read_text(encoding="utf-8"), path.name
    for path in (awkward.folder / "report_tables").iterdir():
        settings = ("checklist", "metrics", "procedures", "run", "settings")
        of_settings = path.stem.startswith(settings)
        warnings = pd.read_csv(path)["warning"]
        assert all(("simulated" if of_settings else MARKS) in one for one in warnings), path.name


def test_a_study_with_only_an_evaluation(tmp_path):
    results = made_up.results(tmp_path, models=(), procedures=("only",))
    files = {}
    write_report(tmp_path, [], "kg", save=files.update)
    assert not results.report.exists()
    page = Page(files["report.html"].decode())
    assert not {"status", "fits", "diagnostics", "robustness"} & set(page.values("id", "section"))
    assert "a stated stock" in page.text
    assert "Not for advice" not in page.text.split('"use strict"')[0]
    assert b"kg" in files["report_tables/scorecard.csv"]


def test_a_study_with_only_fits(tmp_path):
    page = Page(write_report(made_up.results(tmp_path).folder, []).read_text(encoding="utf-8"))
    assert page.values("id", "section") == ["status", "data", "fits", "diagnostics", "methods"]
    assert not page.values("id", "form")


def test_bad_options_are_all_reported_at_once(tmp_path):
    with pytest.raises(InputError) as raised:
        write_report(tmp_path, ["png", "jpeg"], "stone")
    assert [problem.place for problem in raised.value.problems] == ["formats", "unit"]


def test_each_format_is_what_it_says(plain):
    chart = named(status.blocks(plain, None), Chart, "spawning-biomass")
    (shown,) = render(chart, ["png", "pdf", "svg"])
    assert [body[:4] for body in shown.files.values()] == [b"\x89PNG", b"%PDF", b"<?xm"]


def test_only_the_unconverged_panel_is_singled_out(plain):
    figure, warning = charts.draw(named(status.blocks(plain, None), Chart, "spawning-biomass"))
    assert warning == "unconverged"
    assert [[label.get_text() for label in ax.texts] for ax in figure.axes] == [[], [warning]]


def test_the_scorecard_shows_the_risk_to_the_worst_area(plain):
    table = named(comparison.blocks(plain, None), Table, "scorecard")
    rows = plain.tables["performance"].query(
        "operating_model == 'weighted' and procedure == 'third' and area != 'total' "
        "and metric == 'risk_below_minimum_at_least_once' and window == 'years 1-15'"
    )
    assert rows["value"].nunique() == 2
    assert table.frame.filter(like="worst area").iloc[2, 0].text == percent(rows["value"].max())
    assert str(table.frame["Procedure"][0]) == "1. ideal (perfect information)"


def test_darker_is_better_and_noise_is_pale():
    rows = pd.DataFrame({"operating_model": "a", "area": "b", "procedure": ["x", "y", "z"]})

    def shades(better, mcse):
        metric = Metric("m", "years 1-2", "M", "t", 1.0, better)
        cells = scorecard.cells(metric, rows.assign(value=[1.0, 2.0, 5.0], mcse=mcse))
        return [cell.shade for cell in cells.values()]

    assert shades("higher", 0.1) == [0, 0.25, 1]
    assert shades("lower", 0.1) == [1, 0.75, 0]
    assert shades("", 0.1) == [0, 0, 0]
    assert max(shades("higher", 10)) == 0.1


def test_the_pages_own_fans_hold_the_saved_values(plain):
    (shown,) = render(next(trajectories.blocks(plain, "kg")), [])
    views = json.loads(shown.view["data"])["views"]
    (view,) = [one for one in views if (one["model"], one["area"]) == ("high", "Area 2B")]
    column = view["columns"][1]
    heights = np.frombuffer(base64.b64decode(column["future"]["heights"]), np.uint8).reshape(
        3, 8, 16
    )
    share, label = column["ticks"][-1]
    top = float(label.replace(",", "")) / share
    assert column["label"] == "Yield (kg)"
    assert heights[1, 2, :2] / 254 * top == pytest.approx([3300, 2700], abs=top / 500)
    assert heights[1, 2, -1] == 255  # no fishing is simulated in the last year


@pytest.mark.validation
def test_eight_areas_and_twenty_procedures_stay_inside_their_figures(tmp_path):
    procedures = tuple(f"a-procedure-with-a-rather-long-name-{at}" for at in range(20))
    areas = ("2A", "2B", "2C", "3A", "3B", "4A", "4B", "4CDE")
    results = made_up.results(tmp_path, models=(), areas=areas, procedures=procedures)
    blocks = list(comparison.blocks(results, "lb"))
    sheets = [*charts.sheets(named(blocks, Chart, "trade-off")), named(blocks, Chart, "scorecard")]
    assert sum(len(sheet.panels) for sheet in sheets) == 9
    for sheet in sheets:
        figure, _ = charts.draw(sheet)
        renderer = FigureCanvasAgg(figure).get_renderer()
        outer = figure.bbox.padded(1)
        boxes = [legend.get_window_extent(renderer) for legend in figure.legends]
        for box in [*boxes, *(ax.get_tightbbox(renderer) for ax in figure.axes)]:
            assert outer.contains(*box.min) and outer.contains(*box.max)


@pytest.mark.parametrize(
    ("write", "value", "text"),
    [
        (number, 1663456.7, "1,663,457"),
        (number, 0.012345, "0.0123"),
        (number, 9.996, "10.0"),
        (percent, 0.0004, "<0.1%"),
        (percent, 0.0504, "5.0%"),
        (percent, 0.998, "99.8%"),
        (percent, 0.0, "0%"),
    ],
)
def test_rounding_hides_no_small_risk(write, value, text):
    assert write(value) == text
