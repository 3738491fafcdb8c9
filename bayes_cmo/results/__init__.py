"""What a model returns: `Fit`, with its findings, summaries, comparison and file format."""

from bayes_cmo.results._derived import DERIVED, QUANTITIES, Groups, with_status
from bayes_cmo.results._file import Recipe
from bayes_cmo.results._findings import Finding, caution, failure, failures, repeat_failures
from bayes_cmo.results._fit import (
    BUILDERS,
    Fit,
    answer_layer,
    base_model,
    compare,
    figure,
    groups_of,
    has_more_than_catch,
    inherited,
    labelled,
    load,
    memo,
    refittable,
    stored_draws,
)
from bayes_cmo.results._layers import Sample, by_chain, describe, layer, scalars, table
