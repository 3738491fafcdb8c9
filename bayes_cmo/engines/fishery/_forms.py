"""The fishery model's two PyMC forms."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_cmo._runtime.types import Array, Tensor
from bayes_cmo.engines._arrays import Arrays, Replayed
from bayes_cmo.engines._forms import Sampling, Stated
from bayes_cmo.engines.fishery._problem import FisheryProblem
from bayes_cmo.results import Sample

_DRIVERS = ("nominal_F_MSY", "curve_MSY", "process_sd", "usual_pressure", "effort_sd")


class FisheryStated(Stated):
    """The scope of the stated form. `start` is one draw from the posterior."""

    problem: FisheryProblem

    def __init__(self, problem: FisheryProblem, start: Sample) -> None:
        super().__init__(problem, start)
        self.starts = {n: own[..., 0] for n, own in (start.values | start.latent).items()}
        self._path = Replayed(problem, start).log_b_bmsy[:, 0]

    def path(self, name: str) -> Tensor:
        """Log B/B_MSY on the curve by year.

        Its density is given the reported catches. Drawn forward, it makes its own catches.
        """
        problem, curve = self.problem, self.problem.curve
        drivers = [self.parameter(own, problem.priors[own]) for own in _DRIVERS]

        def logp(b: Tensor, nominal: Tensor, MSY: Tensor, sd: Tensor, *_: Tensor) -> Tensor:
            return curve.log_density(self, b, curve.speed * nominal, MSY, sd)

        def random(*values: Array, rng: np.random.Generator, size: Any) -> Array:
            shape = np.broadcast_shapes(*map(np.shape, values), size or ())
            s = Arrays(int(np.prod(shape)))
            for own, value in zip(_DRIVERS, values, strict=True):
                s.sample.values[own] = np.broadcast_to(value, shape).ravel()
            return problem.simulate(s, rng)[0].T.reshape(*shape, -1)

        return pm.CustomDist(
            name,
            *drivers,
            logp=logp,
            random=random,
            support_point=lambda *_: pt.as_tensor(self._path),
            signature=f"(),(),(),(),()->({problem.years + 1})",
            dims="year",
            class_name="Path",
        )


def sampling_form(problem: FisheryProblem, starts: Mapping[str, Array] | None = None) -> pm.Model:
    """The model arranged for NUTS. A user's copy has labels, and unconstrained `starts`."""
    with pm.Model() as model:
        s = Sampling(problem, starts or {}, labelled=starts is not None)
        problem.run(s)
        if starts is not None:
            s.name_status()
            s.record("final_b_k", s.b_k[problem.size.final])
    return model
