"""Scenarios by estimators by replicates."""

import json
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError, choice, listing, warn, whole
from bayes_cmo._runtime.files import write_csv
from bayes_cmo._runtime.journal import Condition, Journal
from bayes_cmo._runtime.records import Record, encode
from bayes_cmo._runtime.runner import run_tasks
from bayes_cmo.data import Stock
from bayes_cmo.distributions import Fixed
from bayes_cmo.models import (
    DBSRA,
    OCOM,
    AgeStructuredModel,
    Calibrated,
    CatchMSY,
    FisheryModel,
    Model,
    ProductionModel,
    conditions_of,
)
from bayes_cmo.simulation import _estimates
from bayes_cmo.simulation._operating_model import OperatingModel

MODELS: dict[str, type[Model]] = {
    m.__name__: m
    for m in (DBSRA, OCOM, AgeStructuredModel, Calibrated, CatchMSY, FisheryModel, ProductionModel)
}


@dataclass(frozen=True)
class Scenario(Record):
    """A truth and how noisily it is observed. `labels` become columns of the results."""

    labels: Mapping[str, Any]
    operating_model: OperatingModel
    cv_catch: float = 0.0
    cv_cpue: float = 0.2

    def simulate(self, seed: np.random.Generator) -> tuple[Stock, dict[str, float]]:
        """One data set and its truth."""
        return self.operating_model.simulate(
            cv_catch=self.cv_catch, cv_cpue=self.cv_cpue, seed=seed
        )


@dataclass(frozen=True)
class Estimator(Record):
    """A model to fit to each data set. `labels` become columns of the results.

    Parameters
    ----------
    model
        A class of model, such as `ProductionModel`, or its name.
    settings, options
        The arguments of the model, and of its ``fit``. Priors made from a catch history are made
        again from each data set. Production models with ``engine="integrate"`` that differ only
        in `r` share one integration.
    only
        Labels that a scenario must have for this estimator to be used on it.
    """

    labels: Mapping[str, Any]
    model: type[Model] | str
    settings: Mapping[str, Any] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    only: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        name = choice("model", getattr(self.model, "__name__", self.model), MODELS)
        object.__setattr__(self, "model", name)
        if "seed" in self.options:
            raise InputError("A study gives each fit its own seed; set the study's instead.")


def estimator_conditions(estimator: Estimator) -> list[Condition]:
    """What decides an estimator's results besides its settings."""
    return conditions_of(str(estimator.model), estimator.settings.get("calibration"))


@dataclass(frozen=True)
class Study:
    """A design. A data set depends only on `seed`, its scenario's labels and its replicate."""

    scenarios: Sequence[Scenario]
    estimators: Sequence[Estimator]
    replicates: int = 100
    seed: int = 0

    def __post_init__(self) -> None:
        whole("replicates", self.replicates, most=10**6 // max(1, len(self.scenarios)))
        whole("seed", self.seed, least=0)
        names = [label_text(scenario.labels) for scenario in self.scenarios]
        if not names or len(set(names)) < len(names):
            raise InputError("A study needs one or more scenarios, each with its own labels.")
        for scenario in self.scenarios:
            own = [estimator.labels for estimator in self._estimators(scenario)]
            if not own or len(set(map(label_text, own))) < len(own):
                raise InputError(
                    f"{scenario.labels} needs one or more estimators, each with its own labels."
                )
            results = {"replicate", "true_msy", "true_b_k", "true_b_bmsy", *_estimates.COLUMNS}
            by_estimator = set().union(*own)
            if clash := (set(scenario.labels) & by_estimator) | (
                results & {*scenario.labels, *by_estimator}
            ):
                raise InputError(
                    f"The label {listing(clash)} is already the name of another column."
                )

    def _estimators(self, scenario: Scenario) -> list[Estimator]:
        return [
            e
            for e in self.estimators
            if all(scenario.labels.get(k) == v for k, v in e.only.items())
        ]

    def data(self, scenario: Scenario, replicate: int) -> tuple[Stock, dict[str, float]]:
        """One of the study's data sets, and its truth."""
        return scenario.simulate(_generator(self.seed, replicate, scenario.labels))

    def run(
        self,
        out: str | PathLike[str] | None = None,
        *,
        workers: int | None = None,
        scheduler: Any = None,
        progress: bool = True,
        overwrite: bool = False,
    ) -> pd.DataFrame:
        """Fit every estimator to every data set. The numbers do not depend on how work is split.

        Parameters
        ----------
        out
            A folder to save to as the study goes, and then to hold ``results.csv``. Running again
            resumes it, unless anything that decides its results differs.
        workers, scheduler
            How many local processes to use, by default one a core; or a Dask client or address.
        overwrite
            Start afresh, whatever `out` holds.

        Returns
        -------
        DataFrame
            A row a fit: the labels and ``replicate``; the mean ``msy``, ``b_k`` and ``b_bmsy``,
            each with its ``true_`` value and 95% interval (``_low``, ``_high``); the mean ``r``,
            ``K`` and ``p``; the means' ``relative_error``; and whether it ``failed``, with the
            ``reason``.
        """
        design = {"scenarios": list(self.scenarios), "estimators": list(self.estimators)}
        design |= {"replicates": self.replicates, "seed": self.seed}
        cells = [(s, self._estimators(s)) for s in self.scenarios]
        tasks = {
            f"{at}/{replicate}": (*cell, replicate, self.seed)
            for at, cell in enumerate(cells)
            for replicate in range(1, self.replicates + 1)
        }
        conditions = [own for one in self.estimators for own in estimator_conditions(one)]
        journal = (
            None
            if out is None
            else Journal(Path(out), design, conditions=conditions, overwrite=overwrite)
        )
        done = run_tasks(
            _replicate,
            tasks,
            journal=journal,
            description="Data sets",
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
        table = pd.DataFrame(
            {**scenario.labels, **estimator.labels, "replicate": replicate}
            | dict(
                zip(("true_msy", "true_b_k", "true_b_bmsy", *_estimates.COLUMNS), row, strict=True)
            )
            for (scenario, estimators, replicate, _), rows in (
                (tasks[key], rows) for key, rows in done.items()
            )
            for estimator, row in zip(estimators, rows, strict=True)
        )
        if failed := int(table["failed"].sum()):
            warn(
                f"{failed:,} of {len(table):,} fits failed, the first thus: "
                f"{table['reason'][table['failed']].iloc[0]}"
            )
        if journal is not None and not journal.closed:
            write_csv(journal.folder / "results.csv", table)
        return table


def label_text(labels: Mapping[str, Any]) -> str:
    """Labels as text that does not depend on their order."""
    return json.dumps(encode(dict(sorted(labels.items()))))


def _generator(seed: int, replicate: int, *labels: Mapping[str, Any]) -> np.random.Generator:
    return np.random.default_rng(
        [seed, replicate, *(zlib.crc32(label_text(one).encode()) for one in labels)]
    )


def _replicate(
    scenario: Scenario, estimators: list[Estimator], replicate: int, seed: int
) -> list[list]:
    """Simulate one data set and fit every estimator to it. A failure is a result."""
    try:
        stock, truth = scenario.simulate(_generator(seed, replicate, scenario.labels))
    except InputError as error:
        return [[np.nan] * 3 + _estimates.failure(error)] * len(estimators)
    groups: list[list[int]] = []
    for at, estimator in enumerate(estimators):
        twins = (group for group in groups if _can_share(estimators[group[0]], estimator))
        group = next(twins, None)
        if group is None:
            groups.append([at])
        else:
            group.append(at)
    rows: dict[int, list] = {}
    for group in groups:
        first = estimators[group[0]]
        rng = _generator(seed, replicate, scenario.labels, first.labels)
        try:
            model = _estimates.build(MODELS[str(first.model)], stock, first.settings)
            if _integrated(first) and not isinstance(model.priors["r"], Fixed):
                priors = [model.priors["r"], *(estimators[at].settings["r"] for at in group[1:])]
                found = _estimates.integrated(
                    model, priors, first.options.get("tolerance", 0.002), rng
                )
            else:
                found = [
                    _estimates.fitted(model.fit(**first.options, seed=int(rng.integers(2**32))))
                ]
        except (InputError, ArithmeticError, RuntimeError, np.linalg.LinAlgError) as error:
            found = [_estimates.failure(error)] * len(group)
        rows.update(zip(group, found, strict=True))
    return [
        [truth["msy"], truth["b_k"], truth["b_bmsy"], *rows[at]] for at in range(len(estimators))
    ]


def _integrated(estimator: Estimator) -> bool:
    """Whether the estimator is a deterministic integration, which needs no whole fit."""
    settings = estimator.settings
    plain = not settings.get("process_error") and settings.get("F_MSY") is None
    return (
        plain
        and estimator.model == "ProductionModel"
        and estimator.options.get("engine") == "integrate"
    )


def _can_share(one: Estimator, other: Estimator) -> bool:
    return (
        one.model == other.model == "ProductionModel"
        and _integrated(one)
        and one.options == other.options
        and all(_estimates.reweightable(e.settings.get("r")) for e in (one, other))
        and {**one.settings, "r": None} == {**other.settings, "r": None}
    )
