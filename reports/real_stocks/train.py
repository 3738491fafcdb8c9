"""Make the shipped calibration and priors, and those of each fold, which never see its species."""

import zlib
from functools import cache

import numpy as np

from bayes_cmo.learned.calibration import _learned, _train
from bayes_cmo.learned.calibration._examples import Examples
from bayes_cmo.learned.calibration._simulated import simulated_stocks
from bayes_cmo.learned.calibration._table import known_stocks
from bayes_cmo.learned.fishery import _priors
from bayes_cmo.learned.fishery._train import PLAIN, train_priors
from bayes_cmo.learned.status import _train as status
from bayes_cmo.learned.status._model import StatusModel, load_model
from bayes_cmo.learned.status._train import folds, training_series
from reports.common import WORK
from reports.real_stocks.cases import both_tables, table

FOLDS = 5
CREDIT = (
    "RAM Legacy Stock Assessment Database v4.495 (Ricard et al. 2012); assessments and surveys "
    "by ICES, NOAA Fisheries, DFO, ICCAT, SEDAR, the Pacific Fishery Management Council and SPC"
)


@cache
def fold_of():
    """Each species' fold."""
    species = table()["species"].unique()
    others = {name: zlib.crc32(name.encode()) % FOLDS for name in both_tables()["species"].unique()}
    return others | {
        name: k for k, (_, held) in enumerate(folds(species, FOLDS, 1)) for name in species[held]
    }


def model_for(species):
    """The file of a calibration, and of the priors from catch, that never saw this species."""
    return WORK / f"fold-{fold_of()[species]}.npz"


def networks():
    if not (path := WORK / "networks.npz").is_file():
        rng = np.random.default_rng(0)
        _train.pretrain(Examples.of(simulated_stocks(50_000, rng), [0], rng), 0).save(path)
    return load_model(path)


def main():
    WORK.mkdir(exist_ok=True)
    base, known, series = networks(), known_stocks(both_tables())[0], training_series(table())[0]
    examples = Examples.of(known, _train.CUTS, np.random.default_rng(0))
    whole = _train.train(known, examples, base, 0)
    StatusModel(whole.arrays, {**whole.about, "credit": CREDIT}).save(_learned.SHIPPED)
    _priors.SHIPPED.write_text(train_priors(known, PLAIN, 0).to_csv(), encoding="utf-8")
    for k in range(FOLDS):
        seen = {name for name, fold in fold_of().items() if fold != k}
        chosen = examples[examples.about["species"].isin(seen).to_numpy()]
        stocks = [one for one in known if one.species in seen]
        own, priors = _train.train(stocks, chosen, base, 0), train_priors(stocks, PLAIN, 0)
        if not (path := WORK / f"status-{k}.npz").is_file():
            status.train([one for one in series if one.species in seen], 0).save(path)
        arrays = {**load_model(path).arrays, **own.arrays}
        StatusModel(arrays, {**own.about, "fishery": priors.to_csv()}).save(WORK / f"fold-{k}.npz")


if __name__ == "__main__":
    main()
