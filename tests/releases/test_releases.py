"""A program written against any release keeps working."""

import json
import re
from pathlib import Path

import pytest

from releases.surface import surface

RELEASES = sorted(Path(__file__).parent.glob("*.json"))
ROOT = Path(__file__).parents[2]


def breaks(released, now):
    """Yield each way in which a call that fitted the `released` arguments could fail `now`."""
    today = {name: (kind, default) for name, kind, default in now}
    for place, (name, kind, default) in enumerate(released):
        new_kind, new_default = today.pop(name, (None, None))
        if new_kind not in (kind, "POSITIONAL_OR_KEYWORD"):
            yield f"{name} is gone, or is passed in another way"
        elif kind.startswith("POSITIONAL") and now[place][0] != name:
            yield f"{name} has moved"
        elif default is not None and new_default != default:
            yield f"{name} has a new default"
    for name, (kind, default) in today.items():
        if default is None and not kind.startswith("VAR"):
            yield f"{name} is new, and required"


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_released_names_and_signatures_hold(release):
    released, now = json.loads(release.read_text(encoding="utf-8")), surface()
    assert "allee.meanfield.MeanField.survives" in released
    assert not set(released) - set(now)
    found = {name: list(breaks(old, now[name] or [])) for name, old in released.items() if old}
    assert not {name: problems for name, problems in found.items() if problems}


@pytest.mark.parametrize(
    "now",
    [
        [["b", "POSITIONAL_OR_KEYWORD", "1"], ["a", "POSITIONAL_OR_KEYWORD", "1"]],
        [["a", "KEYWORD_ONLY", None], ["b", "KEYWORD_ONLY", "1"]],
        [["a", "POSITIONAL_OR_KEYWORD", None], ["b", "KEYWORD_ONLY", "2"]],
        [["a", "POSITIONAL_OR_KEYWORD", None], ["c", "KEYWORD_ONLY", "1"]],
        [
            ["a", "POSITIONAL_OR_KEYWORD", None],
            ["b", "KEYWORD_ONLY", "1"],
            ["c", "KEYWORD_ONLY", None],
        ],
    ],
)
def test_each_kind_of_break_is_noticed(now):
    assert list(breaks([["a", "POSITIONAL_OR_KEYWORD", None], ["b", "KEYWORD_ONLY", "1"]], now))


def test_released_make_targets_hold():
    targets = re.findall(r"(?m)^(\w+):", (ROOT / "Makefile").read_text(encoding="utf-8"))
    released = "book test data lab notebooks pdf references seeds bench lint clean"
    assert set(released.split()) <= set(targets)
