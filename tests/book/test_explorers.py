"""The explorers as a reader meets them: with mouse, touch and keyboard, and through a link."""

import html
import re
from contextlib import contextmanager
from urllib.parse import parse_qsl, quote, urlsplit

import numpy as np
import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect

from allee import catalogue, plot
from allee.fishery import Fishery
from allee.lattice import Active, Diffusive, Lattice
from bookbuild.content.explorers import HEURISTIC, LIFE, MODELS, NAMES
from test_explorer_numbers import STRATEGIES, as_search
from tiny import ROOT

DESKTOP = {"viewport": {"width": 1280, "height": 900}}
PHONE = {
    "viewport": {"width": 360, "height": 740},
    "device_scale_factor": 2,
    "has_touch": True,
    "is_mobile": True,
}
SIDEWAYS = PHONE | {"viewport": {"width": 740, "height": 340}}
NO_GLIDING = """addEventListener("DOMContentLoaded", () =>
    document.documentElement.style.setProperty("scroll-behavior", "auto", "important"))"""


@pytest.fixture(scope="module")
def address(sample):
    return sample.address


@contextmanager
def reading(browser, address, path="chapter.html", **device):
    """Open the page, and fail on any error in it or any request to the outside."""
    faults = []

    def refuse(route):
        faults.append(route.request.url)
        route.abort()

    def listen(message):
        if message.type == "error":
            faults.append(message.text)

    with browser.new_context(**device) as context:
        context.add_init_script("localStorage.mode = 'light'")
        context.route(re.compile(f"^(?!{re.escape(address)})"), refuse)
        context.add_init_script(NO_GLIDING)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", listen)
        page.goto(f"{address}/book/{path}")
        page.set_default_timeout(20_000)
        yield page
    assert not faults


class Explorer:
    """One explorer, as a reader with a mouse or a finger meets it."""

    def __init__(self, page, name):
        self.page, self.touch = page, page.viewport_size != DESKTOP["viewport"]
        self.root = page.locator(f"[data-explorer={name}]")
        self.canvas = self.root.locator("canvas").first
        self.verdict = self.root.locator(".explorer-verdict")

    def hit(self, target, across=0.5, up=0.5):
        box = target.bounding_box()
        position = {"x": across * box["width"], "y": (1 - up) * box["height"]}
        (target.tap if self.touch else target.click)(position=position)

    def drag(self, start, end):
        """Drag sideways on the first plot."""
        self.canvas.hover()
        box = self.canvas.bounding_box()
        y = box["y"] + box["height"] / 2
        first, *rest = box["x"] + box["width"] * np.linspace(start, end, 4)
        if self.touch:
            self.swipe([(x, y) for x in (first, *rest)])
        else:
            self.page.mouse.move(first, y)
            self.page.mouse.down()
            self.page.mouse.move(rest[-1], y, steps=3)
            self.page.mouse.up()

    def swipe(self, path):
        session = self.page.context.new_cdp_session(self.page)
        first, *rest = ([{"x": x, "y": y}] for x, y in path)
        for kind, points in [("Start", first), *(("Move", point) for point in rest), ("End", [])]:
            session.send(
                "Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points}
            )

    def time_shown(self):
        """The end of the second plot's time axis."""
        return self.root.evaluate("""root => {
            const {prototype} = Explorers.plots.Plot, {frame} = prototype;
            let end;
            prototype.frame = function (across, up) {
                if (this.canvas === root.querySelectorAll("canvas")[1]) end = across.range[1];
                frame.call(this, across, up);
            };
            dispatchEvent(new Event("resize"));
            prototype.frame = frame;
            return end;
        }""")

    def control(self, role, name):
        return self.root.get_by_role(role, name=name)

    def says(self, words):
        expect(self.root).to_contain_text(words, timeout=30_000)

    def press(self, name, role="button"):
        self.control(role, name).dispatch_event("click")

    def slide(self, name, value):
        self.control("slider", re.compile(f"^{name}")).fill(str(value))

    def shown(self):
        """What each control shows the reader."""
        return self.root.evaluate("""root => Object.fromEntries(
            [...root.querySelectorAll("label")].map(({control, firstChild, textContent}) =>
                control.type === "checkbox" ? [textContent, control.checked] : [
                    firstChild.firstChild.data,
                    control.ariaValueText ?? control.selectedOptions[0].text,
                ]))""")

    def copied(self):
        self.control("button", "Copy link").click()
        self.says("Copied")
        return self.page.evaluate("navigator.clipboard.readText()")

    def picture(self):
        return self.canvas.evaluate("canvas => canvas.toDataURL()")

    def still(self):
        """Whether the first plot stays the same over a few frames."""
        return self.canvas.evaluate("""async canvas => {
            const later = async () => {
                for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
                return canvas.toDataURL();
            };
            return await later() === await later();
        }""")


def follow(page, query):
    """Change the address as Back does, which is far quicker than loading the page again."""
    page.evaluate(
        """query => [query && "?", `?${query}`].forEach(address => {
            document.body.click();  // As on a link: it puts any last change in the address.
            history.replaceState(null, "", address);
            dispatchEvent(new PopStateEvent("popstate"));
        })""",
        query,
    )


@pytest.fixture(scope="module")
def desk(browser, address):
    """The book's page of explorers, which the tests share."""
    permissions = ["clipboard-read", "clipboard-write"]
    with reading(browser, address, "explorers.html", permissions=permissions, **DESKTOP) as page:
        yield page


@pytest.fixture(scope="module")
def phone(browser, address):
    """A chapter on a phone, reached by a link to a setting."""
    link = "chapter.html?fishery=v1&fishery.F=0.3#explorer-fishery"
    with reading(browser, address, link, **PHONE) as page:
        yield page


@pytest.fixture(params=["desk", "phone"])
def page(request):
    page = request.getfixturevalue(request.param)
    follow(page, "")
    return page


# ---- The build ----


def test_a_page_loads_only_what_it_uses(sample):
    assert "_static/explorer" in sample.page("chapter")
    assert "_static/explorer" not in sample.page("index")
    assert '"plane": {' in sample.page("plane")
    assert '"fishery": {' not in sample.page("plane")
    assert "explorer-fishery.js" not in sample.page("plane")


def test_each_has_a_name_an_anchor_and_a_line_in_the_contents(sample):
    def contents(name):
        page = BeautifulSoup(sample.page(name), "html.parser")
        for explorer in NAMES:
            assert len(page.select(f"#explorer-{explorer}")) == 1
        return page, {
            a.text.strip(): a["href"] for a in page.select(".bd-sidebar-secondary .toc-h2 > a")
        }

    page, lines = contents("chapter")
    growth, plane, lattice, fishery = titles = [f"Explorer: {name}" for name in NAMES.values()]
    assert list(lines) == [growth, "First", plane, "Second", lattice, fishery, "Third"]
    assert [page.select_one(f"{lines[title]} .rubric").text for title in titles] == titles
    assert list(contents("explorers")[1]) == list(NAMES.values())


def test_print_and_a_reader_without_javascript_get_the_figure(browser, address, sample):
    def check(page):
        expect(page.locator(".explorer-live:visible")).to_have_count(0)
        links = page.locator(".explorer-still a[href='#fig-still']:visible")
        expect(links).to_have_text(["Fig. 1"] * len(MODELS))

    with reading(browser, address, java_script_enabled=False) as page:
        check(page)
    # From a file, as after `make book`.
    with reading(browser, sample.site.as_uri()) as page:
        expect(page.locator(".explorer-verdict:visible")).to_have_count(len(MODELS))
        expect(page.locator(".explorer-still:visible")).to_have_count(0)
        page.emulate_media(media="print")
        page.evaluate("dispatchEvent(new Event('resize'))")
        check(page)


# ---- Phones ----


def assert_in_view(*locators):
    """Wholly on the screen, and beneath neither the theme's bar nor anything else."""
    for locator in locators:
        expect(locator).to_be_in_viewport(ratio=0.95)
        assert locator.evaluate("""element => {
            const {x, y, width, height} = element.getBoundingClientRect();
            return [4, height - 4].every(down =>
                element.contains(document.elementFromPoint(x + width / 2, y + down)));
        }""")


def test_a_link_arrives_at_the_plots(phone):
    phone.evaluate("async () => { await MathJax.startup.promise }")
    fishery = Explorer(phone, "fishery")
    assert_in_view(fishery.verdict, *fishery.root.locator("canvas").all())


def test_it_stays_in_view_when_the_phone_turns_or_reloads(phone):
    fishery = Explorer(phone, "fishery")
    for device in [SIDEWAYS, PHONE]:
        phone.set_viewport_size(device["viewport"])
        fishery.still()
        assert_in_view(fishery.verdict, fishery.canvas)
    # Like a chapter's formulas, this takes up its room only after the page has loaded.
    phone.add_init_script("""addEventListener("load", () => {
        document.documentElement.style.overflowAnchor = "none";
        document.querySelector("article h1").style.paddingTop = "900px";
    })""")
    phone.reload()
    assert_in_view(fishery.verdict, fishery.canvas)


def test_a_scroll_that_starts_on_a_slider_only_scrolls(phone):
    fishery = Explorer(phone, "fishery")
    slider, before = fishery.control("slider", "Fishing"), fishery.shown()

    def swipe(right, down):
        slider.evaluate("slider => slider.scrollIntoView({block: 'center'})")
        fishery.still()
        box = slider.bounding_box()
        x, y = box["x"] + 0.6 * box["width"], box["y"] + box["height"] / 2
        fishery.swipe([(x + k * right, y + k * down) for k in range(4)])
        return slider.bounding_box()["y"] - box["y"]

    assert swipe(20, 0) == 0
    assert float(slider.input_value()) > 1.5
    fishery.press("Reset")
    assert swipe(1, 30) > 0
    assert fishery.shown() == before


@pytest.mark.parametrize("device", [SIDEWAYS, PHONE], ids=["landscape", "portrait"])
def test_the_verdict_is_in_view_with_the_plot(phone, device):
    phone.set_viewport_size(device["viewport"])
    for name in NAMES:
        explorer = Explorer(phone, name)
        explorer.still()
        phone.evaluate("name => location.hash = `explorer-${name}`", name)
        assert_in_view(explorer.verdict, explorer.canvas)
        # With the last slider just on the screen, the verdict still is, and most of the plot.
        last = explorer.root.get_by_role("slider").last
        last.evaluate("slider => slider.scrollIntoView(false)")
        assert_in_view(explorer.verdict, last)
        expect(explorer.canvas).to_be_in_viewport(ratio=0.6)
    assert phone.evaluate("document.documentElement.scrollWidth") <= device["viewport"]["width"]


@pytest.mark.parametrize(
    ("query", "role", "control"),
    [
        ("", "combobox", "Model"),
        ("plane=v1&plane.hide=1", "button", "Let them go"),
        ("lattice=v1&lattice.founders=15", "button", "Play"),
        ("fishery=v1&fishery.contest=1", "slider", "Fishing"),
    ],
)
def test_an_activity_arrives_with_its_first_control_in_view(phone, query, role, control):
    name = query.partition("=")[0] or "growth"
    explorer = Explorer(phone, name)
    follow(phone, query)
    phone.set_viewport_size(PHONE["viewport"] | {"height": 660})  # Less the browser's own bars.
    explorer.still()
    phone.evaluate("name => location.hash = `explorer-${name}`", name)
    assert_in_view(explorer.verdict, explorer.canvas, explorer.control(role, control))
    phone.set_viewport_size(PHONE["viewport"])


# ---- The address ----

# Readers hold links like these. Never edit or remove one: a new format gets a list of its own.
VERSION_1 = [
    (
        "growth=v1&growth.model=4&growth.start=3.5&growth.A=-1.5&growth.K=8&growth.r=0.7",
        {"Model": "Equation (4), a flow", "Parameter A": "−1.5", "Parameter r": "0.7"},
        "Unconditional survival (US). A population of 3.5 persists.",
    ),
    (
        "growth=v1&growth.model=13&growth.start=5&growth.r=1.5&growth.K=1.5&growth.gamma=0.5",
        {"Parameter γ": "0.5", "Parameter K": "1.5", "Starting size": "5"},
        "A population of 5 overshoots and dies out.",
    ),
    (
        "plane=v1&plane.mu=0.5&plane.p_r=0.2&plane.p_M=0.02&plane.p_F=0.005&plane.hide=1"
        "&plane.releases=0.01x0.02_0.7x1_0x0.5&plane.gone=2",
        {"Sons at birth μ": "0.5", "Reproduction": "0.2", "Male deaths": "0.02"}
        | {"Female deaths": "0.005", "Hide the fates": True},
        "total 0.03, dies out. B: males 0.70, females 1.00, total 1.70, survives. "
        "C: males 0.00, females 0.50, total 0.50.",
    ),
    ("plane=v1&plane.hide=0&plane.releases=none", {"Hide the fates": False}, "Choose a point"),
    (
        "lattice=v1&lattice.males=wander1&lattice.females=wander3&lattice.founders=1000"
        "&lattice.speed=50&lattice.seed=4294967295",
        {"Males": "Wander, d = 1", "Females": "Wander, d = 3", "Steps a second": "50"}
        | {"Same runs for everyone": True},
        "Males: 1000. Females: 1000.",
    ),
    (
        "lattice=v1&lattice.males=seek3&lattice.females=stay&lattice.founders=5&lattice.speed=10",
        {"Males": "Seek, s = 3", "Females": "Stay put", "Same runs for everyone": False},
        "Males: 5. Females: 5.",
    ),
    (
        "fishery=v1&fishery.F=1.5&fishery.delta=2.5&fishery.alpha=600&fishery.start=0.05"
        "&fishery.ban=12&fishery.contest=0",
        {"Fishing F": "1.5", "Depensation δ": "2.5", "Fecundity α": "600"}
        | {"Starting adults": "0.05", "Ban from step": "12"},
        "collapses despite the ban",
    ),
    (
        "fishery=v1&fishery.F=1&fishery.delta=3&fishery.alpha=400&fishery.start=0.15"
        "&fishery.ban=40&fishery.contest=1&fishery.rounds=0.3_0.6_1.25",
        {"Ban from step": "never", "Contest": True},
        "Round 4 of 8.",
    ),
]


def owner(query):
    return re.match(r"\w+", query)[0]


@pytest.mark.parametrize(("query", "shown", "words"), VERSION_1, ids=range(len(VERSION_1)))
def test_a_version_1_link_opens_and_is_copied_whole(desk, query, shown, words):
    explorer = Explorer(desk, owner(query))
    follow(desk, f"from=slides&{query}")
    assert shown.items() <= explorer.shown().items()
    explorer.says(words)
    expect(explorer.root.locator(".explorer-notice")).to_be_hidden()
    link = urlsplit(explorer.copied())
    assert link.fragment == f"explorer-{owner(query)}"
    assert set(parse_qsl(query)) <= set(parse_qsl(link.query))
    assert "slides" not in link.query


def test_a_version_1_link_that_leaves_out_a_key_keeps_its_meaning(desk):
    growth = Explorer(desk, "growth")
    follow(desk, "growth=v1&growth.model=7")
    growth.says("0.0925 (unstable), 5.41 (stable)")
    follow(desk, "growth=v1&growth.model=10")
    growth.says("A population of 2 is on the threshold: any loss dooms it.")


def test_a_version_1_seed_always_gives_the_same_run(desk):
    follow(desk, VERSION_1[4][0])
    lattice = Explorer(desk, "lattice")
    lattice.press("One step")
    lattice.press("One step")
    lattice.says("Males: 988. Females: 1018. Pairs: 314.")  # As when version 1 was released.


MARKUP = quote("<b id=planted>bold</b>")
MALFORMED = [
    "fishery=v2&fishery.F=1",
    "fishery.F=1",
    *(f"fishery=v1&fishery.delta=2&fishery.F={x}" for x in ["", "NaN", "2.5", "-1", "0x1", "%E0%"]),
    f"fishery={MARKUP}",
    f"fishery=v1&fishery.F={MARKUP}",
    f"fishery=v1&fishery.F=1&fishery.{MARKUP}=1",
    "fishery=v1&fishery.contest=1&fishery.rounds=" + "_".join("1" * 9),
    "fishery=v1&fishery.contest=0.5",
    *(f"growth=v1&growth.model={x}" for x in ["14", "__proto__", MARKUP, "4&growth.gamma=0.5"]),
    *(f"plane=v1&plane.mu=0.5&plane.releases={x}" for x in ["0.5", "1x2", "0x0x0", "0x0_", MARKUP]),
    "plane=v1&plane.hide=1&plane.gone=3",
    *(f"lattice=v1&lattice.speed=20&lattice.seed={x}" for x in ["1.5", "-1", 2**32]),
    "lattice=v1&lattice.males=constructor",
    "lattice=v1&lattice.founders=5000",
]


STATE = """() => Object.fromEntries([...document.querySelectorAll("[data-explorer]")].map(root =>
    [root.dataset.explorer, {
        controls: [...root.querySelectorAll("label")].map(({control, textContent}) =>
            [textContent, control.value, control.checked]),
        verdict: root.querySelector(".explorer-verdict").innerText,
        notice: root.querySelector(".explorer-notice").innerText,
        planted: document.querySelectorAll("#planted").length,
    }]))"""


def test_a_malformed_link_gives_the_defaults_and_says_so(desk):
    follow(desk, "")
    defaults = desk.evaluate(STATE)
    for query in MALFORMED:
        follow(desk, query)
        state, name = desk.evaluate(STATE), owner(query)
        assert "could not be read" in state[name]["notice"], query
        assert state == defaults | {name: defaults[name] | {"notice": state[name]["notice"]}}, query


def test_a_setting_and_a_tally_survive_a_reload_and_back(desk, address):
    follow(desk, "")
    growth, lattice, fishery = (Explorer(desk, name) for name in ["growth", "lattice", "fishery"])
    for button in ["One step", "New founders"]:
        lattice.press(button)
    lattice.says("1 undecided")

    def state():
        return desk.evaluate(STATE)

    growth.control("combobox", "Model").select_option("5")
    growth.slide("Parameter A", 4)
    desk.wait_for_url(re.compile(r"growth\.A=4&"))
    fishery.slide("Fishing", 1.5)
    fishery.root.evaluate("root => root.scrollIntoView()")
    before = state()
    desk.locator(".toc-h2 > a:visible").first.click()
    fishery.slide("Fishing", 0.1)
    desk.wait_for_url(re.compile(r"fishery\.F=0\.1&"))
    desk.go_back()
    fishery.says("collapses")
    assert state() == before
    assert_in_view(fishery.verdict, fishery.canvas)
    desk.reload()
    assert state() == before
    assert_in_view(fishery.verdict, fishery.canvas)
    desk.goto(f"{address}/book/index.html")
    desk.go_back()
    assert state() == before
    fishery.press("Reset")
    assert fishery.shown()["Fishing F"] == "0.3"


@pytest.mark.parametrize("index", [0, 2, 5, 7], ids=list(NAMES))
def test_reset_returns_to_the_link_and_then_to_the_defaults(desk, index):
    query = VERSION_1[index][0]
    explorer = Explorer(desk, owner(query))
    follow(desk, "")
    defaults = explorer.shown()
    follow(desk, query)
    linked = explorer.shown()
    explorer.root.get_by_role("slider").first.press("ArrowRight")
    assert explorer.shown() != linked
    for button, expected in [("Reset", linked), ("Reset to defaults", defaults), ("Undo", linked)]:
        explorer.press(button)
        assert explorer.shown() == expected


def test_without_a_clipboard_the_link_is_shown(phone):
    phone.evaluate("Object.defineProperty(navigator, 'clipboard', {value: undefined})")
    plane = Explorer(phone, "plane")
    plane.press("Copy link")
    expect(plane.control("textbox", "The link")).to_have_value(re.compile(r"\?plane=v1&plane\.mu"))


# ---- In class ----


def activity(page, name):
    """Follow the link that the book's page offers a class."""
    link = page.locator(f"article a[href^='?{name}=']").get_attribute("href")
    follow(page, urlsplit(link).query)
    explorer = Explorer(page, name)
    expect(explorer.root.locator(".explorer-notice")).to_be_hidden()
    explorer.canvas.scroll_into_view_if_needed()
    return explorer


def test_the_course_links_to_each_activitys_own_setting():
    def links(page, prefix=r"\.\./start/explorers\.html"):
        text = html.unescape((ROOT / f"book/{page}.md").read_text(encoding="utf-8"))
        return re.findall(rf'href="{prefix}(\?[^"]+)"', text), re.findall(r"<explorer-(\w+)>", text)

    offered, _ = links("start/explorers", prefix="")
    assert len(offered) == len(NAMES)
    # Only the first week's activity starts from the defaults.
    assert links("reference/teachers") == (offered, ["growth"])
    for week in [2, 3, 4]:
        assert links(f"course/week-{week}") == ([offered[week - 1]], [])


def test_each_growth_model_opens_with_starts_on_both_sides_of_its_threshold(desk):
    follow(desk, "")
    verdicts = Explorer(desk, "growth").root.evaluate("""root => {
        const menu = root.querySelector("select");
        const start = [...root.querySelectorAll("[type=range]")].pop();
        return [...menu.options].map(({value}) => {
            menu.value = value;
            menu.dispatchEvent(new Event("change"));
            return [0.3, 2, 3].map(size => {
                start.value = size;
                start.dispatchEvent(new Event("input"));
                return root.querySelector(".explorer-verdict").textContent;
            }).join();
        });
    }""")
    assert len(verdicts) == len(HEURISTIC)
    for verdict in verdicts:
        assert re.search(r"0\.3 dies out.*2 (dies out|persists).*3 persists", verdict)


def test_the_growth_plot_reaches_a_late_death(desk):
    follow(desk, "growth=v1&growth.model=11&growth.r=3&growth.c=0.9&growth.start=12")
    growth = Explorer(desk, "growth")
    growth.says("overshoots and dies out")
    sizes = catalogue.heuristic(11, r=3, c=0.9, gamma=1).project(12, steps=growth.time_shown()).size
    assert sizes[30] > 0.1 > 1e-6 > sizes[-1]


def test_growth_explains_overshoot_and_what_a_model_cannot_give(desk):
    growth = activity(desk, "growth")
    expect(growth.verdict).to_have_text(
        "No threshold (US). A population of 5 overshoots and dies out."
    )
    growth.says("At step 1 this one falls from 5 to zero or less")
    growth.slide("Starting size", 1)
    growth.says(re.compile("persists.*some other starts here overshoot"))
    growth.control("combobox", "Model").select_option("5")
    growth.says(
        re.compile("cannot give unconditional extinction, since.*nor unconditional survival")
    )
    expect(growth.root).not_to_contain_text("overshoot")


def test_the_plane_gives_nothing_away_before_the_vote(desk):
    plane = activity(desk, "plane")
    plane.hit(plane.canvas, 0.8, 0.8)
    plane.says("Vote on A, B, C")
    # Rates at which all three die leave the picture and the words as they were.
    before = plane.picture(), plane.root.get_by_role("status").all_inner_texts()
    plane.slide("Male deaths", 0.03)
    assert (plane.picture(), plane.root.get_by_role("status").all_inner_texts()) == before
    plane.slide("Male deaths", 0.013)
    plane.press("Let them go")
    plane.says("on their way")
    expect(plane.root).not_to_contain_text("dies")
    plane.says("A dies out. B, C survive.")
    expect(plane.root).not_to_contain_text("boundary")
    plane.press("Hide the fates", "checkbox")
    plane.says("The boundary passes through")


def test_the_letters_of_a_vote_stay(desk):
    marks = "_".join(f"{k / 100}x0.5" for k in range(25))
    follow(desk, f"plane=v1&plane.hide=1&plane.releases={marks}")
    plane = Explorer(desk, "plane")
    for words in ["Y, Z: survival or extinction?", "Every letter is taken"]:
        plane.hit(plane.canvas)
        plane.says(words)
        plane.says(re.compile("A: males 0.00.*M: males 0.12"))


def test_each_visitor_has_their_own_runs_unless_the_link_has_a_seed(desk):
    def first_two_runs(query):
        follow(desk, query)
        first = lattice.picture()
        lattice.press("New founders")
        return first, lattice.picture()

    lattice = activity(desk, "lattice")
    query = urlsplit(lattice.copied()).query
    assert len({*first_two_runs(query), *first_two_runs(query)}) == 4
    lattice.press("Same runs", "checkbox")
    ours, query = lattice.picture(), urlsplit(lattice.copied()).query
    theirs = first_two_runs(query)
    assert theirs[0] == ours != theirs[1]
    assert first_two_runs(query) == theirs


def test_the_lattice_keeps_a_tally(desk):
    follow(
        desk, "lattice=v1&lattice.founders=100&lattice.males=seek1&lattice.speed=500&lattice.seed=1"
    )
    lattice = Explorer(desk, "lattice")
    lattice.canvas.scroll_into_view_if_needed()
    lattice.press("Play")
    lattice.says("Thriving since step 100. Tally: 1 thrived, 0 died.")
    # A drag in mid-run starts no run at the values that it passes.
    for key in ["ArrowRight", "ArrowRight", "ArrowLeft"]:
        lattice.control("slider", "Founders").press(key)
        lattice.says("Ready. Tally: 0 thrived, 0 died.")
    for button in ["Reset", "New founders", "One step", "New founders"]:
        lattice.press(button)
    lattice.says("Ready. Tally: 1 thrived, 0 died, 1 undecided.")
    lattice.press("Clear the tally")
    lattice.says("Tally: 0 thrived, 0 died.")
    for sex in ["Males", "Females"]:
        lattice.root.get_by_role("combobox", name=re.compile(f"^{sex}")).select_option("stay")
    lattice.control("slider", "Founders").press("Home")
    lattice.says("Tally: 0 thrived, 0 died.")
    for deaths in [1, 2]:
        lattice.press("Play")
        lattice.says(re.compile(f"One sex is gone.*0 thrived, {deaths} died"))
    expect(lattice.control("button", "Play")).to_be_visible()


def test_the_lattice_offers_the_strategies_whose_numbers_are_tested(desk):
    offered = desk.evaluate("Object.values(Explorers.lattice.SEARCHES)")
    assert [{"reach": x["reach"], "active": x["active"]} for x in offered] == [
        as_search(strategy) for strategy in STRATEGIES
    ]


@pytest.mark.parametrize(
    ("male", "female", "founders"),
    [
        (Diffusive(0), Active(1), 15),
        (Diffusive(3), Active(1), 150),
        (Diffusive(1), Diffusive(1), 930),
    ],
    ids=["frogs", "seeking a wanderer", "wanderers"],
)
def test_a_population_called_thriving_does_last(desk, male, female, founders):
    """From starts near the threshold, where the verdict is most likely to be wrong."""
    side, settling, needed = desk.evaluate(
        "searches => (x => [x.SIDE, x.SETTLING, x.pairsNeeded(searches)])(Explorers.lattice)",
        [as_search(male), as_search(female)],
    )
    world = Lattice(LIFE, male_search=male, female_search=female, side=side)
    runs = [world.run(males=founders, females=founders, steps=2500, seed=k) for k in range(12)]
    called = [run for run in runs if run.pairs[settling:].max(initial=0) >= needed]
    assert 0 < len(called) < len(runs)
    assert all(run.pairs[-1] > 0.8 * needed for run in called)


def catch(stock, adults):
    return (1 - np.exp(-stock.fishing_mortality)) * adults


def test_the_fishery_shows_the_catch_and_never_a_false_recovery(desk):
    follow(desk, "")
    fishery, stock = Explorer(desk, "fishery"), Fishery(depensation=3, fishing_mortality=0.3)
    lasting = f"lasting catch of {catch(stock, stock.equilibria()[-1].state[1]):.3g} a step."
    fishery.says(f"The stock persists, with a {lasting}")
    total = catch(stock, stock.project(adults=0.15, steps=39).adults).sum()
    fishery.says(f"{total:.3g} in all over the first 40 steps")
    fishery.slide("Fishing", 1.5)
    fishery.slide("Fishing", 0.3)
    fishery.says(f"A new stock, not a recovery. It persists, with a {lasting}")
    fishery.says("try a ban")
    for name, value in [("Ban", 20), ("Fishing", 1.5), ("Fishing", 0.3)]:
        fishery.slide(name, value)
    fishery.says("try an earlier ban")


def test_the_fisherys_first_plot_heeds_a_ban(desk):
    def survives(F):
        end = Fishery(depensation=3, fishing_mortality=F).project(adults=0.15, steps=8).states[-1]
        return Fishery(depensation=3).survives(juveniles=end[0], adults=end[1])

    follow(desk, "")
    fishery = Explorer(desk, "fishery")
    before = fishery.picture()
    fishery.slide("Ban", 8)
    assert fishery.picture() != before
    limit = float(re.search(r"at (\S+) or more kills it before", fishery.root.inner_text())[1])
    assert survives(limit - 0.01)
    assert not survives(limit)


def test_the_contest_has_one_stock_that_remembers(desk):
    def play(*rounds):
        state = Fishery(depensation=3, fecundity=400).equilibria()[-1].state
        for number, F in enumerate(rounds, 1):
            stock = Fishery(depensation=3, fecundity=400, fishing_mortality=F)
            *_, last, state = stock.project(juveniles=state[0], adults=state[1], steps=5).states
            expect(fishery.root).not_to_contain_text("kills")
            fishery.slide("Fishing", F)
            fishery.press("Fish 5 steps")
            if number < 8:
                taken = catch(stock, last[1])
                amount = f"{taken:.3g}" if taken > 0.001 else "almost nothing"
                fishery.says(f"Round {number + 1} of 8. The latest catch was {amount}.")
        return stock

    fishery = activity(desk, "fishery")
    stock = play(0.5, 1.5, *[0.9] * 6)
    fishery.says(
        f"Your lasting catch is {catch(stock, stock.equilibria()[-1].state[1]):.3g} a step."
    )


GAME = "fishery=v1&fishery.alpha=400&fishery.contest=1&fishery.rounds=0.3_0.5_0.7_0.9_1_1.1"


def test_the_contests_plot_reaches_a_late_crash(desk):
    state = Fishery(depensation=3, fecundity=400).equilibria()[-1].state
    for F, steps in [*((F, 5) for F in [0.3, 0.5, 0.7, 0.9, 1, 1.1, 1.2, 1.3]), (1.3, 200)]:
        stock = Fishery(depensation=3, fecundity=400, fishing_mortality=F)
        run = stock.project(juveniles=state[0], adults=state[1], steps=steps)
        state = run.states[-1]
    crash = 40 + np.argmax(run.adults < 0.001)
    follow(desk, f"{GAME}_1.2_1.3")
    fishery = Explorer(desk, "fishery")
    fishery.says("The stock collapses. Your lasting catch is 0.")
    fishery.says(f"From step {crash} the adults stay below 0.001.")
    assert crash < fishery.time_shown() < 1.5 * crash


def test_a_dropped_game_can_be_had_back(desk):
    follow(desk, GAME)
    fishery = Explorer(desk, "fishery")
    again, undo, tick = ("Start again", "button"), ("Undo", "button"), ("Contest", "checkbox")
    for *slips, remedy in [(again, again, undo), (tick, undo), (tick, tick)]:
        for slip in slips:
            fishery.press(*slip)
        expect(fishery.verdict).not_to_contain_text("Round 7")
        fishery.press(*remedy)
        fishery.says("Round 7 of 8.")


def test_the_contest_opens_under_its_own_rules(phone):
    follow(phone, GAME)
    fishery = Explorer(phone, "fishery")
    fishery.still()
    phone.evaluate("location.hash = 'explorer-fishery'")
    rules = fishery.root.get_by_text("the catch that lasts is your score")
    assert_in_view(rules, fishery.verdict, fishery.canvas, fishery.control("button", "Fish 5"))
    advice = phone.locator("#explorer-fishery").get_by_text("Try this")
    expect(advice).to_be_hidden()
    fishery.press("Contest", "checkbox")
    expect(advice).to_be_visible()


def test_a_contest_with_no_stock_says_so(desk):
    follow(desk, "fishery=v1&fishery.alpha=200&fishery.delta=5&fishery.contest=1")
    fishery = Explorer(desk, "fishery")
    fishery.says("There is no stock to fish")
    expect(fishery.control("button", "Fish 5")).to_be_disabled()


# ---- The response ----


def test_growth_responds(page):
    growth = Explorer(page, "growth")
    growth.says("(ES). A population of 2 persists.")
    growth.says("Equilibria: 0 (stable), 1.5 (unstable), 6.5 (stable).")
    before = growth.picture()
    growth.hit(growth.canvas, across=0.16)
    growth.says("dies out.")
    assert growth.picture() != before
    growth.drag(0.3, 0.7)
    growth.says("persists.")
    growth.hit(growth.control("slider", "Parameter r"), across=0.95)
    growth.says("(US)")
    growth.control("slider", "Parameter r").press("Home")
    growth.says("(UE)")
    growth.control("combobox", "Model").select_option("10")
    growth.says("1.54 (unstable), 8.46 (stable)")
    expect(growth.control("slider", "Parameter ρ")).to_have_value("10")
    expect(growth.root.locator("mjx-container")).to_have_count(1)


def test_the_plane_responds(page):
    plane = Explorer(page, "plane")
    plane.says("males 0.45, females 0.45 survives")
    assert plane.still()
    plane.hit(plane.canvas, 0.25, 0.25)
    plane.says("dies out.")
    assert not plane.still()
    plane.hit(plane.canvas, 0.8, 0.8)
    plane.says("survives.")
    plane.canvas.focus()
    for key in ["ArrowLeft"] * 17 + ["ArrowRight", "Shift+ArrowRight"]:
        page.keyboard.press(key)
    plane.says("Aiming at males 0.06")
    page.keyboard.press("Enter")
    plane.says(re.compile(r"release at males 0.06, females 0.\d\d dies out"))
    plane.control("slider", "Male deaths").first.press("Home")
    plane.hit(plane.control("slider", "Reproduction"), across=0.95)
    plane.says("survives.")
    plane.hit(plane.control("button", "Clear"))
    plane.says("to release a population")


@pytest.mark.parametrize("page", ["phone"], indirect=True)
def test_the_lattice_responds_and_rests_off_screen(page):
    lattice = Explorer(page, "lattice")
    lattice.canvas.scroll_into_view_if_needed()
    assert lattice.still()
    lattice.says(re.compile("Ready.*Males: 40. Females: 40."))
    lattice.control("button", "One step").press("Enter")
    lattice.says("Paused at step 1.")
    lattice.control("slider", "Founders").press("End")
    lattice.says(re.compile("Ready.*Males: 2000. Females: 2000."))
    lattice.slide("Steps a second", 100)
    lattice.slide("Founders", 9)
    lattice.hit(lattice.control("button", "Play"))
    lattice.says("Running")
    assert not lattice.still()
    page.evaluate("scrollTo(0, 0)")
    expect(lattice.canvas).not_to_be_in_viewport()
    assert lattice.still()
    lattice.canvas.scroll_into_view_if_needed()
    assert not lattice.still()
    lattice.hit(lattice.control("button", "Pause"))
    lattice.says("Paused")
    assert lattice.still()


def test_the_fishery_responds(page):
    fishery = Explorer(page, "fishery")
    critical = Fishery(depensation=3).critical_fishing(adults=0.15)
    fishery.says(re.compile(f"persists.*at {np.ceil(100 * critical) / 100} or more kills"))
    fishery.drag(0.3, 0.9)
    fishery.says("The stock collapses:")
    fishery.hit(fishery.control("slider", "Ban from step"))
    fishery.says("collapses despite the ban")
    fishery.control("slider", "Depensation").press("Home")
    fishery.says(re.compile("persists.*no fishing up to 2 kills"))


def test_they_fit_the_screen_and_follow_the_theme(page):
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
    assert page.evaluate("Explorers.palette.males") == plot.MALES
    overflowing = (
        "labels => labels.filter(x => x.scrollWidth > x.clientWidth).map(x => x.innerText)"
    )
    assert page.locator("[data-explorer] label > span").evaluate_all(overflowing) == []
    blur = "all => all.map(x => Math.abs(x.width - x.clientWidth * devicePixelRatio))"
    assert max(page.locator("[data-explorer] canvas").evaluate_all(blur)) < 1

    # The axes' labels are the only text at the foot of a plot.
    brightest = """canvas => {
        const {width, height} = canvas;
        const {data} = canvas.getContext("2d").getImageData(0, height - 12, width, 12);
        return Math.max(...data.filter((red, i) => i % 4 === 0 && data[i + 3] > 200));
    }"""
    canvas = Explorer(page, "fishery").canvas
    assert 0 <= canvas.evaluate(brightest) < 100
    page.evaluate("document.documentElement.dataset.theme = 'dark'")
    assert canvas.evaluate(brightest) > 150
    page.evaluate("document.documentElement.dataset.theme = 'light'")
