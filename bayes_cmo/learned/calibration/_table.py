"""A table of assessed stocks, as what training takes."""

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import InputError
from bayes_cmo._runtime.types import Array
from bayes_cmo.biology import r_from_facts
from bayes_cmo.distributions import log_moments
from bayes_cmo.learned.calibration._examples import Known
from bayes_cmo.learned.status import training_series

#: The columns that may give F/F_MSY.
PRESSURE = ("f_fmsy", "u_umsy")
#: An index with fewer values is not used.
_LEAST_VALUES = 5


def known_stocks(table: pd.DataFrame) -> tuple[list[Known], dict[str, str]]:
    """The usable stocks, and what was cut or left out of the others."""
    series, notes = training_series(table)
    table = table.rename(columns=lambda name: str(name).strip().lower())
    by_stock, found = {str(name): rows for name, rows in table.groupby("stock")}, []
    names = ["cpue", "survey", *(name for name in table if name.startswith("index"))]
    for one in series:
        rows = by_stock[one.stock].astype({"year": int}).set_index("year").loc[one.year]
        M, MSY = (pd.Series(_column(rows, name)).median() for name in ("m", "msy"))
        facts = [{"M": M}] * bool(M > 0)
        facts += [{"resilience": text} for text in rows.get("resilience", pd.Series()).dropna()[:1]]
        indices = np.column_stack([_column(rows, name) for name in names])
        enough = np.isfinite(indices).sum(axis=0) >= _LEAST_VALUES
        errors = np.column_stack([_column(rows, f"se_{name}") for name in names])
        region = rows.get("region", pd.Series()).dropna()
        biomass, pressure = _column(rows, "biomass"), np.fmax(*(_column(rows, n) for n in PRESSURE))
        found.append(
            Known(
                one.stock,
                one.species,
                one.catch,
                one.b_bmsy,
                pressure,
                MSY,
                [log_moments(r_from_facts(own)) for own in facts],
                biomass if np.isfinite(biomass).sum() >= 10 else None,
                indices[:, enough] if enough.any() else None,
                errors[:, enough] if enough.any() else None,
                str(region.iloc[0]) if len(region) else "",
            )
        )
    return found, notes


def _column(rows: pd.DataFrame, name: str) -> Array:
    """An optional column, with NaN wherever it is not positive."""
    try:
        values = rows[name].to_numpy(float) if name in rows else np.full(len(rows), np.nan)
    except (ValueError, TypeError) as error:
        raise InputError(f"In the training table, {name} must be numbers ({error}).") from None
    return np.where(values > 0, values, np.nan)
