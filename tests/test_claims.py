import math

import numpy as np
import pytest
import sympy as sp

from allee import Estimate
from allee._support.display import markup, text
from allee.claims import Paper, VerdictError, table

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
