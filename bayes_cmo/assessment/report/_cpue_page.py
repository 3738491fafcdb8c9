"""The page of a standardised index."""

import numpy as np
import pandas as pd

from bayes_cmo import plots
from bayes_cmo.assessment.report._figures import drawing, image, single
from bayes_cmo.assessment.report._page import templates
from bayes_cmo.cpue import CPUEFit
from bayes_cmo.results import figure


def _change(values: pd.Series) -> str:
    """From the first three years to the last three, or from fewer if there are under six."""
    logs = np.log(values.dropna())
    count = min(3, len(logs) // 2)
    ratio = np.exp(logs.iloc[-count:].mean() - logs.iloc[:count].mean())
    if abs(ratio - 1) < 0.05:
        return "hardly changed"
    return (
        f"rose {ratio:.1f}-fold"
        if ratio >= 2
        else f"{'rose' if ratio > 1 else 'fell'} by {abs(ratio - 1):.0%}"
    )


def headline(fit: CPUEFit) -> str:
    """What the index did, what the raw rate did, and which term moved it most."""
    years = fit.index.dropna().index
    text = (
        f"From around {years[0]} to around {years[-1]}, the index "
        f"{_change(fit.index['index'])}. The raw catch rate {_change(fit.by_year['raw'])}."
    )
    sizes = fit.influence.map(np.log).abs().mean()
    return text + (f" The term that matters most is {sizes.idxmax()}." if len(sizes) else "")


def cpue_page(fit: CPUEFit, name: str, families: pd.DataFrame | None = None) -> str:
    """The figures of one fit, and of any comparison of families."""
    below = 0.1 + 0.22 * -(-fit.steps.shape[1] // 2)
    with drawing():
        explained = [
            single(
                plots.cpue_steps,
                fit,
                below=below,
                caption="The index as each term is added. Where a line leaves the one "
                "before, that term matters.",
            ),
            single(
                plots.cpue_influence,
                fit,
                below=below,
                caption="Above 1, that year's fishing favoured high catches in this "
                "respect, and the index is lowered for it.",
            ),
        ][: 2 * (fit.steps.shape[1] > 1)]
        checks = [
            image(
                plots.cpue_residuals(fit),
                "If the family suits the catches, the points follow the grey lines.",
            ),
            single(
                plots.cpue_zeros,
                fit,
                caption="A sudden change in the share of zeros often means a change in "
                "what is recorded.",
            ),
        ]
        if families is not None:
            caption = "Each family's predictions of records that it had not seen. Zero is the best."
            checks.append(single(plots.cpue_families, families, caption=caption, left=1.7))
        index = single(
            plots.cpue_index,
            fit,
            below=0.3,
            caption="The index with its 90% range, and the mean of catch over effort.",
        )
    table = fit.summary().map(lambda value: "" if pd.isna(value) else figure(value))
    table["records"], table["zeros"] = (
        fit.by_year["records"].map("{:,}".format),
        fit.by_year["zeros"].map("{:.0%}".format),
    )
    content = {"name": name, "fit": fit, "headline": headline(fit), "index": index, "table": table}
    content |= {"explained": explained, "checks": checks, "credit": ""}
    return (
        templates()
        .get_template("cpue.html")
        .render(content, parameters=fit.parameters.map(figure).to_frame())
    )
