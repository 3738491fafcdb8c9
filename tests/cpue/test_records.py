"""Records as people keep them, and what goes wrong with them."""

import datetime

import numpy as np
import pandas as pd
import pytest

import bayes_cmo as bc
from bayes_cmo import cli, cpue
from reports.cpue.fleets import TERMS


def fitted(records, terms=TERMS, **how):
    return cpue.standardise(records, **({"catch": "kg", "effort": "hours", "terms": terms} | how))


def said(fit):
    return " ".join(fit.warnings)


def dated(records, form):
    days = [
        datetime.date(y, m, 1 + at % 28)
        for at, (y, m) in enumerate(records[["year", "month"]].to_numpy())
    ]
    return records.drop(columns=["year", "month"]).assign(date=[form(day) for day in days])


SAVED = {
    "semicolons.csv": lambda r, p: r.to_csv(p, sep=";", decimal=",", index=False),
    "utf16.txt": lambda r, p: r.to_csv(p, sep="\t", encoding="utf-16", index=False),
    "titled.csv": lambda r, p: p.write_text(
        f"Logbooks, by year\n\n{r.to_csv(index=False)}Total,,,,,,{r.kg.sum()}\n"
    ),
    "pasted.csv": lambda r, p: p.write_text(
        r[:900].to_csv(index=False) + r[900:].to_csv(index=False)
    ),
    "r.txt": lambda r, p: r.to_csv(p, sep=" ", index_label=False),
    "pandas.csv": lambda r, p: r.sample(frac=1, random_state=0).to_csv(p),
    "dates.xlsx": lambda r, p: dated(r, lambda d: d).to_excel(p, index=False),
    "iso.csv": lambda r, p: dated(r, str).to_csv(p, index=False),
    "british.csv": lambda r, p: dated(r, lambda d: f"{d:%d/%m/%Y}").to_csv(p, index=False),
    "american.csv": lambda r, p: dated(r, lambda d: f"{d.month}/{d.day}/{d.year} 06:30").to_csv(
        p, index=False
    ),
    "named.csv": lambda r, p: dated(r, lambda d: f"{d:%d-%b-%Y}").to_csv(p, index=False),
    "compact.csv": lambda r, p: dated(r, lambda d: f"{d:%Y%m%d}").to_csv(p, index=False),
    "serial.csv": lambda r, p: dated(r, lambda d: (d - datetime.date(1899, 12, 30)).days).to_csv(
        p, index=False
    ),
    "thousands.csv": lambda r, p: r.assign(kg=(r.kg * 1000).map("{:,.1f}".format)).to_csv(
        p, index=False
    ),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_file_as_it_is_really_saved_gives_the_clean_index(records, index, tmp_path, name):
    SAVED[name](records, tmp_path / name)
    pd.testing.assert_frame_equal(fitted(tmp_path / name).index, index.index, rtol=1e-4)


def test_names_with_spaces_accents_or_code_are_only_names(records, index, tmp_path):
    code = f"__import__('pathlib').Path({str(tmp_path / 'ran')!r}).touch()"
    names = {
        "year": "Año",
        "kg": "Captura (kg)",
        "depth": "profundidad media",
        "area": code,
        "vessel": "bateau n°",
    }
    terms = f"C(month) + `{code}` + s(profundidad media) + era(`bateau n°`) + (1|`bateau n°`)"
    fit = fitted(records.rename(columns=names), terms, catch="captura")
    pd.testing.assert_frame_equal(fit.index, index.index)
    for text in (code, "open(depth)", "depth.real()"):
        with pytest.raises(bc.InputError):
            fitted(records, text)
    assert not (tmp_path / "ran").exists()


def test_a_year_of_zeros_or_with_no_records_is_a_gap(records):
    rows = records.assign(kg=records["kg"] * (records["year"] != 2010)).query("year != 2015")
    for family in ("delta-lognormal", "tweedie"):
        fit = fitted(rows, family=family)
        assert fit.index.loc[2010].isna().all()
        assert 2015 not in fit.index.index
        assert fit.index["index"].min() > 0.1
        assert fit.dropped == {"their year has only zeros": (rows["year"] == 2010).sum()}
        assert "gap in 2010" in said(fit)
        assert "no records in 2015" in said(fit)


def test_each_record_that_is_left_out_is_counted_and_named(records):
    rows = records.astype({"area": object})
    for row, column, value in [
        (3, "hours", 0),
        (4, "hours", -1),
        (5, "hours", np.nan),
        (6, "kg", np.nan),
        (7, "depth", np.nan),
        (8, "area", "NA"),
    ]:
        rows.loc[row, column] = value
    fit = fitted(rows)
    assert sum(fit.dropped.values()) == 6 == len(rows) - fit.by_year["records"].sum()
    assert "effort is zero or negative (rows 3, 4)" in said(fit)
    assert "no depth (row 7)" in said(fit)
    pd.testing.assert_frame_equal(fit.index, fitted(records.drop(range(3, 9))).index)


@pytest.mark.parametrize(
    ("change", "how", "cause"),
    [
        (lambda r: r, {"family": "lognormal"}, r"cannot be zero, but \d+ are \(rows \d"),
        (lambda r: r, {"family": "negative-binomial"}, r"are not whole \(rows \d"),
        (lambda r: r.assign(kg=r.kg.mask(r.index == 9, -999)), {}, "negative or infinite in row 9"),
        (lambda r: r.assign(kg=r.kg.astype(str).mask(r.index == 9, "lots")), {}, "row 9, 'kg'"),
        (
            lambda r: r.assign(depth=r.depth.mask(r.index == 2, 0)),
            {"terms": "log(depth)"},
            "no value in row 2",
        ),
        (
            lambda r: r.assign(vessel=r.vessel + 100 * (r.year > 2014)),
            {"terms": "C(vessel)"},
            "No vessel links these groups of years: 2005 to 2014; 2015 to 2024",
        ),
        (lambda r: r.assign(sst=r.year % 3), {"terms": "I(sst)"}, "one value in each year"),
        (lambda r: r.assign(x=r.year + r.depth), {"terms": "x + depth"}, "do not fix the index"),
        (
            lambda r: r.query("year != 2012 or area != 'B'"),
            {"terms": "year * area"},
            "none for .*B in 2012",
        ),
        (
            lambda r: r.assign(species=np.where(r.index % 2, "cod", "ling")),
            {},
            "several of 'species': cod, ling",
        ),
        (lambda r: r.query("year == 2012"), {}, "two or more years"),
        (lambda r: r, {"terms": "C(boat)"}, "no column 'boat'"),
        (lambda r: r, {"terms": "(depth|vessel)"}, "not supported"),
        (lambda r: r, {"terms": "C(month +"}, "Cannot make sense"),
        (lambda r: r, {"terms": "log1p(kg)"}, "cannot also be in the terms"),
        (lambda r: r, {"grid": pd.DataFrame({"area": ["A", "Z"]})}, "grid's 'area' has Z"),
    ],
)
def test_what_cannot_be_fitted_names_its_cause(records, change, how, cause):
    with pytest.raises(bc.InputError, match=cause):
        fitted(change(records), **how)


@pytest.mark.parametrize(
    ("change", "terms", "text"),
    [
        (lambda r: r.query("kg > 0"), TERMS, "trips that did not catch this species are missing"),
        (
            lambda r: r.assign(vessel=r.vessel + 100 * (r.year > 2014)),
            "(1|vessel)",
            "No vessel links",
        ),
        (
            lambda r: r.assign(kg=r.kg * 1.1 ** (r.vessel - 1000)),
            "(1|vessel)",
            "Each vessel of later years catches more",
        ),
        (
            lambda r: r.assign(area=r.area.mask((r.year == 2012) & (r.month < 5), "E")),
            TERMS,
            "say nothing of the change between years: E",
        ),
        (
            lambda r: r.assign(port=np.where(r.index % 50, "Harbour", "Harbor")),
            "port",
            "'Harbor' and 'Harbour'",
        ),
        (lambda r: r.rename(columns={"vessel": "V"}), "V", "'V' was taken as a quantity"),
        (
            lambda r: pd.concat([r.assign(crew=name) for name in "ab"]),
            "(1|crew)",
            "variance of (1|crew) is zero",
        ),
        (
            lambda r: r.assign(hours=r.hours * 1.1 ** (r.year - 2005), kg=r.kg * (r.hours > 2.5)),
            TERMS,
            "add log(hours) to the terms",
        ),
    ],
)
def test_what_may_be_wrong_is_said(records, index, change, terms, text):
    assert text in said(fitted(change(records), terms))
    assert index.warnings == ()


def test_spellings_are_merged_and_a_vessels_number_is_a_label(records, index):
    spelt = records["area"].map({"A": "Río Sur", "B": "B", "C": "Zone 1", "D": "Zone 11"})
    fit = fitted(
        records.assign(area=spelt.mask((spelt == "Río Sur") & (records.index % 3 == 0), " rio_sur"))
    )
    pd.testing.assert_frame_equal(fit.index, index.index, rtol=1e-5)
    assert "'Río Sur' and 'rio_sur'" in said(fit)
    bare = fitted(records, "vessel")
    pd.testing.assert_frame_equal(bare.index, fitted(records, "C(vessel)").index)
    assert "'vessel' holds numbers, but was taken as labels" in said(bare)


def test_a_fit_that_does_not_converge_fails_and_writes_no_index(records, tmp_path, monkeypatch):
    monkeypatch.setattr("bayes_cmo.cpue._regression.MOST_ROUNDS", 1)
    records.to_csv(tmp_path / "logs.csv", index=False)
    cli.main(["cpue", str(tmp_path / "logs.csv"), "--out", str(tmp_path / "out")])
    assert "did not converge, so do not use" in (tmp_path / "out/standardisation.html").read_text(
        "utf-8"
    )
    assert not (tmp_path / "out/index.csv").exists()


def test_the_command_proposes_terms_and_assess_reads_its_index(
    records, index, stock, tmp_path, capsys
):
    name = "<b>=area"
    rows = records.assign(area=records["area"].replace("A", "<script>"), notes="calm", gear="trawl")
    pd.concat([rows, rows.assign(gear="pots", kg=1)]).to_csv(tmp_path / f"{name}.csv", index=False)
    out = tmp_path / "out"
    cli.main(
        [
            "cpue",
            str(tmp_path / f"{name}.csv"),
            "--out",
            str(out),
            "--only",
            "gear=Trawl",
            "--compare",
        ]
    )
    assert f"model of the year + {TERMS.replace('area', 'C(area)')}" in capsys.readouterr().out
    page = (out / "standardisation.html").read_text("utf-8")
    assert ("<b>=" in page, page.count("<img"), "Not used: notes, gear" in page) == (False, 6, True)
    first, last = (
        np.log(index.index["index"]).iloc[part].mean() for part in (slice(3), slice(-3, None))
    )
    assert f"the index rose by {np.exp(last - first) - 1:.0%}" in page
    assert "2,500 records were left out because they were not asked for" in page
    stock.to_frame()[["catch"]].to_csv(tmp_path / "catch.csv")
    read = bc.read_stock(tmp_path / "catch.csv", index=out / "index.csv")
    assert read.notes == ()
    np.testing.assert_allclose(read.observations[["index", "se"]], index.index)
    bc.assess(read, m=0.2, methods=["calibrated"], draws=200, progress=False).save(tmp_path / "a")
    assert "The index was standardised from 2,500 records" in (
        tmp_path / "a/report.html"
    ).read_text("utf-8")
