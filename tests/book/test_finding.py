"""Search, links and the library reference: one tiny book, opened as a file in a browser."""

import doctest
import re

import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect

from bookbuild.theme.search import plain

DESKTOP, PHONE = {"width": 1280, "height": 900}, {"width": 360, "height": 740}
IN_VIEW = """target => {
    const { left, top, height } = target.getBoundingClientRect();
    const seen = document.elementFromPoint(left + 12, top + Math.min(height / 2, 12));
    return target.contains(seen) && !target.closest("details:not([open])");
}"""


@pytest.fixture
def folder(sample):
    return sample.site


@pytest.fixture(scope="module")
def tab(browser):
    page = browser.new_page()
    yield page
    page.close()


@pytest.fixture
def visit(tab, folder):
    """Open an address afresh. The test fails on any error in a script."""
    faults = []

    def note(error):
        faults.append(error)

    def open_page(address, size=DESKTOP):
        tab.goto("about:blank")
        tab.set_viewport_size(size)
        tab.goto(f"{folder.as_uri()}/{address}")
        return tab

    tab.on("pageerror", note)
    yield open_page
    tab.remove_listener("pageerror", note)
    assert not faults


def settle(page):
    page.wait_for_load_state()
    page.evaluate(
        "async () => { await window.MathJax?.startup.promise; await document.fonts.ready }"
    )


def arrives(page, words=""):
    """Require that the link's target has these words, and is open and uncovered on the screen."""
    settle(page)
    target = page.locator(":target")
    expect(target).to_contain_text(words)
    page.wait_for_function(IN_VIEW, arg=target.element_handle(), timeout=10_000)
    return target


def follow(page, link):
    with page.expect_navigation():
        link.click()


@pytest.mark.parametrize("size", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_see_the_computation_shows_it_even_to_a_reader_who_folds_all_code(visit, size):
    page = visit("book/index.html", size)
    page.evaluate("localStorage.setItem('allee-code', 'none')")
    page.get_by_text("Toads are many").click()
    follow(page, page.locator("details[open]").get_by_text("See the computation"))
    page.evaluate("localStorage.clear()")
    assert page.url.endswith("/checks/finding.html#claim-berec2001-toads")
    claim = arrives(page, "Toads are many")
    expect(claim.locator("pre", has_text="ours=3 - 2")).to_be_in_viewport()
    expect(claim.locator("dt", has_text="Published")).to_be_in_viewport()
    expect(page.locator(".cell_input:visible")).to_have_count(1)


def test_a_lesson_and_its_checks_link_and_quote_each_other(visit):
    page = visit("book/birds.html")
    expect(page.locator("#what-held")).to_contain_text("The checks find growth, to 6,300.")
    follow(page, page.get_by_role("link", name="growth", exact=True))
    arrives(page, "Up.")
    expect(page.get_by_text("A word on the paper")).to_contain_text("at the rate 1.55.")


def test_a_report_leads_to_the_table_itself(visit):
    page = visit("book/index.html", PHONE)
    follow(page, page.get_by_role("row", name="Eggs").get_by_role("link"))
    expect(arrives(page, "Clutches").get_by_role("cell", name="eggs")).to_be_in_viewport()


def test_a_change_of_hash_arrives_at_each_kind_of_target(visit):
    page = visit("book/finding.html#equation-eq-folded")
    arrives(page, "(2)")
    for anchor, words in [
        ("table-the-odds-at", "The 1 odds"),
        ("solved", "axolotls"),
        ("table-the-odds-at-2", "The 2 odds"),
        ("table-matrix", "7"),
        ("equation-eq-open", "(1)"),
        ("equation-eq-folded", "(2)"),
    ]:
        page.evaluate("document.getElementById('solved').open = false")
        page.evaluate("anchor => { location.hash = anchor }", anchor)
        arrives(page, words)
    page.evaluate("document.getElementById('solved').open = false")
    page.locator("a[href='#equation-eq-folded']").last.click()
    arrives(page, "(2)")


def test_the_target_is_held_without_the_browsers_help(visit, folder):
    # Safari does not keep its place when what lies above it grows.
    style = "<style>* { overflow-anchor: none }</style></head>"
    source = (folder / "book/finding.html").read_text(encoding="utf-8")
    (folder / "book/adrift.html").write_text(source.replace("</head>", style), encoding="utf-8")
    arrives(visit("book/adrift.html#table-eggs"), "Clutches")


def test_a_malformed_hash_is_ignored(visit):
    assert visit("book/index.html#%zz").evaluate("scrollY") == 0


def test_a_reload_leaves_the_reader_where_they_were(visit):
    page = visit("book/finding.html#table-eggs")
    arrives(page)
    page.evaluate("scrollTo({top: 200, behavior: 'instant'})")
    page.reload()
    settle(page)
    expect(page.locator("#table-eggs")).not_to_be_in_viewport()


def test_a_result_is_clean_and_lands_on_its_passage(visit):
    page = visit("search.html?q=sterile", PHONE)
    result = page.locator("#search-results li")
    expect(result.locator("a")).to_have_text("Pests › Releases")
    snippet = "Sterile males, θ₁ ≤ 2 of them, cut it by … & <img src=x>."
    expect(result.locator("p")).to_have_text(snippet)
    expect(result.locator("mark")).to_have_text("Sterile")
    follow(page, result.locator("a"))
    assert len(arrives(page, "Sterile males").inner_text()) < 200


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("hernandez+axolotl", "A dozen axolotls"),
        ("newt", "Newts are few"),
        ("hidden_helper", "hidden_helper = 3"),
        ("founders_needed", "founders_needed("),
    ],
)
def test_a_result_is_unfolded(visit, query, words):
    page = visit(f"search.html?q={query}")
    follow(page, page.locator("#search-results a").first)
    arrives(page, words)


def results(visit, query):
    page = visit(f"search.html?q={query}")
    expect(page.get_by_role("status")).to_contain_text("mention")
    return page, page.locator("#search-results li")


@pytest.mark.parametrize("term", ["depensation", "inverse compensation"])
def test_a_definition_comes_first(visit, term):
    _, found = results(visit, term)
    expect(found.first).to_have_text(f"Words › {term}Fewer recruits from each adult.")


@pytest.mark.parametrize(
    ("query", "said", "marked"),
    [
        ("treshold", "mention “threshold”", "threshold"),
        ("streile+males", "mentions “sterile males”", "Sterile"),
        ("behavior", "“behavior”", "behaviour"),
    ],
)
def test_a_slip_or_another_spelling_finds_the_word(visit, query, said, marked):
    page, found = results(visit, query)
    expect(page.get_by_role("status")).to_contain_text(said)
    expect(found.locator("mark").first).to_have_text(marked)


def test_back_returns_to_the_result_that_was_opened(visit):
    page, found = results(visit, "duck")
    page.get_by_role("button", name="More results").click()
    link = found.nth(40).locator("a")
    follow(page, link)
    page.go_back()
    expect(link).to_be_in_viewport()
    expect(link).to_be_focused()


@pytest.mark.parametrize("query", ["sterile zebra", "cdot", "<b>(*zebra"])
def test_a_search_may_find_nothing(visit, query):
    page = visit(f"search.html?q={query}")
    expect(page.get_by_role("status")).to_contain_text(f"Nothing mentions “{query}")


def test_the_labels_of_folds_are_not_searched(visit):
    page = visit("search.html?q=Code")
    expect(page.get_by_role("status")).to_contain_text("“Code”")
    texts = page.evaluate("Object.values(PASSAGES).flat().map(passage => passage[2])")
    assert texts
    assert not [text for text in texts if re.fullmatch("Code( for .*)?", text)]


def test_only_a_search_loads_the_index(visit):
    for address, loads in [("book/index.html", 0), ("search.html", 0), ("search.html?q=a", 1)]:
        assert visit(address).locator("script[src$='passages.js']").count() == loads


@pytest.mark.parametrize(
    ("latex", "text"),
    [
        (r"\(\lambda = 1{,}000\)", "λ = 1,000"),
        (r"\(\Delta N^2 - N^*\)", "Δ N² − N*"),
        (r"\(e^{-x}\)", "…"),
        (r"\(\unknown\)", "…"),
    ],
)
def test_a_formula_in_plain_text(latex, text):
    assert plain(latex) == text


def test_the_index_of_names_leads_to_a_modules_page(visit):
    page = visit("book/reference/library.html")
    follow(page, page.locator(".library-names a[href$='Lattice.run']"))
    arrives(page, "run(")


def test_a_function_links_to_the_type_that_it_returns(visit):
    page = visit("book/reference/library-breeding.html")
    for name, kind, address in [
        ("project", "Trajectory", "library-allee.html#allee.Trajectory"),
        ("equilibria", "list[Equilibrium]", "library-allee.html#allee.Equilibrium"),
        ("with_parameters", "Monogamous", "#allee.breeding.Monogamous"),
        ("survives", "bool | ndarray", "library.html#library-other-types"),
        ("parameters", "dict[Symbol, float]", "library.html#library-other-types"),
    ]:
        returned = page.locator(f"[id='allee.breeding.Monogamous.{name}'] .sig-return-typehint")
        expect(returned).to_have_text(kind)
        expect(returned.locator("a")).to_have_attribute("href", address)


def test_names_that_share_a_description_stay_together(visit):
    page = visit("book/reference/library-lattice.html")
    expect(page.get_by_text("Counts at the start")).to_contain_text(
        "males, females, pairs – Counts"
    )
    assert not re.search(r",\)|Alias for", page.locator("article").inner_text())


def test_a_class_lists_what_it_inherits_and_its_page_has_contents(visit):
    page = visit("book/reference/library-breeding.html")
    follow(page, page.locator(".bd-toc-nav").get_by_role("link", name="Polygamous"))
    expect(page.locator(".bd-toc-nav a[href$='Polygamous.equilibria']")).to_be_visible()
    described = arrives(page, "Polygamous").locator("+ dd")
    expect(described.locator("> .field-list")).to_contain_text("discrete – ")
    expect(described.locator("[id$='.equilibria']")).to_have_count(1)


def test_an_example_runs_as_shown(folder):
    page = BeautifulSoup(
        (folder / "book/reference/library-dynamics.html").read_bytes(), "html.parser"
    )
    shown = page.find(id="allee.dynamics.bifurcation").find_next(class_="doctest").text
    example = doctest.DocTestParser().get_doctest(shown, {}, "bifurcation", None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > failed == 0


# ---- The keyboard and the sidebar ----


def test_the_focus_shows_in_the_toolbar_and_returns_from_the_search_box(visit):
    page = visit("book/words.html#pond-30", PHONE)
    arrives(page)
    page.add_style_tag(content="html { scroll-behavior: auto !important }")
    place = page.evaluate("scrollY")
    page.locator(".primary-toggle:visible").focus()
    rings = []
    while page.evaluate("!!document.activeElement.closest('.bd-header-article')"):
        rings.append(page.evaluate("getComputedStyle(document.activeElement).outlineStyle"))
        assert page.evaluate("scrollY") == place
        page.keyboard.press("Tab")
    assert len(rings) > 3
    assert set(rings) == {"solid"}

    button, field = page.locator(".search-button:visible"), page.locator("input[name=q]")
    for key in ("Escape", "Shift+Tab"):
        button.press("Enter")
        expect(field).to_be_focused()
        page.keyboard.press(key)
        expect(field).to_be_hidden()
        expect(button).to_be_focused()


def test_the_sidebar_shows_the_current_page(visit):
    page = visit("book/index.html", DESKTOP | {"height": 400})
    current = page.locator(".bd-sidebar-primary a.current")
    # The theme keeps the sidebar as it was on the last page.
    page.goto(page.url.replace("index", "reference/library-dynamics"))
    expect(current).to_be_in_viewport(ratio=1)

    page = visit("book/reference/library-dynamics.html", PHONE | {"height": 400})
    page.locator(".primary-toggle:visible").click()
    expect(current).to_be_focused()
    expect(current).to_be_in_viewport(ratio=1)


def test_no_button_floats_over_the_text(visit):
    page = visit("book/words.html#pond-30", PHONE)
    arrives(page)
    page.mouse.wheel(0, -50)
    button = page.locator("#pst-back-to-top")
    expect(button).to_have_attribute("style", "display: block;")  # The theme would show it now.
    expect(button).to_be_hidden()
