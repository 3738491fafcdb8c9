"""Everything that is learned, from one table into one file."""

from os import PathLike

import pandas as pd

from bayes_cmo.learned.calibration import known_stocks, train_on
from bayes_cmo.learned.fishery import load_priors, train_priors
from bayes_cmo.learned.status import StatusModel, load_model, train_status_model


def train_calibration(
    table: pd.DataFrame, path: str | PathLike[str], *, credit: str = "", seed: int = 0
) -> None:
    """Train `FisheryModel`'s priors, `Calibrated` and `priors.b_k_from_catch` on your own stocks.

    It needs the ``train`` extra, and writes one file that serves all three. The fishery model's
    priors start from the shipped ones, and move as far as your stocks can show.

    Parameters
    ----------
    table
        The columns ``stock, species, year, catch, b_bmsy``, and if possible ``f_fmsy`` and
        ``msy``: a quantity with too few species keeps what was shipped, with a warning. ``m``,
        ``resilience``, ``biomass`` and ``region`` help. So do indices: ``cpue``, ``survey`` and any
        ``index_NAME``, each with its SEs in a column such as ``se_survey``.
    """
    train_status_model(table, path, credit=credit, seed=seed)
    known, status = known_stocks(table)[0], load_model(path)
    own, priors = train_on(known, seed), train_priors(known, load_priors().numbers, seed)
    about = {**status.about, "calibration": own.about["settings"], "fishery": priors.to_csv()}
    StatusModel({**status.arrays, **own.arrays}, about).save(path)
