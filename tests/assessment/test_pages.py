"""The numbers on the rendered pages, read back and compared with the results' own."""

import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from matplotlib.figure import Figure
from pages import numbers, section, table_in, text_of

import bayes_cmo as bc
from bayes_cmo.assessment.report import _sheet, stock_page
from bayes_cmo.assessment.report._ranges import Range
from bayes_cmo.diagnostics import _influence
from bayes_cmo.results import caution, failure

HOW = {"m": 0.2, "draws": 1000, "progress": False}
SHOWN = {"B/B_MSY": "b_bmsy", "F/F_MSY": "f_fmsy", "MSY": "MSY"}


@pytest.fixture(scope="module")
def found(stock):
    return bc.assess(stock, methods=["calibrated", "schaefer"], risk=0.25, limit=0.15, **HOW)


@pytest.fixture(scope="module")
def page(found):
    return stock_page(found)


def spread(fit, name):
    """The median and the 90% range, to the digits that such a range supports."""
    shares = [0.5, 0.05, 0.95]
    return numbers(str(Range(*np.quantile(fit.quantities()[name], shares, method="nearest"))))


@pytest.mark.parametrize("finding", [None, caution("data", "Odd."), failure("few-draws", "Few.")])
def test_every_check_that_was_not_passed_is_listed(found, finding):
    fit = replace(found.fits["calibrated"], findings=(finding,) if finding else (), warnings=())
    own = replace(found, fits={"calibrated": fit})
    vars(own)["checks"] = {"calibrated": own.checks["calibrated"].drop("information")}
    said = section(stock_page(own), "warnings")
    assert ("passed every check" in said) == (finding is None)
    if finding:
        listed = table_in(said)
        assert list(listed.index) == ["warn" if finding.message == "Odd." else "fail"]
        assert listed.iloc[0, 0].endswith(finding.message)


def test_the_catch_options_are_those_of_a_projection(found, page):
    table, fit = table_in(section(page, "options")), found.fits["calibrated"]
    year = found.advice.year
    assert numbers(table.loc["the advice"].iloc[0]) == pytest.approx(
        [found.advice.catch], rel=0.006
    )
    assert len(table) == 4
    for _, row in table.iterrows():
        (catch,) = numbers(row[f"Catch in {year}"])
        draws = bc.advice.project(fit, catch=catch, years=1).draws
        after = draws["b_bmsy"].sel(year=year + 1)
        wanted = {
            "Change": catch / fit.stock.catch[-1] - 1,
            "F/F_MSY": draws["f_fmsy"].sel(year=year).median(),
            f"B/B_MSY in {year + 1}": after.median(),
            "Risk": (after < 0.3).mean(),
        }
        for heading, value in wanted.items():
            assert numbers(row[heading]) == pytest.approx([float(value)], abs=0.012), heading


def test_the_largest_constant_catch_has_the_risk_that_it_claims(stock):
    found = bc.assess(stock, methods=["calibrated"], risk=0.25, limit=0.15, years=20, **HOW)
    said = text_of(section(stock_page(found), "constant", "</details"))
    limit, risk, catch = numbers(re.search(r"The largest constant.*? t\.", said)[0])
    assert (limit, risk) == (0.15, 0.25)

    def worst(catch):
        b_k = bc.advice.project(found.fits["calibrated"], catch=catch, years=20).draws["b_k"]
        return float((b_k[:, 1:] < limit).mean(b_k.dims[0]).max())

    assert worst(0.99 * catch) <= risk < worst(1.05 * catch)


def test_the_table_of_methods_has_each_fit_under_its_own_name(found, page):
    table = table_in(section(page, "methods", "</details"))
    for method, fit in found.fits.items():
        for heading, name in SHOWN.items():
            assert numbers(table.loc[method.capitalize(), heading]) == spread(fit, name)


def test_the_data_are_shown_as_read(found, page):
    table = table_in(section(page, "data", "</details"))
    assert [numbers(cell)[0] for cell in table["catch"]] == pytest.approx(found.stock.catch)
    assert list(map(int, table.index)) == list(found.stock.year)


def test_each_column_of_the_regions_page_holds_what_its_heading_says(stock, tmp_path):
    spans = {"fine": (0.7, 0.9), "sunk": (0.15, 0.2)}
    stocks = {name: stock.replace(info={"final_b_k": span}) for name, span in spans.items()}
    how = HOW | {"methods": ["calibrated"]}
    bc.assess_many(stocks, tmp_path, reports=False, workers=1, **how)
    table = table_in((tmp_path / "index.html").read_text("utf-8"))
    for name, own in stocks.items():
        found = bc.assess(own, **how)
        fit, row = found.fits["calibrated"], table.loc[name]
        for heading, quantity in SHOWN.items():
            assert numbers(row[heading]) == spread(fit, quantity), heading
        values = fit.quantities()
        concern = np.mean((values["b_bmsy"] < 1) & (values["f_fmsy"] > 1))
        assert numbers(row["Concern"]) == pytest.approx([concern], abs=0.006)
        assert numbers(row["Advice"]) == pytest.approx([found.advice.catch], rel=0.006)
        assert numbers(row["Change"]) == pytest.approx([found.advice.change], abs=0.006)


def test_a_report_works_out_each_fits_influence_once(stock):
    found = bc.assess(stock, methods=["calibrated", "schaefer"], **HOW)
    with mock.patch.object(_influence, "_influence", wraps=_influence._influence) as worked:
        stock_page(found)
    assert worked.call_count == len(found.fits)


def test_the_first_screen_shows_the_data_as_read_and_the_advice_on_them(found, page):
    fit, stock = found.fits["calibrated"], found.stock
    assert section(page, "sheet", "<nav").count("<img") == 4
    catch, index = Figure().subplots(2)
    _sheet.draw_catch(found, catch)
    assert catch.patches[0].get_data().values == pytest.approx(stock.catch)
    assert catch.lines[0].get_xydata().tolist() == [[found.advice.year, found.advice.catch]]
    _sheet.draw_indices(fit, index)
    points, line = (own.get_ydata() for own in index.lines)
    assert points == pytest.approx(stock.index["cpue"].dropna().to_numpy())
    assert line == pytest.approx(bc.diagnostics.residuals(fit)["fitted"].to_numpy())


@pytest.mark.parametrize("quantity", ["b_bmsy", "f_fmsy"])
def test_the_status_is_drawn_on_an_axis_that_shows_it(found, quantity):
    fit, ax = found.fits["calibrated"], Figure().subplots()
    _sheet.draw_status(fit, quantity, ax)
    year, drawn = ax.lines[0].get_xydata()[-1]
    last = Range.of(fit.quantities()[quantity])
    assert (year, drawn) == (fit.stock.year[-1], pytest.approx(last.median))
    assert max(drawn, 1) < ax.get_ylim()[1] < 4 * max(drawn, 1)


CLICKS = """<script type="module">
const seen = () => [...document.querySelectorAll("#stocks tbody tr")]
  .filter((row) => row.checkVisibility()).map((row) => row.cells[0].innerText).join(" ");
const press = (name) => {
  [...document.querySelectorAll("th button")].find((own) => own.innerText === name).click();
  return seen();
};
const enter = (id, value, event) => {
  Object.assign(document.getElementById(id), { value }).dispatchEvent(new Event(event));
  return seen();
};
document.title = JSON.stringify([
  seen(), press("Stock"), press("Advice"), press("Advice"), enter("find", "LI", "input"),
  enter("find", "", "input"), enter("show", "urgent", "change"),
  document.getElementById("count").innerText,
]);
</script>"""


@pytest.mark.manual
def test_the_regions_table_sorts_and_filters_in_a_browser(stock, tmp_path):
    if not (browser := shutil.which("chromium")):
        pytest.skip("It needs Chromium.")
    each = {"ling": (30, (0.6, 0.7)), "sole": (1, (0.13, 0.17)), "cod": (0.9, (0.85, 0.95))}
    stocks = {
        name: stock.replace(catch=size * stock.catch, info={"final_b_k": span})
        for name, (size, span) in each.items()
    }
    bc.assess_many(stocks, tmp_path, reports=False, workers=1, methods=["calibrated"], **HOW)
    page = tmp_path / "index.html"
    page.write_text(page.read_text("utf-8") + CLICKS, "utf-8")
    how = ["--headless", "--dump-dom", f"--user-data-dir={tmp_path / 'profile'}"]
    how += ["--no-sandbox"] * (os.geteuid() == 0)  # Chromium will not start as root otherwise
    shown = subprocess.run(
        [browser, *how, page.as_uri()], capture_output=True, text=True, check=True, timeout=120
    )
    first, *rest = json.loads(re.search("<title>(.*?)</title>", shown.stdout)[1])
    assert first.startswith("sole")
    assert rest == [
        "cod ling sole",
        "sole cod ling",
        "ling cod sole",
        "ling",
        "ling cod sole",
        "sole",
        "1 of 3 shown",
    ]
