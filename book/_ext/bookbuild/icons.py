"""Cut the theme's icon font, of 156 kB, down to the few icons that the site can show."""

import re
from pathlib import Path

from fontTools import subset
from fontTools.ttLib import TTFont
from sphinx.application import Sphinx

# Its licence reserves the original's name, so the cut one gets another.
_NAME, _NAME_RECORDS = "Book-icons", (1, 3, 4, 6)
_RULE = re.compile(r'([^{}]+)\{content:"\\([0-9a-f]+)"\}')


def _wanted(site: Path, sheet: Path) -> set[int]:
    """The icons that a page or script names, and those that another style sheet draws."""
    texts = {
        path: path.read_text(encoding="utf-8")
        for path in site.rglob("*")
        if path.suffix in (".html", ".js", ".css")
        and not {"vendor", "mathjax"} & {*path.relative_to(site).parts}
    }
    named = {name for text in texts.values() for name in re.findall(r"fa-[\w-]+", text)}
    styles = "".join(text for path, text in texts.items() if path.suffix == ".css")
    codes = re.findall(r"\\([ef][0-9a-f]{3})", styles) + [
        code
        for selectors, code in _RULE.findall(sheet.read_text(encoding="utf-8"))
        if named & {*re.findall(r"fa-[\w-]+", selectors)}
    ]
    return {int(code, 16) for code in codes} | {*map(ord, re.findall("[\ue000-\uf8ff]", styles))}


def cut_font(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.name != "html":
        return
    [sheet] = Path(app.outdir).glob("_static/vendor/fontawesome/*/css/all.min.css")
    folder = sheet.parents[1] / "webfonts"
    font, cutter = TTFont(folder / "fa-solid-900.ttf"), subset.Subsetter()
    cutter.populate(unicodes=_wanted(Path(app.outdir), sheet))
    cutter.subset(font)
    for record in font["name"].names:
        if record.nameID in _NAME_RECORDS:
            record.string = _NAME
    font.flavor = "woff"
    font.save(folder / "icons.woff")
    whole, cut = 'fa-solid-900.woff2) format("woff2")', 'icons.woff) format("woff")'
    sheet.write_text(sheet.read_text(encoding="utf-8").replace(whole, cut), encoding="utf-8")


def setup(app: Sphinx) -> None:
    app.connect("build-finished", cut_font)
