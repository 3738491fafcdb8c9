"""From a list of terms to draws: rejection, NUTS, integration and maximum likelihood."""

from bayes_cmo._runtime.lazy import lazy_exports
from bayes_cmo.engines._ages import AgeProblem, DelayProblem
from bayes_cmo.engines._arrays import Drawn, Replayed
from bayes_cmo.engines._convergence import Convergence
from bayes_cmo.engines._coordinates import Coordinates
from bayes_cmo.engines._either import layout_of, one_step_residuals, prior_layers
from bayes_cmo.engines._histories import FREE_START, histories, updates
from bayes_cmo.engines._importance import Accuracy
from bayes_cmo.engines._integration import INTEGRATED, integrals, integration, obstacle, unconverged
from bayes_cmo.engines._layout import prior_data
from bayes_cmo.engines._marginal import marginal_likelihood
from bayes_cmo.engines._maximum_likelihood import MaximumLikelihood
from bayes_cmo.engines._minimise import minimise_each
from bayes_cmo.engines._nuts import convergence_findings, nuts, watched
from bayes_cmo.engines._observed import (
    completed,
    observations,
    observed_groups,
    predictions,
    with_prior_draws,
)
from bayes_cmo.engines._pairs import Stage, run_stage
from bayes_cmo.engines._posterior import FEW_DRAWS, Posterior
from bayes_cmo.engines._problem import Problem
from bayes_cmo.engines._rejection import draw, nothing_viable
from bayes_cmo.engines._weighting import weighting

# These load PyMC or nutpie.
__getattr__ = lazy_exports(
    __name__,
    Effort="_nutpie",
    sample="_nutpie",
    Stated="_forms",
    observed="_forms",
    sampling_form="_forms",
)
