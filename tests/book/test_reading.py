"""Opening and reading a page: one tiny book in a browser, and the weight of the real one."""

import gzip
import re
from functools import cache
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from bs4 import BeautifulSoup
from docutils import nodes
from PIL import Image
from playwright.sync_api import expect

from bookbuild.theme.assets import without_preloads
from bookbuild.theme.folds import fold_code
from bookbuild.theme.markup import MarkupError
from bookbuild.tools.pdf import _article, _take_solutions
from markup import opening_tags

DESKTOP, PHONE = {"width": 1280, "height": 900}, {"width": 360, "height": 740}


@pytest.fixture
def folder(sample):
    return sample.site


@pytest.fixture
def address(sample):
    return sample.address


def watched_tab(browser, **options):
    """Return a tab in a new window, and the growing list of its errors."""
    page, faults = browser.new_page(**options), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda line: line.type == "error" and faults.append(line.text))
    return page, faults


@pytest.fixture(scope="module")
def shared_tab(browser):
    """A window takes longer to open than most tests take to run."""
    page, faults = watched_tab(browser)
    yield page, faults
    page.close()


@pytest.fixture
def visit(browser, shared_tab, address):
    """Open a page with no settings remembered. The test fails on any error in it."""
    shared, shared_faults = shared_tab
    shared_faults.clear()
    own = []

    def open_page(name="reading", size=PHONE, site=address, scripts=True, cached=True):
        page = shared
        if not (scripts and cached):
            own.append(watched_tab(browser, java_script_enabled=scripts))
            page, _ = own[-1]
        page.goto("about:blank")
        page.set_viewport_size(size)
        page.goto(f"{site}/book/{name}.html")
        if scripts:
            page.evaluate("async () => { await window.MathJax?.startup.promise }")
            page.evaluate("async () => { await document.fonts.ready }")
        return page

    yield open_page
    if shared.url != "about:blank":
        shared.evaluate("localStorage.clear(); sessionStorage.clear()")
    for page, _ in own:
        page.close()
    assert not [fault for _, faults in [shared_tab, *own] for fault in faults]


def fetched(page, pattern):
    names = page.evaluate("performance.getEntriesByType('resource').map(entry => entry.name)")
    return [name for name in names if re.search(pattern, name)]


@cache
def gzipped_size(path):
    return len(gzip.compress(path.read_bytes(), 6))


def bytes_in_the_way(path):
    """The gzipped size of a page and of all that it loads or preloads before it is parsed."""
    soup = opening_tags(path, "link", "script", "img")
    tags = soup.select("link[rel=stylesheet], link[rel=preload], script[src]:not([defer], [async])")
    tags += soup.select("img:not([loading=lazy])")
    files = {path, *(path.parent / urlsplit(t.get("href") or t["src"]).path for t in tags)}
    for sheet in [file for file in files if file.suffix == ".css"]:
        imports = re.findall(r"""@import\s*(?:url\()?["']([^"']+)""", sheet.read_text("utf-8"))
        files |= {sheet.parent / name for name in imports}
    return sum(gzipped_size(file.resolve()) for file in files)


# ---- Opening ----


@pytest.mark.site
def test_no_page_of_the_book_has_300_kb_in_its_way(built):
    sizes = {path.name: bytes_in_the_way(path) for path in built.glob("book/**/*.html")}
    assert len(sizes) > 20
    assert not {name: size for name, size in sizes.items() if size > 300_000}


def test_the_theme_leaves_a_chapter_half_of_that(folder):
    assert bytes_in_the_way(folder / "book/reading.html") < 150_000


def test_mathjax_comes_only_with_maths_even_if_sphinx_cannot_see_it(visit):
    assert not fetched(visit("cited"), "mathjax")
    expect(visit("unseen").locator("th mjx-container")).to_have_count(1)


def test_the_maths_at_a_links_target_is_set_before_the_rest(browser, address):
    with browser.new_context(viewport=PHONE) as context:
        context.add_init_script("""new MutationObserver(() => {
            const set = [...document.querySelectorAll(".math:has(mjx-container)")];
            if (set.length) window.first ??= set.map(formula => formula.id);
        }).observe(document, {childList: true, subtree: true})""")
        page = context.new_page()
        page.goto(f"{address}/book/reading.html#equation-eq-last")
        page.evaluate("async () => { await MathJax.startup.promise }")
        first = page.evaluate("first")
        assert "equation-eq-last" in first
        assert len(first) < page.locator(".math").count() == page.locator("mjx-container").count()


def test_an_image_loads_late_and_moves_nothing(visit):
    page = visit(cached=False)
    assert not fetched(page, "_images/")
    image = page.locator("figure img")
    room = image.bounding_box()["height"]
    image.scroll_into_view_if_needed()
    page.wait_for_function("image => image.naturalWidth", arg=image.element_handle())
    assert image.bounding_box()["height"] == pytest.approx(room, abs=1)
    assert room > 100


# ---- Folds ----


@pytest.mark.parametrize("as_file", [False, True], ids=["served", "file"])
def test_one_switch_folds_or_shows_all_code_and_is_remembered(visit, folder, address, as_file):
    page = visit(site=folder.as_uri() if as_file else address)
    code, switch = page.locator(".cell_input:visible"), page.get_by_label("Code to show")
    expect(code).to_have_count(3)
    heading = page.locator("h2", has_text="Claims")
    heading.evaluate(
        "h => scrollBy({top: h.getBoundingClientRect().top - 20, behavior: 'instant'})"
    )
    for choice, count in [("All code", 5), ("Main code", 3), ("No code", 0)]:
        switch.select_option(label=choice)
        expect(code).to_have_count(count)
        assert heading.bounding_box()["y"] == pytest.approx(20, abs=3)
    expect(page.locator("table.results")).to_be_visible()
    page.locator("a.right-next").click()
    page.wait_for_url("**/unseen.html")
    expect(switch).to_have_value("none")
    expect(code).to_have_count(0)
    page.get_by_text("Code for the table").click()
    expect(code).to_have_count(1)


@pytest.mark.parametrize("scripts", [True, False], ids=["scripts", "no scripts"])
def test_folds_open_by_their_own_words(visit, scripts):
    page = visit(scripts=scripts)
    assert not page.locator("summary[aria-label]").count()
    assert page.locator("details.code > summary").all_text_contents() == [
        "Code",
        "Code",
        "Code for the check",
        "Code for the table",
        "Code for Fig. 2",
    ]
    expect(page.locator(".cell_input:visible")).to_have_count(3)
    expect(page.get_by_text("A dozen.")).to_be_hidden()
    page.locator(".solution > summary").click()
    expect(page.get_by_text("A dozen.")).to_be_visible()


def test_folded_code_leaves_a_table_of_parameters_and_no_python_name(visit):
    page = visit("birds")
    table, note = page.locator("table.parameters"), page.get_by_text("You may use")
    expect(table).to_be_hidden()
    expect(note).to_be_visible()
    page.get_by_label("Code to show").select_option(label="No code")
    expect(table).to_be_visible()
    expect(table.locator("td:not(:has(.math))")).to_have_text(
        ["The birth rate", "2", "The death rate", "", "0.45"]
    )
    expect(note).to_be_hidden()
    expect(page.locator(".exercise")).to_contain_text("With pencil and paper")
    expect(page.locator(".prerequisites")).to_contain_text("Primer. Allow about 5 minutes.")


def test_markup_that_is_not_as_expected_stops_the_build():
    tree = nodes.container("", nodes.container(nb_element="cell_code_source"))
    renamed = BeautifulSoup('<div class="cell"><div class="input"></div></div>', "html.parser")
    with pytest.raises(MarkupError, match="expected 1 of"):
        fold_code(renamed, tree)
    with pytest.raises(MarkupError, match="fontawesome"):
        without_preloads('<link rel="preload">')


def test_the_pdf_has_no_folds_and_no_lazy_images(folder):
    article = _article(folder, "book/reading", set())
    assert not article.select("details")
    assert len(article.select(".cell_input")) == 3
    assert article.select_one("img")["loading"] == "eager"
    solution = BeautifulSoup(_take_solutions(article), "html.parser")
    assert "A dozen." in solution.text
    assert article.find(id=solution.a["href"][1:])["class"][0] == "exercise"


# ---- On a phone, and by keyboard ----


def test_wide_maths_scrolls_and_only_that_is_a_tab_stop(visit):
    page = visit()
    wide = [".claim.corrected span.math", "#equation-eq-wide mjx-container"]
    for formula in map(page.locator, wide):
        box = formula.bounding_box()
        assert 250 < box["width"] <= PHONE["width"] - box["x"]
        formula.hover()
        page.mouse.wheel(2000, 0)
        page.wait_for_function(
            "e => e.scrollLeft > 100 && e.scrollLeft + e.clientWidth >= e.scrollWidth - 1",
            arg=formula.element_handle(),
        )
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    for name, below in [("wide", True), ("narrow", False)]:
        parts = (f"#equation-eq-{name} > {part}" for part in ("mjx-container", ".eqno"))
        formula, number = (page.locator(part).bounding_box() for part in parts)
        assert (number["y"] >= formula["y"] + formula["height"] - 1) == below

    page.locator("article h1 a").focus()
    stops = 0
    while page.evaluate("!!document.activeElement.closest('article')"):
        stops += page.evaluate("document.activeElement.matches('.math, mjx-container')")
        page.keyboard.press("Tab")
    assert stops <= len(wide) < page.locator("mjx-container").count() - 15


def test_punctuation_stays_with_its_formula_at_any_width(visit):
    paragraph = visit(size=DESKTOP).locator("article p", has_text="word").first
    strays = paragraph.evaluate(r"""paragraph => {
        const middle = box => (box.top + box.bottom) / 2, strays = [];
        const texts = document.createTreeWalker(paragraph, NodeFilter.SHOW_TEXT), marks = [];
        const formulas = [...paragraph.querySelectorAll(".math")];
        while (texts.nextNode()) {
            const text = texts.currentNode;
            if (text.parentElement.closest(".math")) continue;
            const earlier = formulas.filter(f => text.compareDocumentPosition(f) & 2).length;
            for (const { 0: sign, index } of text.data.matchAll(/[(),.]/g)) {
                const range = new Range();
                range.setStart(text, index);
                range.setEnd(text, index + 1);
                marks.push([range, formulas[earlier - (sign !== "(")]]);
            }
        }
        for (let width = 150; width < 300; width += 3) {
            paragraph.style.width = `${width}px`;
            for (const pair of marks) {
                const [a, b] = pair.map(each => middle(each.getBoundingClientRect()));
                if (Math.abs(a - b) > 10) strays.push(`${pair[0]} at ${width}`);
            }
        }
        return [marks.length, strays];
    }""")
    assert strays == [36, []]


def test_a_caption_is_not_as_narrow_as_its_table(visit):
    page = visit()
    caption, row = (page.locator(f".results {x}").bounding_box() for x in ("caption", "thead"))
    assert row["width"] < 100 < 280 < caption["width"] <= PHONE["width"] - caption["x"]
    assert caption["x"] >= 0


def test_the_contents_drawer_shuts_after_a_choice(visit):
    page = visit()
    page.locator(".secondary-toggle").click()
    link = page.locator(".bd-sidebar-secondary").get_by_text("Far below")
    link.click()
    expect(link).to_be_hidden()
    expect(page.locator("h2", has_text="Far below")).to_be_in_viewport()


# ---- The bibliography, and the book's face ----


def test_the_bibliography_goes_by_author_and_year(visit):
    page = visit("cited")
    expect(page.locator("article p").first).to_contain_text("Lacy (1993), Mumby et al. (2024)")
    entries = [" ".join(text.split()) for text in page.locator(".citation").all_inner_texts()]
    assert [entry.partition(").")[0] for entry in entries] == [
        "Berec, L., Boukal, D. S. and Berec, M. (2001",
        "Gordillo, L. F. (n.d.",
        "Lacy, R. C. (1993",
        "Mumby, P. J. et al. (2024",
    ]
    assert entries[2].endswith("viability analysis. Wildlife Research 20: 45–65.")
    assert entries[3].endswith("doi:10.1073/pnas.2418314121.")


def test_a_page_has_a_mark_an_icon_and_a_preview(visit, folder, address):
    page = visit(size=DESKTOP)
    assert page.locator(".navbar-brand img").evaluate("image => image.naturalWidth")
    icons = page.locator("link[rel=icon]").evaluate_all("links => links.map(link => link.href)")
    assert [page.request.get(icon).ok for icon in icons] == [True, True]

    def preview(name):
        return page.locator(f"meta[property='og:{name}']").get_attribute("content")

    assert preview("title") == "A long page"
    assert preview("description") == "A “first” paragraph & <more>."
    assert preview("url") == f"{address}/book/reading.html"
    image = Path(folder, preview("image").removeprefix(f"{address}/"))
    with Image.open(image) as card:
        assert card.size == (1200, 630)
