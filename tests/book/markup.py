"""Read a built page quickly, for the tests that go through all of them."""

import re

from bs4 import BeautifulSoup


def opening_tags(path, *names):
    """Return the page's tags of these `names`, empty. Most of its others only colour code."""
    text = re.sub(r"(?s)<!--.*?-->", "", path.read_text(encoding="utf-8"))
    found = re.finditer(rf"<({'|'.join(names)})\s[^>]*>", text)
    return BeautifulSoup("".join(f"{tag[0]}</{tag[1]}>" for tag in found), "html.parser")
