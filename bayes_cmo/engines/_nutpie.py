"""NUTS through nutpie, with one compilation for each structure of model."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import nutpie
import pyarrow
from nutpie.compile_pymc import CompiledPyMCModel

from bayes_cmo._runtime.threads import cores, serial_blas
from bayes_cmo._runtime.types import Array
from bayes_cmo.engines import _compiled_density as _cache
from bayes_cmo.engines import _native

#: Builds a PyMC model from arrays. Its graph may depend on the kind of model and on the arrays'
#: names and ranks, but not on their values. It is only called if that graph was never compiled.
type Builder = Callable[[Mapping[str, Array]], Any]

_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
    "logp": "lp",
}
_FEW_DIMENSIONS = 10
#: From this many dimensions on, nutpie 0.16 takes ten to a hundred times as long to fit a low-rank
#: mass matrix as it does just below.
SLOW_LOW_RANK = 128


@dataclass(frozen=True)
class Effort:
    """How hard the sampler works. Of each `thin` draws after tuning, one is kept."""

    tune: int
    target_accept: float
    thin: int
    max_depth: int
    low_rank: bool


def sample(
    build: Builder,
    kind: str,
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
    function, numbers, integers = _prepare(build, kind, data, starts, outputs)
    where = _native.addresses(function, numbers, integers)
    function(points[0].copy(), numbers, integers)  # any error is clearer here than in nutpie
    sizes = [int(np.prod(shape)) for shape in outputs.values()]
    # With few dimensions even a weak correlation is estimated well enough to use.
    cutoff = 1.1 if points.shape[1] <= _FEW_DIMENSIONS else 2.0
    metric = {"adaptation": "low_rank", "mass_matrix_eigval_cutoff": cutoff}
    seeds = np.random.SeedSequence(seed).generate_state(len(points))

    def chain(start: Array, own_seed: int) -> Any:
        # One sampler a chain, since nutpie does not say which chain it wants a start for.
        target = CompiledPyMCModel(
            compiled_logp_func=_native.log_density,
            compiled_expand_func=_native.keep_position,
            initial_point_func=lambda _: start.copy(),
            user_data=where,
            _n_dim=len(start),
            n_expanded=len(start),
            shape_info=(["values"], None, [start.shape]),
            _shapes={"values": start.shape},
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
            maxdepth=effort.max_depth,
            progress_bar=False,
            save_warmup=False,
            return_raw_trace=True,
            blocking=False,
            **(metric if effort.low_rank else {}),
        )

    with serial_blas():
        traces = _wait_for([partial(chain, *pair) for pair in zip(points, seeds, strict=True)])

    def column(table: Any, name: str) -> Array:
        values = pyarrow.array(table.column(name))[effort.tune :]
        flat = values.flatten() if name == "values" else values
        return flat.to_numpy(zero_copy_only=False).reshape(draws, effort.thin, -1)

    positions = np.concatenate([column(table, "values")[:, -1] for [table], _ in traces])
    values = _native.recorded(positions, where, sum(sizes))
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


def density(
    build: Builder,
    kind: str,
    data: Mapping[str, Array],
    starts: Mapping[str, Array],
    outputs: Mapping[str, tuple[int, ...]],
) -> Callable[[Array], tuple[float, Array]]:
    """What `sample` explores: the log density and its gradient, at an unconstrained point."""
    function, numbers, integers = _prepare(build, kind, data, starts, outputs)

    def at(point: Array) -> tuple[float, Array]:
        found = function(point, numbers, integers)
        return found[0], found[1 : 1 + len(point)]

    return at


def _wait_for(launchers: list[Callable[[], Any]]) -> list[Any]:
    """Run the samplers, as many at a time as there are cores, and stop them all on an interrupt."""
    running: list[Any] = []
    traces: list[Any] = []
    try:
        while len(traces) < len(launchers):
            while len(running) < min(len(launchers), len(traces) + cores()):
                running.append(launchers[len(running)]())
            traces.append(running[len(traces)].wait().get_arrow_trace())
    except BaseException as error:
        for sampler in running[len(traces) :]:
            with contextlib.suppress(BaseException):  # it may have ended, or panic in its turn
                sampler.cancel()
        if type(error).__name__ == "PanicException":  # from Rust, and no Exception
            raise RuntimeError(f"The sampler crashed: {error}") from error
        raise
    return traces


def _prepare(
    build: Builder,
    kind: str,
    data: Mapping[str, Array],
    starts: Mapping[str, Array],
    outputs: Mapping[str, tuple[int, ...]],
) -> tuple[Any, Array, Array]:
    """The compiled density, and the two vectors that carry this problem's data to it."""

    def graph() -> Any:
        import pytensor

        from bayes_cmo.engines._graph import flat_density

        with pytensor.config.change_flags(floatX="float64"):
            return flat_density(build(data), data, list(starts), list(outputs))

    ranks = [(name, array.ndim, array.dtype.kind) for name, array in data.items()]
    structure = repr((kind, ranks, list(starts), list(outputs)))
    pieces = [start[0] for start in starts.values()] + list(data.values())
    homes = ["x"] * len(starts) + [array.dtype.kind for array in data.values()]
    ends, header = {"x": 0, "f": 0, "i": 3 * len(pieces)}, []
    for piece, home in zip(pieces, homes, strict=True):
        header += [ends[home], ends[home] + piece.size, len(piece) if piece.ndim else 1]
        ends[home] += piece.size
    numbers = [array.ravel() for array in data.values() if array.dtype.kind == "f"]
    integers = [array.ravel() for array in data.values() if array.dtype.kind == "i"]
    return (
        _cache.compiled(structure, graph),
        np.concatenate(numbers),
        np.concatenate([header, *integers], dtype=np.int32),
    )
