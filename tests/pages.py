"""A rendered page's text and tables, as a reader sees them."""

import html
import re

import pandas as pd


def text_of(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", "", markup.replace("<sub>", "_"))).split())


def section(page, start, end="<h2"):
    """What follows the element with the id `start`."""
    return page.split(f'id="{start}"', 1)[1].split(">", 1)[1].split(end, 1)[0]


def table_in(markup):
    """The first table, with its first column as the index."""
    table = re.search(r"<table.*?</table>", markup, re.S)[0]
    rows = [
        [text_of(cell) for cell in re.findall(r"<t[dh]\b[^>]*>(.*?)</t[dh]>", row, re.S)]
        for row in re.findall(r"<tr.*?</tr>", table, re.S)
    ]
    header = rows.pop(0) if "<thead" in table else range(len(rows[0]))
    return pd.DataFrame(rows, columns=header).set_index(header[0])


def numbers(text):
    """Each number, with a percentage as a share."""
    found = re.findall(r"([-+]?\d[\d,]*\.?\d*)(%?)", text)
    return [float(value.replace(",", "")) / (100 if percent else 1) for value, percent in found]
