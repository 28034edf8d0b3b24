"""Fold a page's code, solutions and confirmed claims, and mend its typography.

Every fold is a plain ``<details>``, so it works without JavaScript and is announced by its own
words. reading.js adds the switch for all code.
"""

import re
from itertools import groupby

from bs4 import NavigableString, Tag
from bs4.element import AttributeValueList

# What touches a formula with no space between. After a hyphen or a dash, a line may break.
_OPENING = re.compile(r"[(\[“‘]+\Z")
_CLOSING = re.compile(r"[.,;:!?)\]”’'%]+(?:s\b)?|-")


def _tag(name: str, classes: str = "", *contents: Tag | str) -> Tag:
    tag = Tag(name=name)
    if classes:
        tag["class"] = AttributeValueList(classes.split())
    tag.extend(list(contents))
    return tag


def _is(tag: Tag | None, kind: str) -> bool:
    return tag is not None and kind in tag.get_attribute_list("class")


def join_checks(page: Tag) -> None:
    """Make neighbouring cells of claims one, so that a run of claims can span them."""
    for cell in page.find_all("div", class_="tag_claims"):
        earlier = cell.find_previous_sibling()
        if earlier is None or not _is(earlier, "tag_claims") or cell.get("id"):
            continue
        code, shown = (earlier.find(class_=part) for part in ("cell_input", "cell_output"))
        if code and shown:
            code.parent.extend(cell.find_all(class_="cell_input"))  # type: ignore[union-attr]
            for output in cell.find_all(class_="cell_output"):
                shown.extend(list(output.children))
            cell.decompose()


def _purpose(cell: Tag) -> str:
    """Name a cell's code by what it makes."""
    if number := cell.find(class_="caption-number"):
        return f"Code for {number.text.strip()}"
    if number := cell.find(class_="eqno"):
        return f"Code for equation {number.text.strip('# ')}"
    if _is(cell, "tag_parameters"):
        return "Code for the parameters"
    if _is(cell, "tag_claims"):
        return "Code for the checks"
    return "Code for the table" if cell.find("table") else "Code"


def fold_code(page: Tag) -> None:
    """Put each cell's code in a fold: "hide" if its author folded it, and otherwise "main"."""
    for cell in page.find_all("div", class_="cell"):
        if fold := cell.find("details", class_="above-input", recursive=False):
            fold["class"] = AttributeValueList(["code", "hide"])
            fold.find_all("summary")[0].decompose()
        elif code := cell.find(class_="cell_input", recursive=False):
            fold = code.wrap(_tag("details", "code main"))
            fold["open"] = ""
        else:
            continue
        fold.insert(0, _tag("summary", "", _purpose(cell)))


def fold_confirmed(page: Tag) -> None:
    """Fold each run of confirmed claims in a chapter into a line that names their places."""

    def confirmed(output: Tag) -> bool:
        return _is(output.find("details", class_="claim", recursive=False), "confirmed")

    for outputs in page.find_all("div", class_="cell_output"):
        for foldable, group in groupby(outputs.find_all(recursive=False), key=confirmed):
            if foldable and len(run := list(group)) > 1:
                places = (claim.find_all(class_="place")[0].text.rstrip(".") for claim in run)
                verdict = _tag("b", "verdict", f"✓ {len(run)} claims confirmed")
                # A place with a formula in it would show here as LaTeX.
                where = "; ".join(dict.fromkeys(place for place in places if "\\" not in place))
                line = _tag("summary", "", verdict, " ", _tag("i", "", where))
                fold = _tag("details", "claim-run", line)
                run[0].insert_before(fold)
                fold.extend(run)


def fold_dropdowns(page: Tag) -> None:
    """Make a solution's whole title open it. A link there would take the tap instead."""
    for box in page.find_all("div", class_="dropdown"):
        if title := box.find(class_="admonition-title", recursive=False):
            box.name, title.name = "details", "summary"
            for link in title.find_all("a"):
                link.unwrap()


def keep_punctuation(page: Tag) -> None:
    """A browser may break a line on either side of a formula, even before a full stop."""
    for formula in page.find_all("span", class_="math"):
        before, after = formula.previous_sibling, formula.next_sibling
        opening = _OPENING.search(before) if isinstance(before, NavigableString) else None
        closing = _CLOSING.match(after) if isinstance(after, NavigableString) else None
        if opening or closing:
            whole = formula.wrap(_tag("span", "unbroken"))
            if before and opening:
                whole.insert(0, opening[0])
                before.replace_with(opening.string[: opening.start()])
            if after and closing:
                whole.append(closing[0])
                after.replace_with(closing.string[closing.end() :])


def drop_citation_numbers(page: Tag) -> None:
    for entry in page.find_all("div", class_="citation"):
        for label in entry.find_all("span", class_="label", recursive=False):
            label.decompose()


def rewrite(page: Tag) -> None:
    join_checks(page)
    fold_code(page)
    fold_confirmed(page)
    fold_dropdowns(page)
    keep_punctuation(page)
    drop_citation_numbers(page)
