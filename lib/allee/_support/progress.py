"""Progress bars for long work, shown only to someone who is watching."""

import os
import sys

from tqdm import tqdm


def building_book() -> bool:
    """Whether this process runs a chapter for the book or its tests, rather than for a reader."""
    return os.environ.get("ALLEE_BOOK") == "1"


def progress(total: int | None, unit: str) -> tqdm:
    """Return a bar that appears after two seconds, and erases itself when closed."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    hidden = building_book() or not watched
    return tqdm(total=total, unit=f" {unit}", delay=2, leave=False, disable=hidden)
