"""The two PyMC forms of a model, built from the same pieces.

The stated form reads like the papers and can be drawn forward. The sampling form is the same
distribution arranged for NUTS (see `_coordinates`); everything in it that depends on the stock or
on a prior is `pm.Data`, so one compilation serves them all.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_cmo._types import Array, Tensor
from bayes_cmo.dynamics import reference_points
from bayes_cmo.dynamics._ops import InverseK, Production, Trajectory
from bayes_cmo.models import _likelihood
from bayes_cmo.models._coordinates import Coordinates
from bayes_cmo.models._likelihood import Data
from bayes_cmo.models._problem import Problem, dependence, process_sds, soft_penalty
from bayes_cmo.priors import Fixed
from bayes_cmo.priors._pymc import data_variable, logp, stated_variable
from bayes_cmo.priors._unconstrained import constrain, packed
from bayes_cmo.results._layers import Sample


def stated_form(problem: Problem, start: Sample) -> pm.Model:
    """The model as written. `start` is one viable draw, for samplers to begin from."""
    data = {n: pt.as_tensor(a) for n, a in Coordinates(problem, np.empty(0)).data.items()}
    priors, likelihood = problem.priors, problem.likelihood

    def parameter(name: str) -> Tensor:
        prior = (problem.parameters | dict(priors))[name]
        if isinstance(prior, Fixed):
            return pm.Deterministic(name, pt.constant(prior.value, dtype="float64"))
        return stated_variable(name, prior)

    with pm.Model(coords=_coords(problem)) as model:
        p, initial_b_k = parameter("p"), _start(parameter, data)
        if problem.r_given_p is None:
            r = parameter("r")
        else:
            a, b, s = problem.r_given_p[:3]
            r = pm.LogNormal("r", a + b * pt.log1p(p), s)
        catch = _catch(data)
        shock = _shocks(parameter, data)
        dynamics = (r, p, initial_b_k, catch, shock, problem.final_weights, data["dynamics"])
        if "K" in priors:
            K = parameter("K")
            b_k, final_b_k, _, _ = Trajectory()(1 / K, *dynamics)
            pm.Deterministic("final_b_k", final_b_k)
            if "final_b_k" in priors:
                pm.Potential("ends_in_range", logp(final_b_k, packed([priors["final_b_k"]])))
        else:
            u = InverseK()(parameter("final_b_k"), *dynamics, data["bracket"])
            K = pm.Deterministic("K", 1 / u)
            b_k = Trajectory()(u, *dynamics)[0]
        _stock(r, K, p, b_k, catch, data)

        if likelihood is not None and likelihood.series:
            q = stated_variable("q", likelihood.smooth_q, dims="series")
            sigma = data.get("sigma_fixed")
            if sigma is None:
                sigma = stated_variable("sigma", likelihood.sigma, dims="series")
            expected = pt.log(q[data["index_series"]] * K * b_k[data["index_position"]])
            sd = pt.sqrt(_likelihood.variances(sigma, data))
            observed = {"observed": likelihood.data["index_log"], "dims": "observation"}
            if likelihood.degrees is None:
                pm.Normal("log_index", expected, sd, **observed)
            else:
                pm.StudentT("log_index", likelihood.degrees, mu=expected, sigma=sd, **observed)
        _evidence(b_k, K, catch, data)

    values: dict[str, Any] = {name: array[..., 0] for name, array in start.values.items()}
    if problem.start_levels is not None:
        values["start_level"] = np.abs(problem.start_levels - values["initial_b_k"]).argmin() + 0.5
    if "process_sd" in priors:
        sds = process_sds(values["process_sd"], problem.noisy_years)
        values["innovation"] = start.by_year["process_deviation"][:, 0] / sds
    if problem.catch_sd:
        ratio = (start.by_year["catch"][:, 0] + 1e-300) / (problem.stock.catch + 1e-300)
        values["catch_error"] = np.log(ratio) / problem.catch_sd
    for variable in model.free_RVs:
        model.set_initval(variable, values[variable.name])
    return model


def sampling_form(arrays: Mapping[str, Array], coords: Mapping[str, Any] | None = None) -> pm.Model:
    """The model arranged for NUTS, from the arrays of `Coordinates.data`."""
    with pm.Model(coords=coords) as model:
        data = {name: pm.Data(name, array) for name, array in arrays.items()}

        def parameter(name: str) -> Tensor:
            if f"{name}_fixed" in data:
                return pm.Deterministic(name, data[f"{name}_fixed"])
            return data_variable(name, *(data[f"{name}_{n}"] for n in ("prior", "lower", "scale")))

        r, p, initial_b_k = parameter("r"), parameter("p"), _start(parameter, data)
        if "r_given_p" in data:
            pm.Potential("r_and_p", dependence(r, p, data["r_given_p"], pt))
        catch = _catch(data)
        if "centred" in data:
            K = parameter("K")
            b_k, shock = _states(r, K, p, initial_b_k, catch, parameter("process_sd"), data)
            final_b_k = b_k[data["final_position"]]
            if "final_weights" in data:
                # K is log-uniform so far. This factor makes final B/K, given the rest, flat.
                inputs = (r, p, initial_b_k, catch, shock, data["final_weights"], data["dynamics"])
                slope = Trajectory()(1 / K, *inputs)[2]
                width = pt.log(data["bracket"][1] / data["bracket"][0])
                pm.Potential("jacobian", pt.log(pt.abs(slope) / K * width))
        else:
            shock = _shocks(parameter, data)
            weights = data.get("level_weights", np.empty(0))
            dynamics = (r, p, initial_b_k, catch, shock, weights, data["dynamics"])
            if "level_weights" in data:
                K, b_k, level = _solved(parameter, dynamics, data)
            else:
                K = parameter("K")
                b_k = Trajectory()(1 / K, *dynamics)[0]
            stated = "level_weights" in data and (
                "stated_final_b_k" in data or "level_fixed" in data
            )
            final_b_k = level if stated else b_k[data["final_position"]]
        pm.Deterministic("final_b_k", final_b_k)
        if "stated_final_b_k" in data:
            pm.Potential("final_b_k_log_prior", logp(final_b_k, data["stated_final_b_k"]))
        _stock(r, K, p, b_k, catch, data)

        if "index_log" in data:
            residual = data["index_log"] - pt.log(K * b_k[data["index_position"]])
            pm.Potential("index_log_likelihood", _index_likelihood(residual, parameter, data))
        _evidence(b_k, K, catch, data)
    return model


def started_sampling_form(coordinates: Coordinates, starts: Mapping[str, Array]) -> pm.Model:
    """The sampling form with labelled years and a viable starting point, for users."""
    data = coordinates.data
    model = sampling_form(data, _coords(coordinates.problem))
    for variable in model.free_RVs:
        name, value = variable.name, starts[variable.name][0]
        if name in coordinates.free:
            value = constrain(value, data[f"{name}_lower"], data[f"{name}_scale"])
        model.set_initval(variable, value)
    return model


def _solved(parameter: Any, dynamics: tuple, data: Data) -> tuple[Tensor, Tensor, Tensor]:
    """K and the trajectory, from the level's position in the interval that K can reach."""
    if "level_fixed" in data:
        level = parameter("level")
    else:
        high = pt.minimum(Trajectory()(data["bracket"][0], *dynamics)[1], data["level_range"][1])
        low = pt.maximum(Trajectory()(data["bracket"][1], *dynamics)[1], data["level_range"][0])
        level = low + (high - low) * parameter("position")
        pm.Potential("reachable_width", pt.log(pt.maximum(high - low, 0)))
    u = InverseK()(level, *dynamics, data["bracket"])
    K = pm.Deterministic("K", 1 / u)
    b_k, _, slope, _ = Trajectory()(u, *dynamics)
    if "stated_K" in data:
        pm.Potential("K_log_prior", logp(K, data["stated_K"]))
        pm.Potential("jacobian", -pt.log(-slope * u**2))  # |dK / d level|
    return K, b_k, level


def _states(
    r: Tensor, K: Tensor, p: Tensor, start: Tensor, catch: Tensor, process_sd: Tensor, data: Data
) -> tuple[Tensor, Tensor]:
    """B/K and its shocks, with log B/K as the parameters so that no loop is needed.

    The first and last years have little data of their own, so they keep their innovations.
    """
    sd = process_sds(process_sd, data["noisy_years"])
    first, last = sd[0] * pm.Normal("first_innovation"), sd[-1] * pm.Normal("last_innovation")
    log_b_k = pm.Flat("log_b_k", shape=(catch.shape[0] - 1,))
    b_k = pt.exp(pt.concatenate([[pt.log(start) + first], log_b_k]))
    expected = b_k + r * Production()(b_k, p, data["dynamics"])[0] - catch / K
    deviation = log_b_k - pt.log(expected[:-1])
    pm.Potential("process", _likelihood.error_density(deviation, sd[1:-1] ** 2, {}, pt).sum())
    noise = pt.concatenate([[first], deviation, [last]])
    pm.Deterministic("process_deviation", noise, dims=_dims("year"))
    return pt.concatenate([b_k, expected[-1:] * pt.exp(last)]), pt.exp(noise)


def _index_likelihood(residual: Tensor, parameter: Any, data: Data) -> Tensor:
    if "precision_shape" in data:
        return _likelihood.without_q_and_sigma(residual, data, pt)
    sigma = parameter("sigma")
    if "q_prior" not in data:
        return _likelihood.without_q(residual, sigma, data, pt)
    # q trades off against K, so it is measured from its best fit, in standard errors.
    variance = _likelihood.variances(sigma, data)
    mean, precision = _likelihood.centre(residual, variance, data)
    log_q = mean + pm.Flat("q_score", shape=data["series_size"].shape) / pt.sqrt(precision)
    q = pm.Deterministic("q", pt.exp(log_q), dims=_dims("series"))
    pm.Potential("q_log_prior", logp(q, data["q_prior"]) + log_q - 0.5 * pt.log(precision))
    error = residual - log_q[data["index_series"]]
    return _likelihood.error_density(error, variance, data, pt).sum()


def _start(parameter: Any, data: Data) -> Tensor:
    if "start_levels" not in data:
        return parameter("initial_b_k")
    levels = data["start_levels"]
    chosen = pt.clip(pt.floor(parameter("start_level")).astype("int64"), 0, levels.shape[0] - 1)
    return pm.Deterministic("initial_b_k", levels[chosen])


def _catch(data: Data) -> Tensor:
    reported = data["reported_catch"]
    if "catch_sd" not in data:
        return reported
    error = pm.Normal("catch_error", shape=reported.shape)
    return pm.Deterministic("catch", reported * pt.exp(data["catch_sd"] * error))


def _shocks(parameter: Any, data: Data) -> Tensor:
    if "noisy_years" not in data:
        return pt.ones_like(data["lower_b_k"])
    sd = process_sds(parameter("process_sd"), data["noisy_years"])
    noise = sd * pm.Normal("innovation", shape=data["noisy_years"].shape)
    return pt.exp(pm.Deterministic("process_deviation", noise, dims=_dims("year")))


def _stock(r: Tensor, K: Tensor, p: Tensor, b_k: Tensor, catch: Tensor, data: Data) -> None:
    """Name what a fit reports, and rule out impossible trajectories."""
    points = {n: pm.Deterministic(n, v) for n, v in reference_points(r, K, p, pt).items()}
    pm.Deterministic("b_k", b_k, dims=_dims("year"))
    biomass = pm.Deterministic("biomass", b_k * K, dims=_dims("year"))
    pm.Deterministic("b_bmsy", biomass / points["B_MSY"], dims=_dims("year"))
    f = pt.concatenate([catch, [np.nan]]) / biomass
    pm.Deterministic("f_fmsy", f / points["F_MSY"], dims=_dims("year"))
    inside = (b_k > data["lower_b_k"]) & (b_k <= data["upper_b_k"])
    viable = (inside & (biomass >= data["least_biomass"])).all()
    pm.Potential("viable", pt.switch(viable, 0.0, -np.inf))
    if "log_soft_bounds" in data:
        pm.Potential("soft_bounds", soft_penalty(pt.log(b_k), data["log_soft_bounds"], pt))


def _evidence(b_k: Tensor, K: Tensor, catch: Tensor, data: Data) -> None:
    if "evidence_log" in data:
        expected = _likelihood.expected_evidence(b_k, K, catch, data, pt)
        pm.Normal("log_evidence", expected, data["evidence_sd"], observed=data["evidence_log"])


def _dims(name: str) -> str | None:
    """Labels are for users; the engine's copy of the model serves stocks of any length."""
    return name if name in pm.modelcontext(None).coords else None


def _coords(problem: Problem) -> dict[str, Any]:
    coords: dict[str, Any] = {"year": np.append(problem.stock.year, problem.stock.year[-1] + 1)}
    if problem.likelihood is not None and problem.likelihood.series:
        observations = np.arange(len(problem.likelihood.data["index_log"]))
        coords |= {"series": problem.likelihood.series, "observation": observations}
    return coords
