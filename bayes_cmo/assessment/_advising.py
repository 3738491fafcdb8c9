"""An assessment's advice, by the rule that was asked for."""

from bayes_cmo._runtime.journal import Condition
from bayes_cmo.advice import (
    DEFAULT_REVISION,
    Advice,
    DefaultRule,
    beliefs,
    ices_advice,
    level_of,
)
from bayes_cmo.assessment._options import Options
from bayes_cmo.results import Fit

#: The percentile of the draw-by-draw rule.
PERCENTILE = 20


def by_rule(fit: Fit, options: Options) -> Advice:
    """The advice from the leading fit."""
    stock, interim, seed = fit.stock, options.interim_catch, options.seed
    if options.rule == "ices":
        return ices_advice(fit, interim_catch=interim, seed=seed)
    if options.rule == "draw-by-draw":
        return ices_advice(
            fit, percentile=PERCENTILE, each_draw=True, interim_catch=interim, seed=seed
        )
    return DefaultRule(
        stock=stock,
        managed=options.managed(stock),
        level=lambda since: level_of(fit.model, since, seed),
        informed=bool(beliefs(fit.model)),
        interim=() if interim is None else (interim,),
        q_drift=stock.info.get("q_drift") if options.q_drift is None else options.q_drift,
    ).advice()


def advice_conditions(options: Options) -> list[Condition]:
    """What decides the advice besides the fits."""
    if options.rule not in (None, "default"):
        return []
    return [Condition("the default advice", DEFAULT_REVISION, ours=True, formerly="1")]
