"""What leaves a tiny book's site: a notebook on a stranger's machine, a slide, and the PDF."""

import os
import re
import shutil
import subprocess
import sysconfig
import venv
from pathlib import Path
from xml.etree import ElementTree

import nbformat
import pytest
from bs4 import BeautifulSoup
from PIL import Image
from pypdf import PdfReader

from allee import __version__
from bookbuild.course import wheel
from bookbuild.execution.chapters import code_cells
from bookbuild.tools.browser import HOW_TO_GET_ONE, find_browser
from tiny import passes


@pytest.fixture
def stranger(tmp_path, sample):
    """A function that runs code in a new environment, which has every package but ours.

    It borrows the others from this one, so pip needs no network. Its only index is our server.
    """
    if os.name == "nt":
        pytest.skip("it borrows the packages by symbolic links")
    venv.create(tmp_path / "env")
    [packages] = (tmp_path / "env").glob("lib/*/site-packages")
    (borrowed := tmp_path / "borrowed").mkdir()
    for path in Path(sysconfig.get_path("purelib")).iterdir():
        if "allee" not in path.name:
            (borrowed / path.name).symlink_to(path)
    (packages / "borrowed.pth").write_text(str(borrowed))
    sample.requests.clear()
    environment = {
        "HOME": str(tmp_path),
        "MPLBACKEND": "agg",
        "PYTHONUTF8": "1",
        "PIP_CONFIG_FILE": os.devnull,
        "PIP_DISABLE_PIP_VERSION_CHECK": "1",
        "PIP_INDEX_URL": f"{sample.address}/simple",
    }
    options = {"cwd": tmp_path, "env": environment, "capture_output": True, "encoding": "utf-8"}
    return lambda code: subprocess.run([tmp_path / "env/bin/python", "-"], input=code, **options)


def test_a_downloaded_notebook_installs_the_library_from_the_site(sample, stranger, tmp_path):
    notebook = nbformat.read(sample.site / "course/student/01-birds.ipynb", as_version=4)
    assert "No module named 'allee'" in stranger("import allee").stderr
    # Neither the book's tooling nor the tests' may be needed.
    unused = "assert not {'myst_nb', 'sphinx', 'pytest'} & sys.modules.keys()"
    cells = [cell.source for cell in code_cells(notebook)]
    result = stranger("\n".join([*cells, unused, "import allee; print(allee.__file__)"]))
    assert result.returncode == 0, result.stderr
    assert "they grow" in result.stdout
    assert Path(result.stdout.splitlines()[-1]).is_relative_to(tmp_path / "env")
    assert stranger(cells[0]).stdout == ""
    assert sample.requests == [f"/course/{wheel.name()}"]


@pytest.mark.parametrize(
    ("path", "words"), [(None, "is not installed"), ("/gone", "did not install")]
)
def test_without_the_site_a_notebook_says_what_to_do_and_that_works(
    sample, stranger, tmp_path, monkeypatch, path, words
):
    monkeypatch.setenv("ALLEE_SITE", f"{sample.address}{path}" if path else "")
    (tmp_path / "allee").mkdir()  # A folder of that name is not the library.
    said = stranger(wheel.set_up_cell()).stderr.splitlines()[-1]
    assert words in said
    assert f"{wheel.name()} beside this notebook" in said
    shutil.copy(sample.site / "course" / wheel.name(), tmp_path)
    result = stranger(f"{wheel.set_up_cell()}\nfrom allee import LifeHistory")
    assert result.returncode == 0, result.stderr
    assert not [request for request in sample.requests if "simple" in request]


def test_a_slide_has_twice_the_pages_resolution_and_a_caption(sample):
    site = sample.site
    [on_page] = re.findall(r'src="../(_images/[^"]+)"', sample.page("birds"))
    slide = Image.open(site / "course/figures/1.1-birds.png")
    assert slide.width == pytest.approx(2 * Image.open(site / on_page).width, abs=1)
    captions = (site / "course/figures/captions.txt").read_text(encoding="utf-8")
    assert "1.1-birds\nFig. 1.1. They grow at 1.55.\nAlt text: A rising line." in captions
    assert f"From The Allee effect, by The allee contributors, version {__version__}." in captions


def test_a_figure_links_to_its_files_and_the_svg_has_its_text_as_text(sample):
    links = BeautifulSoup(sample.page("birds"), "html.parser").select("#fig-birds a[download]")
    svg, png = (sample.site / "book" / link["href"] for link in links)
    drawing = ElementTree.parse(svg).getroot()
    assert {"0.0", "1.0"} <= {text.text for text in drawing.findall(".//{*}text")}
    points = float(drawing.get("width").removesuffix("pt"))
    assert points / 72 * 200 == pytest.approx(Image.open(png).width, abs=1)


def test_the_site_links_to_the_pdf_once_it_has_one(sample):
    if find_browser() is None:
        pytest.skip(HOW_TO_GET_ONE)
    pdf = sample.site / "allee.pdf"

    def links():
        pages = [
            pdf.parent / f"book/{name}.html" for name in ("index", "birds", "reference/teachers")
        ]
        return [
            (page.parent / link["href"]).resolve()
            for page in pages
            for link in BeautifulSoup(page.read_bytes(), "html.parser").select("a[href$='.pdf']")
        ]

    assert not links()
    passes(sample.run("-m", "bookbuild.tools.pdf"))
    assert links() == [pdf.resolve()] * 3
    pages = [" ".join(page.extract_text().split()) for page in PdfReader(pdf).pages]
    [exercise] = [page for page in pages if "Double the rate" in page]
    assert "twice = 2" not in exercise
    [number] = re.findall(r"Solution on page (\d+)", exercise)
    assert "twice = 2" in pages[int(number) - 1]
    assert "Solutions to the exercises" in pages[int(number) - 1]
    text = " ".join(pages)
    assert "The birth rate" in text
    assert not re.search("A word on the paper|founders_needed|births = 2", text)
