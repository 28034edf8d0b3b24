import html
import io
import math
import random
import re

import numpy as np
import pytest
import sympy as sp
from bs4 import BeautifulSoup
from markdown_it import MarkdownIt
from sympy.parsing import sympy_parser

import allee
from allee import Estimate
from allee._support.display import markdown, markup, text
from allee._support.latex import latex
from allee.claims import Paper, VerdictError, show, table
from allee.lattice import Active, Lattice
from bookbuild.source.cells import html_table

paper = Paper("example")
x = sp.Symbol("x", positive=True)

AGREEING = [
    {"published": 0.5, "ours": 0.504, "within": 0.005},
    {"published": (1, 2), "ours": np.array([1.0, 2.0]), "within": 0},
    {"published": (x + 1) ** 2, "ours": x**2 + 2 * x + 1},
    {"published": ["ES", 2], "ours": ["ES", 2]},
    {"published": "larger", "ours": 3, "agrees": np.True_},
]
DIFFERING = [
    {"published": 0.5, "ours": 0.506, "within": 0.005},
    {"published": (1, 2), "ours": (1, 2, 3), "within": 0.1},
    {"published": sp.sqrt(x), "ours": sp.sqrt(2 * x)},
    {"published": ["ES", 2], "ours": ["ES"]},
    {"published": "larger", "ours": 3, "agrees": False},
]


@pytest.fixture
def _in_the_book(monkeypatch):
    monkeypatch.setenv("ALLEE_BOOK", "1")


@pytest.mark.usefixtures("_in_the_book")
@pytest.mark.parametrize(("agreeing", "differing"), list(zip(AGREEING, DIFFERING, strict=True)))
def test_only_the_right_verdict_passes(agreeing, differing):
    paper.confirmed("Eq. 1", "So.", **agreeing)
    paper.corrected("Eq. 1", "So.", correction="Not so.", **differing)
    with pytest.raises(VerdictError, match="confirmed"):
        paper.confirmed("Eq. 1", "So.", **differing)
    with pytest.raises(VerdictError, match="corrected"):
        paper.corrected("Eq. 1", "So.", correction="Not so.", **agreeing)


@pytest.mark.usefixtures("_in_the_book")
def test_readings_must_differ_in_their_outcome():
    paper.depends_on_reading("Eq. 1", "So.", published=1, readings={"a": 1, "b": 2})
    for readings in ({"a": 1, "b": 1}, {"a": 2, "b": 3}):
        with pytest.raises(VerdictError):
            paper.depends_on_reading("Eq. 1", "So.", published=1, readings=readings)


def test_a_reader_is_only_told_of_the_difference(monkeypatch, capsys):
    monkeypatch.delenv("ALLEE_BOOK", raising=False)
    paper.confirmed("Eq. 1", "So.", **DIFFERING[0])
    assert "differs from the book's run" in capsys.readouterr().out


@pytest.mark.parametrize(
    "values",
    [
        {"published": 0.5, "ours": 0.6},
        {"published": 0.5, "ours": math.nan, "within": 0.1},
        {"published": "0.5", "ours": 1},
        {"published": 1, "ours": 2, "agrees": []},
    ],
)
def test_a_broken_comparison_cannot_pass_for_a_correction(values):
    with pytest.raises((TypeError, ValueError)):
        paper.corrected("Eq. 1", "So.", correction="Not so.", **values)


def test_text_stays_text():
    assert markup("<script>a & b</script> $x<1$ *Emys* 2*3*4") == (
        "&lt;script&gt;a &amp; b&lt;/script&gt; "
        '<span class="math">\\(x&lt;1\\)</span> <em>Emys</em> 2*3*4'
    )


@pytest.mark.parametrize(
    ("value", "written"),
    [
        (-0.0, "0"),
        (-1 / 3, "−0.3333"),
        (12345.6, "12,350"),
        (2.6573899e22, r"$2.657 \times 10^{22}$"),
        (-math.inf, "−∞"),
        (Estimate(0.5, 0.25, 0.75), "0.5 (0.25 to 0.75)"),
        ({"a": [(1, 2), (3, 4)]}, "a: (1, 2), (3, 4)"),
    ],
)
def test_values_are_written_for_people(value, written):
    assert text(value) == written


def test_a_ragged_table_is_refused():
    with pytest.raises(ValueError, match="row 2 has 1 cells"):
        table(["a", "b"], [[1, 2], [3]])


d, twin = sp.Symbol("d", positive=True), sp.Symbol("d")
BROKEN = [
    *(
        {"published": [1.0, 2.0], "ours": ours, "within": 1e-3}
        for ours in (math.nan, [], [[1.0], [2.0]], 1.0, None, [1, None], [1, math.inf], [1, 2j])
    ),
    *(
        {"published": "larger", "ours": ours, "agrees": agrees}
        for agrees in (True, False)
        for ours in (
            math.nan,
            np.array([]),
            None,
            {"ratio": [1, math.nan]},
            Estimate(1, math.nan, 2),
            np.ma.masked_less([1.0, 2.0], 2),
            f"{math.nan:.0%}",
            sp.nan,
            d / 0,
        )
    ),
    {"published": math.nan, "ours": 1, "within": 0.1},
    {"published": d, "ours": twin},
    {"published": [d], "ours": sp.Matrix([twin]), "agrees": False},
    {"published": sp.eye(2), "ours": [[1, 0], [0, 1]]},
    {"published": [1, 2], "ours": [3, 0.5]},
    {"published": [1, 2], "ours": []},
]


@pytest.mark.parametrize("values", BROKEN)
def test_a_broken_computation_supports_no_verdict(values):
    readings = values | {"readings": {"a": values["ours"]}}
    del readings["ours"]
    if "agrees" in values:
        readings["agrees"] = [values["agrees"]]
    for verdict, arguments in [
        (paper.confirmed, values),
        (paper.corrected, values | {"correction": "Not so."}),
        (paper.not_reproduced, readings),
        (paper.depends_on_reading, readings),
    ]:
        with pytest.raises((TypeError, ValueError)):
            verdict("Eq. 1", "So.", **arguments)


@pytest.mark.usefixtures("_in_the_book")
def test_rounding_in_a_formula_is_no_difference():
    paper.confirmed("Eq. 1", "So.", published=0.3 * x, ours=0.1 * 3 * x)
    paper.corrected("Eq. 1", "So.", published=0.3 * x, ours=0.3001 * x, correction="No.")


@pytest.mark.usefixtures("_in_the_book")
def test_not_reproduced_holds_only_if_no_reading_agrees(capsys):
    paper.not_reproduced("Fig. 5", "It falls.", published=1, readings={"held": 2, "free": 3})
    assert capsys.readouterr().out.splitlines() == [
        "[not reproduced] Fig. 5: The paper says: It falls. "
        "We find: No reading that we tried gives this (2 tried).",
        "  Published: 1",
        "  held: 2 (differs)",
        "  free: 3 (differs)",
    ]
    with pytest.raises(VerdictError):
        paper.not_reproduced("Fig. 5", "It falls.", published=1, readings={"held": 2, "free": 1})
    with pytest.raises(ValueError, match="readings is empty"):
        paper.not_reproduced("Fig. 5", "It falls.", published=1, readings={})


def test_a_first_line_says_whose_sentence_is_whose(capsys):
    wrong = {"published": 1, "ours": 2, "correction": "Why."}
    paper.corrected("Eq. 1", "It is 1.", right="It is 2.", weight="detail", **wrong)
    paper.corrected("Eq. 1", "It is 1.", **wrong)
    paper.confirmed("Eq. 1", "It is 1.", published=1, ours=1, untested=True)
    paper.depends_on_reading("Eq. 1", "It is 1.", published=1, readings={"a": 1, "b": 2})
    assert [line for line in capsys.readouterr().out.splitlines() if line[0] == "["] == [
        "[corrected: detail] Eq. 1: The paper says: It is 1. We find: It is 2.",
        "[corrected] Eq. 1: The paper says: It is 1. We find: This is wrong.",
        "[confirmed] Eq. 1: The paper predicts, without a test: It is 1.",
        "[depends on reading] Eq. 1: The paper says: It is 1. "
        "We find: It holds under 1 of 2 readings.",
    ]
    with pytest.raises(ValueError, match="weight must be one of"):
        paper.corrected("Eq. 1", "It is 1.", weight="grave", **wrong)


@pytest.mark.parametrize(
    "words",
    [
        "US$5 to US$10",
        "$5-$10",
        "5$ or 10$",
        "cost ($) and price ($)",
        "US$/kg, NZ$/kg",
        "*p<0.05, **p<0.01",
        r"C:\data \(old\)",
    ],
)
def test_a_readers_words_are_not_markup(words):
    page = markup(words)
    assert html.unescape(re.sub("</?span>", "", page)) == words
    assert not re.search(r"[$\\][^<]", page)  # Nor can a notebook's MathJax pair them up.


def test_maths_and_amounts_can_share_a_cell():
    assert markup(r"\$5 per m$^2$ in the $k$th") == (
        r'<span>$</span>5 per m<span class="math">\(^2\)</span> '
        r'in the <span class="math">\(k\)</span>th'
    )


def test_a_claim_prints_under_cp1252(monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    monkeypatch.setattr("sys.stdout", console)
    paper.confirmed("Eq. 1", "At 2 °C, x ≤ 1.", published=-1, ours=-1)
    console.seek(0)
    assert console.read().splitlines()[:2] == [
        r"[confirmed] Eq. 1: At 2 °C, x \N{LESS-THAN OR EQUAL TO} 1.",
        r"  Published: \N{MINUS SIGN}1",
    ]


def test_a_caption_stays_text():
    assert "<caption>A &lt; B</caption>" in html_table("A < B", [["a"]])


@pytest.mark.parametrize(
    "words",
    [
        "US$5 to US$10",
        "<img src=x> &amp; [a](b) ![c](d)",
        "a_b_ `c` ~~d~~ 2*3*4 **e** f|g",
        r"C:\data \(old\)",
        "# 1 of 2",
        "1. Then 2) too",
        "- 5",
        "> 3\n\n    indented",
    ],
)
def test_a_readers_words_are_not_markdown(words):
    page = MarkdownIt().enable(["table", "strikethrough"]).render(markdown(words))
    assert html.unescape(re.sub("</?span>", "", page)) == f"<p>{words}</p>\n"
    assert {tag.name for tag in BeautifulSoup(page, "html.parser")(True)} <= {"p", "span"}
    assert not re.search(r"[$\\][^<]", page)


def test_a_notebook_gets_maths_in_markdown_and_never_in_html(monkeypatch):
    """Colab would show it raw."""
    shown = []
    for module in ("allee._support.display", "allee.notebook"):
        monkeypatch.setattr(f"{module}.publish", lambda data, _: shown.append(data))
    allee.notebook.say("*Emys* needs $r_1 > 0$.")
    allee.claims.table(["$|x| < 1$", "a|b"], [[2e-9, "*Emys*"]], caption="At $r$.")
    assert all(data.keys() == {"text/plain", "text/markdown"} for data in shown)
    sentence, grid = (data["text/markdown"] for data in shown)
    assert sentence == "*Emys* needs $r_1 > 0$."
    page = BeautifulSoup(MarkdownIt().enable("table").render(grid), "html.parser")
    assert [tag.text for tag in page(["p", "th", "td"])] == [
        "At $r$.",
        r"$\vert x\vert \lt 1$",
        "a|b",
        r"$2 \times 10^{-9}$",
        "Emys",
    ]


b, h, K, N, y = sp.symbols("b h K N y", positive=True)


@pytest.mark.parametrize(
    ("sides", "variables", "written"),
    [
        (("r", 2 - h), (), "r = 2 - h"),
        ((y, d - b, -0.25), (), "y = d - b = -0.25"),
        ((y, 1 - 4 * x - 8 * x**2), (), "y = 1 - 4 x - 8 x^{2}"),
        ((y, N / K - 1), (), r"y = \frac{N}{K} - 1"),
        ((y, -b * (x - 1) * N), (N,), r"y = b N \left(1 - x\right)"),
        ((y, (x - 1) * (h - 1)), (), r"y = \left(1 - h\right) \left(1 - x\right)"),
        ((y, sp.exp(x).series(x, 0, 2)), (), r"y = 1 + x + O\left(x^{2}\right)"),
        ((y, sp.factor(2 * x + 2 * h)), (), r"y = 2 \left(h + x\right)"),
        ((y, 1 / (1 - x)), (), r"y = \frac{1}{1 - x}"),
        ((y, -2 / (x - 1)), (), r"y = \frac{2}{1 - x}"),
        ((y, sp.Sum(x**N, (N, 0, 3))), (x,), r"y = \sum_{N=0}^{3} x^{N}"),
        ((sp.Lt(x, 1 - h),), (), "x < 1 - h"),
        (({x: 1234.5, "E": (1, h / 3.0)},), (), "x = 1234\nE = \\left(1, 0.3333 h\\right)"),
    ],
)
def test_a_result_is_written_as_on_a_board(capsys, sides, variables, written):
    show(*sides, variables=variables)
    assert capsys.readouterr().out == f"{written}\n"


def test_a_result_needs_a_left_side():
    with pytest.raises(TypeError, match="left side"):
        show(2 - h)


def random_formula(rng, depth):
    if not depth:
        return rng.choice([b, h, x, b, h, x, sp.S.One, sp.S.Half])
    u, v = random_formula(rng, depth - 1), random_formula(rng, rng.randrange(depth))
    return rng.choice([u + v, u - v, u - 1, u * v, -u * v, u / v, u**2, 1 / u])


def read_back(written):
    written = written.replace(r"\left", "").replace(r"\right", "").replace(r"\cdot", "*")
    for _ in range(written.count("{")):
        written = re.sub(r"\\frac\{([^{}]*)\}\{([^{}]*)\}", r"((\1)/(\2))", written)
        written = re.sub(r"\^\{([^{}]*)\}", r"**(\1)", written)
    rules = (*sympy_parser.standard_transformations, sympy_parser.implicit_multiplication)
    return sympy_parser.parse_expr(written, {"b": b, "h": h, "x": x}, rules)


def test_reordering_a_formula_keeps_its_value():
    rng, point = random.Random(1), {b: 0.31, h: 0.77, x: 1.93}
    formulas = [random_formula(rng, 3) for _ in range(60)]
    for formula in (each for each in formulas if not each.has(sp.zoo, sp.nan)):
        for written in (latex(formula), latex(sp.factor(formula), [b])):
            value = float(formula.subs(point))
            assert float(read_back(written).subs(point)) == pytest.approx(value), written


def test_an_estimate_keeps_its_caution_in_a_table(life, capsys):
    world = Lattice(life, male_search=Active(1), female_search=Active(1), side=16)
    risk = world.extinction_probability(males=50, females=50, steps=1, replicates=5, seed=1)
    table(["risk"], [[risk]])
    assert "undecided" in capsys.readouterr().out
