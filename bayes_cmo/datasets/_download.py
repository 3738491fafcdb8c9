"""Public data files: where they are, who owns them, and fetching them."""

import os
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

from bayes_cmo._runtime.errors import InputError

HOST = "https://raw.githubusercontent.com/"
#: The seconds between one try at a download and the next.
_WAITS = (0.5, 2.0)


class DatasetUnavailableError(InputError, OSError):
    """A public data file could not be found or downloaded, or is not the file expected."""


class Source(NamedTuple):
    """A file's path on `HOST`, at a fixed commit, with its checksum and its owners."""

    path: str
    sha256: str
    credit: str


SOURCES = {
    "sessf/catchData.txt": Source(
        "cfree14/datalimited2/152a352899585951ff09b52d26181f22d3e09dda/data-raw/catchData.txt",
        "f90fa0baf727dcea7a6421c0756edcb08116d493e873bd4dcb51b967cffc9215",
        "Zhou et al. 2018; CSIRO and AFMA",
    ),
    "sessf/sessM.txt": Source(
        "cfree14/datalimited2/152a352899585951ff09b52d26181f22d3e09dda/data-raw/sessM.txt",
        "18d8ecfbfd109dfbee22f54d86bc8d808c09c6d07dda5cf116013cabd19a3dec",
        "Zhou et al. 2018; CSIRO and AFMA",
    ),
    "ices/O_ICES&BS_Catch_7.csv": Source(
        "cfree14/datalimited2/152a352899585951ff09b52d26181f22d3e09dda/"
        "data-raw/O_ICES%26BS_Catch_7.csv",
        "6dfaeedd96675a8cae2830a13e63d327baea024c4fa4b08c5debf9f6f5c5a232",
        "ICES; compiled by Froese et al.",
    ),
    "ices/O_ICES&BS_ID_8.csv": Source(
        "cfree14/datalimited2/152a352899585951ff09b52d26181f22d3e09dda/"
        "data-raw/O_ICES%26BS_ID_8.csv",
        "34fa59e5507d5849f5e12f5610615b5e9b43f6e907e47c88b78c684ff58e8cd4",
        "ICES; compiled by Froese et al.",
    ),
    "ices/ICESct2.csv": Source(
        "gakulab/Upside-prefecture/0da543b8177d1be0abd5ab64e572cf1bcbb0bf48/"
        "Other/Catch-MSY/ICESct2.csv",
        "3a5cd3ac8a06443c27523e60adb5345c3ee5a205d9466fcd56362f631e9a264b",
        "ICES; Martell and Froese 2013",
    ),
    "haddon/invert.rda": Source(
        "haddonm/datalowSA/b55687943b647adff4cac875397ad553b5652fbc/data/invert.rda",
        "1f228e13e0f6903fc5458c1365d6d3caef0a120f0ce85d736e9a9810f55de279",
        "M. Haddon, datalowSA",
    ),
    "haddon/abdat.RData": Source(
        "haddonm/MQMF/f171966258b9dd8d6cdfcc150930cdb45d23cf65/data/abdat.RData",
        "e834f391f492043cacc461b22e034171654e378ebcc296b9ec4bff267194304d",
        "M. Haddon, MQMF",
    ),
    "haddon/dataspm.RData": Source(
        "haddonm/MQMF/f171966258b9dd8d6cdfcc150930cdb45d23cf65/data/dataspm.RData",
        "d4d16a9a7f4cd900f262078aede163509aa61b174435f5daa4ed64d48a8c19d3",
        "M. Haddon, MQMF",
    ),
    "age/cowcod.rda": Source(
        "cran/fishmethods/cb5c9ac846820a632c16df9a7645bf6578ece6fb/data/cowcod.rda",
        "7f34d8a76ca7431cf17cbbca689ce54d36094ed4b00bdd4eee00786382a1434e",
        "G. Nelson, fishmethods",
    ),
    "records/zander.csv": Source(
        "fishsizeproject/CPUEcourse/0be4852d102f11a744e8dd986bc8089618663b2c/zander.csv",
        "0fa4616d18f3759134a4b4a488b0cc2c40a6ff7e5a4924a9b1a74be37054115a",
        "compiled by C. Smith and A. Audzijonyte",
    ),
    "age/snapper_example_data.rda": Source(
        "merrillrudd/LIME/a627425aae25aa7fecf896ddb7e8f6a4d4db6d02/data/snapper_example_data.rda",
        "bce226673b4409fb49844e1da87a91a2599008e63fa4ce18ecce1387105c8017",
        "Conservation International; M. Rudd, LIME",
    ),
    "polacheck/pol.rda": Source(
        "DTUAqua/spict/0c750002a4f85362ef903108256cf59b72c94250/spict/data/pol.rda",
        "f7f8819648d2b2a6a99980b73619fd5f327e1b584df03a86e66ba3bbd4b3e6e3",
        "Polacheck, Hilborn and Punt 1993",
    ),
    "iccat/iccat.rdata": Source(
        "jabbamodel/JABBA/838eb5cf5a991e05fc045e81e2a46016587abda0/data/iccat.rdata",
        "df71ff846b046d6a1d1ceb838050ba0c92dc912819faa4bcd43fc3cf8825bc7d",
        "ICCAT; compiled by Winker et al.",
    ),
    "iotc/SCI.rda": Source(
        "iotc-secretariat/iotc-reference-datasets-nc/00ed7bf6d3b1f2b30ac2db6052f971399929fe12/"
        "data/SCI.rda",
        "f915b31a0b35db19c5ebc0153be7001b4a4452f417ef57733d65866f4acef39e",
        "IOTC Secretariat, July 2023",
    ),
    "iotc/CatchBSH_IOTC.csv": Source(
        "Henning-Winker/JABBAbeta/3691d4cb7b1923d03e82864ccf26ea6d2547c9cc/"
        "Examples/BSH_IOTC/CatchBSH_IOTC.csv",
        "6c679ff3b3bbd2f66f0c18ed35e0c1691770e1504e41c373e77d00e3468f25e6",
        "IOTC WPEB 2017",
    ),
    "iotc/cpueBSH_IOTC.csv": Source(
        "Henning-Winker/JABBAbeta/3691d4cb7b1923d03e82864ccf26ea6d2547c9cc/"
        "Examples/BSH_IOTC/cpueBSH_IOTC.csv",
        "256e5832b0104f10cfa09a7073b96945c7ed0c241d018ebbf99c45d7f9c7fd77",
        "IOTC WPEB 2017",
    ),
    "lengths/LFreq_MultiYr.csv": Source(
        "AdrianHordyk/LBSPR/45db8de5f00507f1ee5bd39ed56b23ce508457e8/inst/LFreq_MultiYr.csv",
        "68714f98a232cbb5b179068569571f0ad3c079d37d648ad0bda4d4ae8ae5ee66",
        "A. Hordyk, LBSPR",
    ),
    "species/FishBase.rda": Source(
        "James-Thorson-NOAA/FishLife/54c42400ba3ab2694c7d5aa828b1d59695e6b5ed/data/FishBase.rda",
        "dc0922749d1050d6a1e1f962dd825591f02d1af550858d3c3c75d1e61699b946",
        "Thorson et al. 2017, FishLife; from FishBase",
    ),
}


def cache_folder() -> Path:
    """Where downloads are kept."""
    import pooch

    return Path(os.environ.get("BAYES_CMO_CACHE") or pooch.os_cache("bayes_cmo"))


def fetch(file: str) -> Path:
    """The checked local copy of one of `SOURCES`, from `BAYES_CMO_DATA` or else the cache."""
    import pooch

    source = SOURCES[file]
    if folder := os.environ.get("BAYES_CMO_DATA"):
        path = Path(folder, file)
        if not path.is_file():
            raise DatasetUnavailableError(
                f"BAYES_CMO_DATA is set, but {path} does not exist. Save {HOST}{source.path} "
                "there, or unset BAYES_CMO_DATA to have it downloaded."
            )
        if pooch.file_hash(str(path)) != source.sha256:
            raise DatasetUnavailableError(
                f"{path} fails its checksum, so it is not the published file. Replace it with "
                f"{HOST}{source.path}, or read your own version with read_stock."
            )
        return path
    cache = cache_folder() / file
    if cache.is_file() and pooch.file_hash(str(cache)) == source.sha256:
        return cache
    try:
        cache.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache.parent).close()
    except OSError as error:
        raise DatasetUnavailableError(
            f"Cannot write to the download cache, {cache_folder()} ({error.strerror}). Set "
            "BAYES_CMO_CACHE to a folder that you can write to."
        ) from error
    for wait in (*_WAITS, None):
        try:
            downloader = pooch.HTTPDownloader(timeout=30)
            pooch.retrieve(
                HOST + source.path, source.sha256, cache.name, cache.parent, downloader=downloader
            )
            break
        except (ValueError, OSError) as error:
            if wait is None:
                raise _unavailable(file, error) from error
            time.sleep(wait)
    return cache


def _unavailable(file: str, error: Exception) -> DatasetUnavailableError:
    if not isinstance(error, OSError):
        return DatasetUnavailableError(
            f"The download of {file} fails its checksum, so it was discarded. Try again, or from "
            "another network: a proxy may be changing it."
        )
    return DatasetUnavailableError(
        f"Could not download {file} in {len(_WAITS) + 1} tries ({type(error).__name__}). If you "
        f"are offline, fetch {HOST}{SOURCES[file].path} elsewhere, save it as {file} inside a "
        "folder, and set BAYES_CMO_DATA to that folder."
    )


def r_object(path: Path) -> Any:
    """The one object in an R data file."""
    import rdata

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="rdata")  # about R classes that it reads as plain
        (content,) = rdata.read_rda(path).values()
    return content
