"""Read the one large R file, a plain table of 200,000 rows, which takes `rdata` many seconds.

This knows only the few kinds of value that the file holds, which its checksum fixes. The format is
in "R Internals", under "Serialization Formats".
"""

import bz2
import io
from pathlib import Path
from typing import Any

import numpy as np

_SYMBOL, _PAIR, _STRING, _INTEGERS, _REALS, _STRINGS, _LIST = 1, 2, 9, 13, 14, 16, 19
_END, _KNOWN_SYMBOL = 254, 255
_HAS_ATTRIBUTES = 1 << 9


def columns(path: Path) -> dict[str, Any]:
    """Return the table's columns by name."""
    read = io.BytesIO(bz2.decompress(path.read_bytes())).read
    symbols: list[str] = []

    def number() -> int:
        return int.from_bytes(read(4), signed=True)

    def value() -> Any:
        flags = number()
        kind = flags & 0xFF
        if kind == _STRING:
            length = number()
            return read(length).decode() if length >= 0 else None
        if kind == _SYMBOL:
            symbols.append(value())
            return symbols[-1]
        if kind == _KNOWN_SYMBOL:
            return symbols[(flags >> 8) - 1]
        if kind == _PAIR:  # A name, its value, and the pairs that follow.
            return {value(): value()} | value()
        if kind == _END:
            return {}
        if kind in (_STRINGS, _LIST):
            items: Any = [value() for _ in range(number())]
        else:
            form = np.dtype({_INTEGERS: ">i4", _REALS: ">f8"}[kind])
            items = np.frombuffer(read(number() * form.itemsize), form).astype(float)
        attributes = value() if flags & _HAS_ATTRIBUTES else {}
        return dict(zip(attributes["names"], items, strict=True)) if kind == _LIST else items

    read(19)  # The format's name, and three versions.
    [table] = value().values()
    return table
