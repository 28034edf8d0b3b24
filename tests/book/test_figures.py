"""A figure's three files, drawn from one layout, against Matplotlib's own way."""

import base64
import io
import re

import numpy as np
import pytest
from matplotlib import pyplot as plt
from PIL import Image
from pypdf import PdfReader

from allee import catalogue, plot
from bookbuild.execution.figures import bundle


@pytest.fixture
def draw():
    def figure():
        figure, ax = plt.subplots(figsize=(2, 1.5))
        ax.pcolormesh(np.eye(30))
        ax.scatter(*np.random.default_rng(1).uniform(0, 30, (2, 3000)), s=1)
        ax.set(xlabel=r"deaths, $\mu$", title="A title that runs far past the edge", aspect=1)
        return figure

    with plt.rc_context():
        plot.use_style()
        yield figure
    plt.close("all")


def test_a_slide_is_what_matplotlib_would_save_and_the_svg_is_light(draw):
    figure, saved = draw(), io.BytesIO()
    _, files = bundle(figure)
    draw().savefig(saved, dpi=320, bbox_inches="tight")
    slide = Image.open(io.BytesIO(base64.b64decode(files["slide"])))
    assert np.array_equal(slide, Image.open(saved).convert("RGB"))
    assert (figure.dpi, figure.get_constrained_layout()) == (160, True)
    assert "<image" in files["svg"]
    assert len(re.findall("<path|<use", files["svg"])) < 100
    assert re.search(r"<tspan[^>]*sans-serif[^>]*>μ<", files["svg"])


def test_a_diagrams_labels_are_text():
    model = catalogue.from_growth("N * (1 - N) - d", d=0.1)
    figure = plot.bifurcation_diagram(model, "d", np.linspace(0.1, 0.3, 5)).figure
    plt.close(figure)
    assert ">fold</text>" in bundle(figure)[1]["svg"]


def test_a_pdf_in_the_books_style_has_no_type_3_font(draw):
    draw().savefig(file := io.BytesIO(), format="pdf")
    fonts = PdfReader(file).pages[0]["/Resources"]["/Font"]
    assert {fonts[name]["/Subtype"] for name in fonts} == {"/Type0"}
