"""Keep published links to claims that have since been reworded.

A claim's anchor is a hash of its wording. old_links.tsv has the page, anchor and wording of each
claim as it was released. An anchor that its page has lost goes to the claim with the nearest words.
"""

import html
import re
from collections import Counter
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

_CLAIM = re.compile(r'id="(claim-\w+)"><summary>(.*?)</summary>', re.DOTALL)


def _words(text: str) -> set[str]:
    return set(re.findall(r"\w+", html.unescape(re.sub(r"</?[a-z][^<>]*>", " ", text)).lower()))


def with_anchors(body: str, released: Mapping[str, str]) -> str:
    """Return a page's HTML with all the `released` anchors, each of which maps to its wording."""
    claims = {anchor: _words(line) for anchor, line in _CLAIM.findall(body)}
    uses = Counter(word for words in claims.values() for word in words)

    def likeness(old: set[str], anchor: str) -> float:
        """Rare words count most. A claim that was released as it stands is seldom the heir."""
        shared = sum(1 / uses[word] for word in sorted(old & claims[anchor]))
        return shared / len(claims[anchor]) ** 0.5 / (2 if anchor in released else 1)

    for lost, wording in released.items():
        if claims and lost not in claims:
            heir = f'id="{max(claims, key=partial(likeness, _words(wording)))}"><summary>'
            body = body.replace(heir, f'{heir}<span id="{lost}"></span>')
    return body


def keep_links(app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    lines = Path(__file__).with_suffix(".tsv").read_text(encoding="utf-8").splitlines()
    rows = (line.split("\t") for line in lines)
    if released := {anchor: wording for docname, anchor, wording in rows if docname == page}:
        context["body"] = with_anchors(context["body"], released)


def setup(app: Sphinx) -> None:
    app.connect("html-page-context", keep_links)
