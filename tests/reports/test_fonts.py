import warnings

from matplotlib.figure import Figure

from reports import charts
from reports.fonts import lend_fonts

# Matplotlib ships a font with the first letter. Its default font has neither.
CIRCLED, UNCOMMON = "\N{CIRCLED LATIN CAPITAL LETTER A}", "\N{PHAISTOS DISC SIGN TUNNY}"


def test_a_name_is_drawn_in_a_font_that_has_its_letters():
    figure = Figure()
    label = figure.text(0, 0, f"Area {CIRCLED}")
    assert not lend_fonts([label])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        figure.draw_without_rendering()
    assert len(label.get_fontfamily()) == 2


def test_letters_without_a_font_are_reported_and_raise_no_raw_warning(monkeypatch):
    monkeypatch.setattr("reports.fonts._family_with", lambda letter: None)
    figure = Figure()
    assert lend_fonts([figure.text(0, 0, UNCOMMON), figure.text(0, 0.5, "Île")]) == {UNCOMMON}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert charts.encode(figure, "png")
