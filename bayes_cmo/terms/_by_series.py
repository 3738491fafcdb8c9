"""Settings that are one prior for every index, or a mapping from an index's name to its own."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from bayes_cmo._runtime.errors import InputError, listing
from bayes_cmo.distributions import Fixed, Prior, PriorLike, Uniform

type BySeries = Prior | Mapping[str, Prior]


def series_setting(given: PriorLike, default: Prior, check: Callable[[Any], Prior]) -> BySeries:
    """The setting with each value checked, and None as the default."""
    if isinstance(given, Mapping):
        return {str(name): default if one is None else check(one) for name, one in given.items()}
    return default if given is None else check(given)


def each_series[T](
    name: str | None, setting: T | Mapping[str, T], series: Collection[str], default: T
) -> dict[str, T]:
    """Each series' value. Given the setting's `name`, a value for any other series is an error."""
    if not isinstance(setting, Mapping):
        return dict.fromkeys(series, setting)
    if name and (unknown := [own for own in setting if own not in series]):
        raise InputError(
            f"{name} has a prior for {listing(unknown)}, but the series are "
            f"{listing(series) or 'none'}."
        )
    return {own: setting.get(own, default) for own in series}


def all_free(priors: Collection[Prior]) -> list[Prior]:
    """The priors, where if some vary, each fixed one is a range too narrow to tell from it."""
    if all(isinstance(prior, Fixed) for prior in priors):
        return list(priors)
    return [
        Uniform(p.value - 1e-10, p.value + 1e-10) if isinstance(p, Fixed) else p for p in priors
    ]


def left_after_cut(setting: Any, series: Collection[str]) -> Any:
    """The setting without the series that a peel has lost."""
    if not isinstance(setting, Mapping):
        return setting
    return {name: value for name, value in setting.items() if name in series}
