"""A PyMC model's log density as a function of three flat vectors, whatever its data."""

from collections.abc import Mapping
from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pymc.pytensorf import rewrite_pregrad
from pytensor.graph import graph_replace
from pytensor.link.numba.dispatch import numba_funcify

from bayes_cmo._runtime.types import Array


def flat_density(
    model: pm.Model, data: Mapping[str, Array], free: list[str], outputs: list[str]
) -> Any:
    """A Numba function from (position, numbers, integers) to the density, gradient and `outputs`.

    The integers start with a header: each piece's first and last place, and its number of rows.
    """
    if set(free) != {variable.name for variable in model.free_RVs}:
        raise RuntimeError(f"Starting values for {free} do not match {model.free_RVs}.")
    position, numbers, integers = pt.dvector("x"), pt.dvector("numbers"), pt.ivector("integers")
    values = [model.rvs_to_values[model[name]] for name in free]
    homes = [position] * len(values)
    homes += [integers if array.dtype.kind == "i" else numbers for array in data.values()]
    views = {}
    for i, (piece, home) in enumerate(zip(values + [model[n] for n in data], homes, strict=True)):
        first, last, rows = integers[3 * i], integers[3 * i + 1], integers[3 * i + 2]
        view = home[first:last] if piece.ndim else home[first]
        views[piece] = view.reshape((rows, (last - first) // rows)) if piece.ndim == 2 else view

    # Replacing the variables of everything at once lets shared work be done once.
    logp = rewrite_pregrad(model.logp())
    recorded = model.replace_rvs_by_values([model[name] for name in outputs])
    parts = [logp, *pt.grad(logp, values), *recorded]
    result = graph_replace(pt.concatenate([pt.atleast_1d(p) for p in parts]), views, strict=False)
    rewritten = pm.compile([position, numbers, integers], [result], mode="NUMBA").maker.fgraph
    return numba_funcify(rewritten)
