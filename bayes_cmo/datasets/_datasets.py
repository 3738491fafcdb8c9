"""The public datasets, as stocks."""

import re
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from bayes_cmo._runtime.errors import AssessmentWarning, choice
from bayes_cmo._runtime.files import write_csv
from bayes_cmo.data import Stock, Stocks
from bayes_cmo.data.reading import read_lengths, read_stock, read_stocks
from bayes_cmo.datasets._download import SOURCES, cache_folder, fetch, r_object


def _simulated() -> Stock:
    stock = read_stock(Path(__file__).with_name("simulated.csv"), stock="simulated stock")
    note = "These data are simulated, with r = 0.35, K = 10,000 t and MSY = 875 t."
    return stock.replace(info={"M": 0.2, "simulated": True}, notes=[note])


def _polacheck(name: str, unit: str, path: Path) -> Stock:
    data = r_object(path)[name]
    index = pd.Series(data["obsI"], pd.Index(data["timeI"], name="year"))
    return Stock(data["timeC"], data["obsC"], index, name=name, unit=unit)


def _haddon(name: str, path: Path) -> Stock:
    data = r_object(path)
    if name != "invert":
        return read_stock(data, stock=name).replace(unit="t")
    info = {"resilience": str(data["glb"]["resilience"][0])}
    return read_stock(data["fish"], stock=name).replace(unit="t", info=info)


def _cowcod(path: Path) -> Stock:
    return read_stock(r_object(path), stock="cowcod").replace(unit="t")


def _snapper(path: Path) -> pd.DataFrame:
    """The file has proportions, in classes named by their tops, and each year's effective size."""
    data = r_object(path)
    sampled = data["obs_per_year"] > 0
    counts = data["LFprop"].to_numpy().T * data["obs_per_year"][sampled]
    years = pd.Index(data["years"][sampled].astype(int), name="year")
    return pd.DataFrame(counts, pd.Index(data["lbins"] - 0.5, name="length"), years)


def _iccat(name: str, code: str, path: Path) -> Stock:
    data = r_object(path)[code]
    return read_stock(data["catch"], index=data["cpue"], se=data["se"], stock=name).replace(
        unit="t"
    )


def _blue_shark(catch: Path, index: Path) -> Stock:
    stock = read_stock(catch, index=index, columns={"catch": "GAM"}, stock="blue shark")
    return stock.replace(unit="t")


def _iotc(path: Path) -> pd.DataFrame:
    # Parsing this R file takes over half a minute, so the result is kept.
    kept = cache_folder() / f"iotc-catch-{SOURCES['iotc/SCI.rda'].sha256[:12]}.csv"
    if not kept.is_file():
        table = _parse_iotc(path)
        try:
            kept.parent.mkdir(parents=True, exist_ok=True)
            write_csv(kept, table)
        except OSError:
            return table
    return pd.read_csv(kept)


def _parse_iotc(path: Path) -> pd.DataFrame:
    table = r_object(path)
    columns = {"YEAR": "year", "SPECIES_CODE": "species", "FLEET_CODE": "fleet"}
    columns |= {"FISHING_GROUND_CODE": "area", "CATCH": "catch"}
    table = table[list(columns)].rename(columns=columns).astype({"year": np.int64, "catch": float})
    keys = ["year", "species", "fleet", "area"]
    return table.groupby(keys, as_index=False, observed=True, dropna=False)["catch"].sum()


def _sessf(catch: Path, mortality: Path) -> Stocks:
    stocks = read_stocks(catch, settings=mortality)
    return Stocks({name: stock.replace(unit="t") for name, stock in stocks.items()})


def _ices_with_settings(catch: Path, settings: Path) -> Stocks:
    """Every stock, including the three that the settings do not list."""
    listed = read_stocks(catch, settings=settings)
    return Stocks({name: listed.get(name, stock) for name, stock in read_stocks(catch).items()})


_ICES = "ices/O_ICES&BS_Catch_7.csv"

#: Each dataset's loader, and the files that it takes.
_DATASETS: dict[str, tuple[Callable[..., Any], tuple[str, ...]]] = {
    "simulated": (_simulated, ()),
    "albacore": (partial(_polacheck, "albacore", "kt"), ("polacheck/pol.rda",)),
    "hake": (partial(_polacheck, "hake", "kt"), ("polacheck/pol.rda",)),
    "lobster": (partial(_polacheck, "lobster", "t"), ("polacheck/pol.rda",)),
    "invert": (partial(_haddon, "invert"), ("haddon/invert.rda",)),
    "abdat": (partial(_haddon, "abdat"), ("haddon/abdat.RData",)),
    "dataspm": (partial(_haddon, "dataspm"), ("haddon/dataspm.RData",)),
    "cowcod": (_cowcod, ("age/cowcod.rda",)),
    "bigeye": (partial(_iccat, "bigeye", "bet"), ("iccat/iccat.rdata",)),
    "swordfish": (partial(_iccat, "swordfish", "swos"), ("iccat/iccat.rdata",)),
    "white-marlin": (partial(_iccat, "white marlin", "whm"), ("iccat/iccat.rdata",)),
    "blue-marlin": (partial(_iccat, "blue marlin", "bum"), ("iccat/iccat.rdata",)),
    "blue-shark": (_blue_shark, ("iotc/CatchBSH_IOTC.csv", "iotc/cpueBSH_IOTC.csv")),
    "iotc-catch": (_iotc, ("iotc/SCI.rda",)),
    "sessf": (_sessf, ("sessf/catchData.txt", "sessf/sessM.txt")),
    "ices": (read_stocks, (_ICES,)),
    "ices-cmsy": (
        _ices_with_settings,
        (_ICES, "ices/O_ICES&BS_ID_8.csv"),
    ),
    "ices-catch-msy": (read_stocks, ("ices/ICESct2.csv",)),
    "snapper-lengths": (_snapper, ("age/snapper_example_data.rda",)),
    "zander-records": (pd.read_csv, ("records/zander.csv",)),
    "lengths": (read_lengths, ("lengths/LFreq_MultiYr.csv",)),
}


def names() -> list[str]:
    """The names that `load` takes."""
    return list(_DATASETS)


def _resolve(name: str) -> str:
    """A dataset's name, given that or the name of a file that it is read from."""
    if name not in _DATASETS:
        for dataset, (_, files) in _DATASETS.items():
            path_names = {n for f in map(PurePosixPath, files) for n in (str(f), f.name, f.stem)}
            if name in path_names and sum(own == files for _, own in _DATASETS.values()) == 1:
                return dataset
    return choice("The dataset", name, _DATASETS)


def credit(name: str) -> str:
    """Whom to credit for a dataset."""
    credits = dict.fromkeys(SOURCES[file].credit for file in _DATASETS[_resolve(name)][1])
    return "; ".join(credits) or "Simulated by bayes-cmo"


def load(name: str) -> Any:
    """A dataset: a `Stock`, except as follows. Its credit is in each stock's ``info["credit"]``.

    ``sessf`` (with M), ``ices``, ``ices-cmsy`` (the same with CMSY's settings applied) and
    ``ices-catch-msy`` are mappings from name to stock. ``iotc-catch`` is a DataFrame of tonnes by
    year, species, fleet and area; ``zander-records`` one of catch and effort by month; and
    ``snapper-lengths`` and the simulated ``lengths`` are counts by length and year. Each has its
    credit in `attrs`. ``simulated`` needs no download.
    """
    loader, files = _DATASETS[_resolve(name)]
    paths = [fetch(file) for file in files]
    with warnings.catch_warnings():
        # How these known files are read stays in each stock's notes.
        warnings.simplefilter("ignore", AssessmentWarning)
        data = loader(*paths)

    def credited(stock: Stock) -> Stock:
        notes = [
            note
            for note in stock.notes
            if not re.search("columns not used|The settings (do not|name)", note)
        ]
        return stock.replace(info={**stock.info, "credit": credit(name)}, notes=notes)

    if isinstance(data, pd.DataFrame):
        data.attrs["credit"] = credit(name)
        return data
    if isinstance(data, Stock):
        return credited(data)
    return Stocks({own: credited(stock) for own, stock in data.items()}, data.failures)
