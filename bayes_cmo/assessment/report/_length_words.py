"""What was read from a file of lengths, and what they say."""

import pandas as pd

from bayes_cmo._runtime.errors import runs
from bayes_cmo.assessment._outcome import Outcome
from bayes_cmo.assessment.report._ranges import Range
from bayes_cmo.results import figure


def lengths_table(counts: pd.DataFrame) -> pd.DataFrame:
    """The number of fish and their mean length in each year, as text."""
    fish = counts.sum()
    means = counts.mul(counts.index.to_numpy(float), axis=0).sum() / fish
    return pd.DataFrame({"fish": fish.map("{:,.0f}".format), "mean length": means.map(figure)})


def lengths_say(assessment: Outcome) -> str:
    """What the lengths say by themselves, and that they are not in the answer."""
    view = assessment._lengths
    assert view is not None
    apart = "The lengths are not in this answer, since on assessed stocks they did not improve it."
    if view.spr is None:
        return f"{apart} LIME could not fit them."
    middle, low, high = Range.of(view.spr)
    when = " to ".join(dict.fromkeys(map(str, view.years)))
    verdict = "heavy" if high < 0.3 else "light" if low > 0.4 else "neither clearly heavy nor light"
    return (
        f"{apart} By themselves, in LIME, they put the spawning potential ratio in {when} "
        f"at {middle:.0%} "
        f"({low:.0%} to {high:.0%}), so that fishing was {verdict}. Such estimates have often "
        "been far too gloomy."
    )


def lengths_read(counts: pd.DataFrame) -> str:
    """What a file of lengths was taken to hold."""
    table = lengths_table(counts)
    last = table.index[-1]
    dated = all(str(label).isdigit() and int(label) > len(table) for label in table.index)
    when = f"from {runs(map(int, table.index))}" if dated else f"in {len(table)} undated sample(s)"
    return (
        f"Lengths read: {counts.sum().sum():,.0f} fish {when}, in classes from "
        f"{counts.index.min():g} to {counts.index.max():g}. {last if dated else 'The last'} has "
        f"{table['fish'].iloc[-1]} fish, of mean length {table['mean length'].iloc[-1]}."
    )


def lengths_in_brief(assessment: Outcome) -> list[str]:
    """What was read, if there are lengths."""
    if assessment._lengths is None:
        return []
    counts = assessment._lengths.counts
    mean = lengths_table(counts.sum(axis=1).to_frame())["mean length"].iloc[0]
    when = " to ".join(dict.fromkeys(map(str, counts.columns[[0, -1]])))
    return [
        f"Lengths ({counts.sum().sum():,.0f} fish, {when}, mean {mean}) are beside it, not in it."
    ]
