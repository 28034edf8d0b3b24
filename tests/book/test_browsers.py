"""Our scripts and styles work in Safari 15.6, the last that older iPhones and iPads can have.

No Safari runs in these tests, so they look for the later features that one is likely to reach for.
"""

import re

import pytest

from tiny import ROOT

LATER = {
    ".js": [
        r"\.(at|with|toSorted|toReversed|toSpliced|findLast\w*|hasOwn|groupBy|fromAsync)\(",
        r"\.(union|intersection|difference|isSubsetOf|withResolvers|canParse)\(",
        r"\.(roundRect|checkVisibility|showPopover|showPicker|requestSubmit)\(",
        r"\.(keys|values|entries)\(\)\s*\.(map|filter|find|some|every|reduce|toArray)\(",
        r"\b(requestIdleCallback|OffscreenCanvas|scrollend)\b",
        r"\(\?<[=!]",  # Looking behind, in a regular expression.
        r"\bstatic \{",
    ],
    ".css": [
        r"@(container|scope|property|starting-style)\b",
        r"\b(container(-type)?|content-visibility|text-wrap|overscroll-behavior|field-sizing):",
        r"\b(scrollbar-\w+|animation-timeline):",
        r"\b(color-mix|light-dark)\(|\bsubgrid\b|\d(cq\w+|r?lh)\b",
        r"@media[^{]*[<>]",
        r"&|\{[^{}]*;[^{}]*\{",  # Nested rules.
    ],
}
COMMENT = r"/\*[\s\S]*?\*/|// .*"
# A browser skips what it does not support here. Such a block ends at the margin.
OPTIONAL = r"(?m)^@supports [\s\S]*?^\}"


def later_features(text, suffix):
    text = re.sub(f"{OPTIONAL}|{COMMENT}", "", text)
    return [found[0] for found in re.finditer("|".join(LATER[suffix]), text)]


@pytest.mark.parametrize("suffix", LATER)
def test_nothing_needs_a_later_browser(suffix):
    paths = list(ROOT.glob(f"book/_static/*{suffix}"))
    found = {path.name: later_features(path.read_text("utf-8"), suffix) for path in paths}
    assert found
    assert not {name: features for name, features in found.items() if features}


def test_a_later_feature_is_allowed_only_as_an_option():
    rule = "a { width: 5cqw; }\n"
    assert later_features(f"@supports (width: 1cqw) {{\n  {rule}}}\n{rule}", ".css") == ["5cqw"]
    assert later_features("x.toSorted() // Not y.at(-1).", ".js") == [".toSorted("]
