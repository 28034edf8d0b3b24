"""Six public data sets, which belong to others and so are downloaded on request.

Only `download` uses the network. It and the two files in R's format need the optional packages
of ``allee[data]``.
"""

import hashlib
import os
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

import platformdirs

from allee._support import checks
from allee.data._sources import SOURCES, Source

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["available", "credits", "download", "folder", "load"]

_TIMEOUT = 30


def folder() -> Path:
    """Return where the files are kept: in ``ALLEE_DATA`` if that is set, else the user's cache."""
    named = os.environ.get("ALLEE_DATA")
    return Path(named).expanduser().absolute() if named else platformdirs.user_cache_path("allee")


def credits() -> dict[str, str]:
    """Return whom to credit for each data set, and its licence, by the name that `load` takes.

    Examples
    --------
    >>> list(credits())
    ['turtles', 'abalone', 'coral', 'beetles', 'sardine', 'bacteria']
    """
    return {name: source.credit for name, source in SOURCES.items()}


def available() -> bool:
    """Return whether every file is in `folder`, with the right checksum."""
    return all(map(_intact, SOURCES.values()))


def download() -> Path:
    """Fetch the files that `folder` lacks, 1.4 MB in all, and return the folder.

    A file appears only when it is whole and has the right checksum, so it is safe to try again.

    Raises
    ------
    OSError
        If a file cannot be fetched or saved, or another of its name is in the way.
    """
    for source in SOURCES.values():
        if _intact(source):
            continue
        if _path(source).exists():
            raise FileExistsError(_changed(source))
        pooch = _optional("pooch")
        try:
            fetch = pooch.HTTPDownloader(timeout=_TIMEOUT)
            pooch.retrieve(
                source.address, source.sha256, source.filename, folder(), downloader=fetch
            )
        except (OSError, ValueError) as error:  # The second is pooch's word for a wrong checksum.
            raise OSError(
                f"{source.filename} was not downloaded: {error}\nTry again, or save "
                f"{source.address} in {folder()} yourself. ALLEE_DATA can name another folder."
            ) from None
    return folder()


def load(name: str) -> "pd.DataFrame":
    """Read a data set that `download` has fetched, after verifying its checksum.

    Parameters
    ----------
    name
        One of these, given with the columns of its table.

        ``"turtles"``
            Eggs of many reptiles, incubated at constant temperatures: ``species``, ``area``,
            ``temperature`` (°C), ``males``, ``females``, ``study``.
        ``"abalone"``
            Commercial landings in California: ``year``, ``species``, ``tonnes``. The file holds
            every species of fish too, and takes some seconds to read.
        ``"coral"``
            One colony's eggs on one ``night``: the ``distance`` in metres to its nearest
            neighbour, and the percentage ``fertilised``.
        ``"beetles"``
            One generation of flour beetles: ``batch``, ``adults``, ``next_adults``. Estimated
            numbers are rounded to counts, as the authors round them.
        ``"sardine"``
            Pacific sardine: ``year``, ``spawners`` (biomass), ``recruits``.
        ``"bacteria"``
            One well of *Vibrio fischeri*: ``treatment``, the starting ``density`` in cells per
            mL, and whether it ``established`` (1 or 0).

    Returns
    -------
    pandas.DataFrame

    Raises
    ------
    OSError
        If the file is missing or has been changed.
    """
    source = SOURCES[checks.choice("name", name, tuple(SOURCES))]
    if not _path(source).exists():
        raise FileNotFoundError(
            f"{source.filename} is not in {folder()}. Fetch it with allee.data.download(), or set "
            "ALLEE_DATA to a folder that holds it."
        )
    if not _intact(source):
        raise OSError(_changed(source))
    return getattr(import_module("allee.data._tidy"), name)(_path(source))


def _path(source: Source) -> Path:
    return folder() / source.filename


def _intact(source: Source) -> bool:
    if not _path(source).is_file():
        return False
    with _path(source).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() == source.sha256


def _changed(source: Source) -> str:
    return (
        f"{_path(source)} has the wrong checksum: it is damaged, edited or another file. Move it "
        "away, then call allee.data.download()."
    )


def _optional(package: str) -> ModuleType:
    try:
        return import_module(package)
    except ModuleNotFoundError as error:
        if error.name != package:
            raise
        raise ModuleNotFoundError(
            f"this needs the optional package {package}: pip install {package}", name=package
        ) from None
