"""The models that were fitted in R to five sets of records, as arguments of `standardise`."""

import itertools

import numpy as np
import pandas as pd

from bayes_cmo.datasets._download import r_object
from reports.common import beside_data


def _read(name):
    path = beside_data("records", name)
    return pd.read_csv(path) if name.endswith(".csv") else r_object(path)


def _lingcod():
    rows = _read("catch_nwfsc_combo.rda").query("Depth_m <= 450")
    area = pd.cut(rows["Latitude_dd"], [30, 36, 42, 50]).astype(str)
    return rows.assign(z=np.log(rows["Depth_m"] / 150), area=area)


def _pcod(family, terms="depth_scaled + depth_scaled2", grid=False):
    how = {"catch": "density", "terms": terms, "family": family}
    return _read("pcod.rda"), how | {"grid": _read("qcs_grid.rda") if grid else None}


def _tows(family, catch="total_catch_wt_kg", more=""):
    terms = f"area + z + I(z^2) + (1|Vessel){more}"
    return _lingcod(), {"catch": catch, "effort": "Area_swept_ha", "terms": terms, "family": family}


def _zander(terms, grid=False):
    rows = _read("zander.csv").query("Gear == 'Gillnet'")
    cells = pd.DataFrame(
        itertools.product(rows["Station"].unique(), range(1, 13)), columns=["Station", "Mon"]
    )
    return rows, {
        "catch": "Catch",
        "effort": "Effort",
        "terms": terms,
        "grid": cells if grid else None,
    }


def _mexico(vessel):
    return _read("mexico.csv"), {"terms": f"C(month) + log(days){vessel}"}


def _sps(vessel):
    terms = f"{vessel} + C(Month) + C(Zone) + C(DayNight)"
    return _read("sps.rda"), {"catch": "catch_kg", "effort": "Effort", "terms": terms}


MODELS = {
    "pcod_delta_lognormal": lambda: _pcod("delta-lognormal", grid=True),
    "pcod_delta_gamma": lambda: _pcod("delta-gamma", grid=True),
    "pcod_tweedie": lambda: _pcod("tweedie"),
    "pcod_tweedie_gam": lambda: _pcod("tweedie", "s(log(depth), k=10) + s(X, Y, k=50)"),
    "lingcod_tweedie_vessel": lambda: _tows("tweedie"),
    "lingcod_negbin_vessel_yeararea": lambda: _tows(
        "negative-binomial", "total_catch_numbers", " + (1|year:area)"
    ),
    "lingcod_delta_lognormal_vessel": lambda: _tows("delta-lognormal"),
    "zander_lognormal": lambda: _zander("C(Mon) + C(Station)"),
    "zander_year_x_area": lambda: _zander("year * C(Station) + C(Mon)", grid=True),
    "mexico_no_vessel": lambda: _mexico(""),
    "mexico_vessel_random": lambda: _mexico(" + (1|vessel)"),
    "mexico_vessel_fixed": lambda: _mexico(" + C(vessel)"),
    "sps_lognormal": lambda: _sps("C(Vessel)"),
    "sps_vessel_random": lambda: _sps("(1|Vessel)"),
}


def gaps(name, fit):
    """The largest relative differences from R's index, and from its SEs if it gave any."""
    theirs = pd.read_csv(
        beside_data("../reference/cpue_indices.csv"), index_col=["model", "year"]
    ).loc[name]
    assert fit.index.index.equals(theirs.index)
    return (fit.index["index"] / theirs["index"] - 1).abs().max(), (
        fit.index["se"] / theirs["se_log"] - 1
    ).abs().max()
