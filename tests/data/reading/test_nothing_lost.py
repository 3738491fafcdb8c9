"""Every number in a file ends up in the stock, or in a note or error that says where it was."""

import re

import numpy as np
import plain
import pytest

import bayes_cmo as bc

EXTRAS = ["cpue", "index2", "temperature", "", "landings", "discards", "effort", "se", "catch_rec"]


def generated(rng):
    """A file's text, and the row, column, header and year of each of its distinct numbers."""
    header = ["year", "catch", *rng.choice(EXTRAS, rng.integers(4), replace=False)]
    header = [str(name) for name in rng.permutation(header)] if rng.random() < 0.3 else header
    mark, values = rng.choice([",", ";", "\t"]), iter(rng.permutation(5000) + 3000.5)
    lines, places = [mark.join(header)], {}
    for year in range(2001, 2001 + rng.integers(3, 9)):
        when = rng.choice(
            [str(year), "", "Total", f"{year}?", f"{year}.5", str(year - 1)], p=[0.92, *[0.016] * 5]
        )
        cells = []
        for at, name in enumerate([*header, ""][: len(header) + (rng.random() < 0.02)]):
            value = next(values)
            cells.append(when if name == "year" else str(value) if rng.random() < 0.92 else "")
            if cells[-1] == str(value):
                places[value] = len(lines) + 1, at, name, when[:4]
        between = rng.choice([mark, "  ", "|"], p=[0.96, 0.02, 0.02])
        # With spaces, a blank and a surplus value make what no reader could tell from a whole row.
        lines.append((mark if "" in cells and len(cells) > len(header) else between).join(cells))
    return "\n".join(lines) + "\n", places


def named(text, numbers):
    """Whether a text has one of these numbers, alone or within a run."""
    spans = [range(int(a), int(b or a) + 1) for a, b in re.findall(r"(\d+)(?: to (\d+))?", text)]
    return any(number in span for number in numbers for span in spans)


def test_every_number_is_used_or_accounted_for(tmp_path):
    path, read, refusals = tmp_path / "a.csv", 0, []
    for seed in plain.seeds(400):
        text, places = generated(np.random.default_rng(seed))
        path.write_text(text)
        try:
            stock = bc.read_stock(path)
        except bc.InputError as error:
            refusals.append(str(error))
            continue
        read, kept = read + 1, set(stock.to_frame().to_numpy().ravel())
        for value, (row, at, name, year) in places.items():
            told = [
                note
                for note in stock.notes
                if (name and name in note)
                or (not name and f"column {chr(65 + at)} " in note and named(note, [row]))
                or ("rows" in note and "column" not in note and named(note, [row]))
                or (year.isdigit() and named(note, [int(year)]))
            ]
            assert value in kept or told, (seed, value, text, stock.notes)
    assert read > 100
    where = r"rows? \d|20\d\d|whole catch|has no (whole year.s )?catch|at least 2 years"
    where += "|no header|not clear which"
    assert [text for text in refusals if not re.search(where, text)] == []


@pytest.mark.parametrize("kind", ["text", "workbook"])
def test_a_mangled_file_of_any_layout_is_read_or_refused(tmp_path, kind):
    pattern = "*.xlsx" if kind == "workbook" else "*.[ct][sx][vt]"
    samples = [path.read_bytes() for path in sorted((plain.FIXTURES / "cases").glob(pattern))]
    scraps = [
        *b'",;\n\t .-e019'.decode(),
        "NA",
        "...",
        "1e999",
        "2001-13-45",
        "Q5",
        "Total",
        "year",
        "\0",
        "é",
        "timeI",
        ",,,",
        "[2001]",
        "month",
        "S",
        "²",
    ]
    path, read = tmp_path / "a.csv", 0
    for seed in plain.seeds(300 if kind == "text" else 40):
        rng = np.random.default_rng(seed)
        content = samples[rng.integers(len(samples))]
        for _ in range(rng.integers(1, 4)):
            at = int(len(content) * rng.random() ** 3)
            content = (
                content[:at]
                + scraps[rng.integers(len(scraps))].encode()
                + content[at + rng.integers(9) :]
            )
        path.write_bytes(content)
        for reader in (bc.read_stocks, bc.indicators.read_lengths):
            try:
                read += len(reader(path)) > 0
            except bc.InputError:
                pass
            except Exception as error:
                raise AssertionError(f"seed {seed}: {content[:300]}") from error
    assert read > 20 or kind == "workbook"
