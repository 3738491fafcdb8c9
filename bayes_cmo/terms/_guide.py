"""A Gaussian sketch of a state-space model, which the terms draw for the integrating engine.

The engine only uses it to aim. Importance weights from the exact model correct for whatever it
gets wrong or leaves out, so a poor sketch costs time and never changes the answer.
"""

from dataclasses import dataclass, field
from enum import IntEnum

from bayes_cmo._runtime.types import Array


class Role(IntEnum):
    """What a yearly deviation is added to the log of."""

    BIOMASS = 0
    PRODUCTIVITY = 1
    CATCH = 2


@dataclass(frozen=True)
class Driver:
    """Deviations d[t] = keep[t] d[t-1] + sd[t] e[t], where e is the scope's noise of this name.

    `keep` and `sd` broadcast to year by draw.
    """

    noise: str
    role: Role
    sd: Array
    keep: Array | float = 0.0


@dataclass(frozen=True)
class Sighting:
    """Normal observations of log B/K, observation by draw.

    Each is in the year at `position`, when the share `time` of it had passed. Those of an index
    are also off by an unknown log q for each `series`, with a normal prior or, at a precision of
    zero, a flat one.
    """

    position: Array
    log_b_k: Array
    variance: Array
    time: Array | float = 0.0
    series: Array | None = None
    q_mean: Array | None = None
    q_precision: Array | None = None


@dataclass
class Guide:
    """All the drivers and sightings, and the catch in the year after the last."""

    drivers: list[Driver] = field(default_factory=list)
    sightings: list[Sighting] = field(default_factory=list)
    interim_catch: float = 0.0
