"""The built site, as a reader's browser sees it."""

import builtins
import re
from pathlib import Path
from pkgutil import iter_modules
from urllib.parse import unquote, urlsplit

import pytest
import yaml
from bs4 import BeautifulSoup
from playwright.sync_api import expect
from pybtex.database import parse_file

import allee
from bookbuild.execution.chapters import checks_page
from bookbuild.source.outline import Outline
from markup import opening_tags
from tiny import ROOT

pytestmark = pytest.mark.site

OUTLINE = Outline(ROOT)
PAGES = [page for part in OUTLINE.parts.values() for page in part]
DESKTOP, PHONE = {"width": 1280, "height": 900}, {"width": 360, "height": 740}

# What is left of the article once code and typeset maths are taken out.
PROSE = """() => {
    const article = document.querySelector("article").cloneNode(true);
    article.querySelectorAll("pre, code, mjx-container, script").forEach(e => e.remove());
    return article.textContent;
}"""
# The table of parameters shows only while their code is folded.
UNFOLD = """document.querySelectorAll("article details").forEach(
    fold => fold.open = !fold.closest(".tag_parameters"))"""
RAW_MARKUP = re.compile(r"\\[a-zA-Z(\[]|(?<!US)\$|\{[\w:]+\}`|```|\^\{|_\{")


@pytest.fixture(scope="module")
def tab(browser, site):
    """One tab for all these tests, and its list of console errors, failed and outside requests."""
    faults = []

    def note_outside(request):
        if not request.url.startswith(f"{site}/"):
            faults.append(f"outside request: {request.url}")

    with browser.new_context() as context:
        context.on("request", note_outside)
        context.on("weberror", lambda error: faults.append(str(error.error)))
        context.on("console", lambda line: line.type == "error" and faults.append(line.text))
        yield context.new_page(), faults


@pytest.fixture
def visit(tab, site):
    """Open a page. The test fails on any fault in it."""
    page, faults = tab

    def open_page(name, size):
        page.goto("about:blank")
        page.set_viewport_size(size)
        page.goto(f"{site}/{name}.html", timeout=120_000)
        page.evaluate("async () => { await window.MathJax?.startup?.promise }")
        return page

    faults.clear()
    yield open_page
    assert not faults


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_sound(visit, name):
    page = visit(name, PHONE)
    prose = page.evaluate(PROSE)
    assert len(prose) > 200
    assert not [prose[max(m.start() - 40, 0) : m.end() + 40] for m in RAW_MARKUP.finditer(prose)]
    # MathJax paints a command that it does not know red, and calls other faults errors.
    assert page.locator("mjx-merror, mjx-mtext[style*='red']").count() == 0
    for alt in page.locator("article img").evaluate_all("images => images.map(each => each.alt)"):
        assert len(alt.split()) > 5, f"no real alt text: {alt}"
    page.evaluate(UNFOLD)
    for size in (PHONE, DESKTOP):
        page.set_viewport_size(size)
        assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]


def test_the_library_reference_has_every_public_name(built):
    page = BeautifulSoup((built / "book/reference/library.html").read_bytes(), "html.parser")
    links = (link["href"].partition("#")[2] for link in page.select(".library-names a"))
    listed = {anchor.removeprefix("module-") for anchor in links}
    modules = [getattr(allee, m.name) for m in iter_modules(allee.__path__) if m.name[0] != "_"]
    for module in [allee, *modules, allee.lattice.rules]:
        for name in module.__all__:
            described = f"{module.__name__}.{name}" in listed
            assert described or (name.isupper() and f"``{name}``" in module.__doc__), name


@pytest.mark.parametrize("name", [page for page in PAGES if "/library/" in page])
def test_a_modules_page_says_what_each_function_returns(built, name):
    page = BeautifulSoup((built / f"{name}.html").read_bytes(), "html.parser")
    for signature in page.select("dl:is(.function, .method, .property) > dt"):
        [returned] = signature.select(".sig-return-typehint")
        for link in returned.select("a"):
            link.decompose()
        assert set(re.findall(r"\w+", returned.text)) <= {"None", *dir(builtins)}, signature["id"]
    assert not re.search(r"\w \([\w, ]+,\) –", page.text)


def anchors(path):
    return set(re.findall(r' id="([^"]+)"', path.read_text(encoding="utf-8")))


def test_no_link_is_broken(built):
    found = {path: anchors(path) for path in (built / f"{name}.html" for name in PAGES)}
    broken = []
    for path in found:
        page = opening_tags(path, "a", "img")
        for link in {urlsplit(tag.get("href") or tag.get("src") or "") for tag in page(True)}:
            if not link.scheme:
                target = (path.parent / unquote(link.path)).resolve() if link.path else path
                lost = link.fragment and link.fragment not in found.get(target, ())
                if lost or not target.exists():
                    broken.append((path.name, link.geturl()))
    assert not broken


def test_each_published_address_is_where_it_was_or_on_its_chapters_checks_page(built):
    published = yaml.safe_load(Path(__file__).with_name("addresses.yml").read_text("utf-8"))
    lost = []
    for page, places in published.items():
        assert page in PAGES
        homes = [name for name in (page, checks_page(page)) if name in PAGES]
        kept = set().union(*(anchors(built / f"{name}.html") for name in homes))
        lost += [f"{page}#{anchor}" for anchor in places["anchors"] if anchor not in kept]
        for label, number in places.get("exercises", {}).items():
            if label not in kept or OUTLINE.numbers[label] != number:
                lost.append(f"{page}#{label} as Exercise {number}")
    assert not lost, "\n".join(lost)


def test_every_entry_of_the_bibliography_is_cited():
    sources = "".join((ROOT / f"{page}.md").read_text(encoding="utf-8") for page in PAGES)
    cited = re.findall(r"[\w-]+", " ".join(re.findall(r"\{cite:\w+\}`([\w\s,-]+)`", sources)))
    uncited = set(parse_file(ROOT / "book/references.bib").entries) - set(cited)
    assert not uncited, " ".join(sorted(uncited))


@pytest.mark.parametrize("size", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_search_finds_a_term(visit, size):
    page = visit(PAGES[0], size)
    if size == PHONE:
        page.locator("button.search-button:visible").first.click()
    else:
        page.locator(".search-button-field:visible").first.click()
    page.locator("input[name=q]:visible").fill("Chelydra")
    page.keyboard.press("Enter")
    page.locator("#search-results").get_by_role("link", name="Turtles and temp").first.click()
    page.wait_for_url("**/turtles.html*")


def test_a_search_for_the_subject_gives_its_definition_and_then_its_chapter(tab, site):
    page, _ = tab
    page.goto(f"{site}/search.html?q=Allee+effect")
    links = page.locator("#search-results li > a")
    expect(links.nth(0)).to_have_attribute("href", re.compile("#term-Allee-effect$"))
    expect(links.nth(1)).to_have_attribute("href", re.compile("/shapes.html"))


def test_the_phone_menu_opens(visit):
    page = visit(PAGES[0], PHONE)
    link = page.locator(".bd-sidebar-primary").get_by_role("link", name="Turtles and temperature")
    assert not link.is_visible()
    page.locator(".primary-toggle:visible").first.click()
    link.click()
    page.wait_for_url("**/turtles.html")


@pytest.mark.parametrize("name", ["shapes", "mean-field", "lattice", "fishery"])
def test_the_explorer_of_a_chapter_responds(visit, name):
    [path] = [page for page in PAGES if page.endswith(f"/{name}") and "/checks/" not in page]
    explorer = visit(path, PHONE).locator(".explorer")
    explorer.scroll_into_view_if_needed()
    canvas = explorer.locator("canvas").first
    before = canvas.evaluate("canvas => canvas.toDataURL()")
    explorer.locator("input[type=range]").first.press("End")
    explorer.page.wait_for_function(
        "([canvas, before]) => canvas.toDataURL() !== before", arg=[canvas.element_handle(), before]
    )
