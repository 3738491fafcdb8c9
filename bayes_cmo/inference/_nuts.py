"""NUTS through nutpie, with one compilation for each structure of model."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import nutpie
import pyarrow
import pymc as pm
import pytensor.tensor as pt
from nutpie.compile_pymc import CompiledPyMCModel
from pymc.pytensorf import rewrite_pregrad
from pytensor.graph import graph_replace

from bayes_cmo._threads import cores, serial_blas
from bayes_cmo._types import Array
from bayes_cmo.inference import _native

#: Builds a model from arrays. Its graph may depend on their names and ranks, but not their values.
type Builder = Callable[[Mapping[str, Array]], pm.Model]

_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
    "logp": "lp",
}
_compiled: dict[Hashable, Any] = {}


@dataclass(frozen=True)
class Effort:
    """How hard the sampler works. Of each `thin` draws after tuning, one is kept."""

    tune: int
    target_accept: float
    thin: int = 1


def sample(
    build: Builder,
    data: Mapping[str, Array],
    starts: Mapping[str, Array],
    outputs: Mapping[str, tuple[int, ...]],
    *,
    draws: int,
    effort: Effort,
    seed: int,
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Draws of `outputs` and the sampler's statistics, each by chain and draw.

    `starts` holds each free variable's unconstrained starting value, with a row for each chain.
    `outputs` names the model's variables to record, with their shapes. `draws` is for each chain.
    """
    points = np.column_stack([start.reshape(len(start), -1) for start in starts.values()])
    function, numbers, integers = _prepare(build, data, starts, outputs)
    function(points[0].copy(), numbers, integers)
    sizes = [int(np.prod(shape)) for shape in outputs.values()]
    seeds = np.random.SeedSequence(seed).generate_state(len(points))

    def chain(start: Array, own_seed: int) -> Any:
        # One sampler a chain, since nutpie does not say which chain it wants a start for.
        target = CompiledPyMCModel(
            compiled_logp_func=_native.log_density,
            compiled_expand_func=_native.record,
            initial_point_func=lambda _: start.copy(),
            user_data=_native.addresses(function, numbers, integers),
            _n_dim=len(start),
            n_expanded=sum(sizes),
            shape_info=(["values"], None, [(sum(sizes),)]),
            _shapes={"values": (sum(sizes),)},
            dims={},
            _coords={},
            shared_data={},
            shared_var_keys={},
            logp_func=None,
            expand_func=None,
        )
        return nutpie.sample(
            target,
            draws=draws * effort.thin,
            tune=effort.tune,
            chains=1,
            seed=int(own_seed),
            target_accept=effort.target_accept,
            adaptation="low_rank",
            progress_bar=False,
            save_warmup=False,
            return_raw_trace=True,
            blocking=False,
        )

    with serial_blas():
        traces = _wait_for([partial(chain, *pair) for pair in zip(points, seeds, strict=True)])

    def column(table: Any, name: str) -> Array:
        values = pyarrow.array(table.column(name))[effort.tune :]
        flat = values.flatten() if name == "values" else values
        return flat.to_numpy(zero_copy_only=False).reshape(draws, effort.thin, -1)

    values = np.stack([column(table, "values")[:, -1] for [table], _ in traces])
    parts = np.split(values, np.cumsum(sizes)[:-1], axis=-1)
    statistics = {
        ours: np.stack([column(table, theirs)[..., 0] for _, [table] in traces])
        for theirs, ours in _STATISTICS.items()
    }
    # A kept draw answers for the divergences of those that thinning skipped.
    every = {"divergent_share": statistics["diverging"].mean(axis=-1)}
    every["diverging"] = every["divergent_share"] > 0
    return (
        {
            n: a.reshape(len(points), draws, *outputs[n])
            for n, a in zip(outputs, parts, strict=True)
        },
        {name: kept[..., -1] for name, kept in statistics.items()} | every,
    )


def _wait_for(launchers: list[Callable[[], Any]]) -> list[Any]:
    """Run the samplers, as many at a time as there are cores, and stop them all on an interrupt."""
    running: list[Any] = []
    traces: list[Any] = []
    try:
        while len(traces) < len(launchers):
            while len(running) < min(len(launchers), len(traces) + cores()):
                running.append(launchers[len(running)]())
            traces.append(running[len(traces)].wait().get_arrow_trace())
    except BaseException:
        for sampler in running[len(traces) + 1 :]:
            sampler.cancel()
        raise
    return traces


def _prepare(
    build: Builder,
    data: Mapping[str, Array],
    starts: Mapping[str, Array],
    outputs: Mapping[str, tuple[int, ...]],
) -> tuple[Any, Array, Array]:
    """The compiled density, and the two vectors that carry this problem's data to it."""
    ranks = tuple((name, array.ndim, array.dtype.kind) for name, array in data.items())
    key = (build, ranks, tuple(starts), tuple(outputs))
    if key not in _compiled:
        _compiled[key] = _compile(build(data), data, list(starts), list(outputs))
    pieces = [start[0] for start in starts.values()] + list(data.values())
    homes = ["x"] * len(starts) + [array.dtype.kind for array in data.values()]
    ends, header = {"x": 0, "f": 0, "i": 3 * len(pieces)}, []
    for piece, home in zip(pieces, homes, strict=True):
        header += [ends[home], ends[home] + piece.size, len(piece) if piece.ndim else 1]
        ends[home] += piece.size
    numbers = [array.ravel() for array in data.values() if array.dtype.kind == "f"]
    integers = [array.ravel() for array in data.values() if array.dtype.kind == "i"]
    return (
        _compiled[key],
        np.concatenate(numbers),
        np.concatenate([header, *integers], dtype=np.int32),
    )


def _compile(
    model: pm.Model, data: Mapping[str, Array], free: list[str], outputs: list[str]
) -> Any:
    """Compile the log density as a function of three flat vectors.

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
    return pm.compile([position, numbers, integers], [result], mode="NUMBA").vm.jit_fn
