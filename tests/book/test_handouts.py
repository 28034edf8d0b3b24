"""What leaves a tiny book's site: a notebook on a stranger's machine, a slide, and the PDF."""

import io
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
import yaml
from bs4 import BeautifulSoup
from PIL import Image
from pypdf import PdfReader

from allee import __version__
from bookbuild.course import wheel
from bookbuild.execution.chapters import code_cells
from bookbuild.tools.browser import HOW_TO_GET_ONE, find_browser
from tiny import ROOT, passes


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


def test_without_the_site_a_notebook_says_what_to_do_and_that_works(
    sample, stranger, tmp_path, monkeypatch
):
    monkeypatch.setenv("ALLEE_SITE", "")
    (tmp_path / "allee").mkdir()  # A folder of that name is not the library.
    cell = wheel.set_up_cell()
    said = stranger(f"import IPython\nIPython.InteractiveShell().run_cell({cell!r})").stdout
    [sentence] = said.splitlines()
    assert f"is not installed. Get the file {wheel.name()}" in sentence
    shutil.copy(sample.site / "course" / wheel.name(), tmp_path)
    result = stranger(f"{cell}\nfrom allee import LifeHistory")
    assert result.returncode == 0, result.stderr
    assert not sample.requests


def test_an_old_notebook_on_a_read_only_hub_with_an_older_library_gets_one_that_serves(
    sample, stranger, tmp_path, monkeypatch
):
    [packages] = (tmp_path / "env").glob("lib/*/site-packages")
    (packages / "allee.py").write_text("__version__ = '0.0.9'")
    before = sorted(packages.iterdir())
    monkeypatch.setenv("ALLEE_SITE", sample.address)
    monkeypatch.setattr(wheel, "__version__", "0.0.10")
    # Permissions would not stop root, so the hub only says that it is read-only.
    hub = "import os, sys, allee\nos.access = lambda path, mode: False\n"
    code = f"{hub}{wheel.set_up_cell()}\nimport allee\nprint(allee.__file__)"
    for installs in (True, False):
        result = stranger(code)
        assert ("Installed." in result.stdout) == installs, result.stdout + result.stderr
        assert f"The library is version {__version__}" in result.stdout
        assert Path(result.stdout.splitlines()[-1]).is_relative_to(tmp_path / ".allee")
    assert [path for path in sorted(packages.iterdir()) if path.name != "__pycache__"] == before
    files = [wheel.name(), "requirements.txt", f"allee-{__version__}-py3-none-any.whl"]
    assert list(dict.fromkeys(sample.requests)) == [f"/course/{name}" for name in files]


def test_a_failed_install_gives_pips_reason_and_asks_no_index(sample, stranger, monkeypatch):
    monkeypatch.setenv("ALLEE_SITE", f"{sample.address}/gone")
    result = stranger(wheel.set_up_cell())
    assert "404" in result.stdout
    assert "did not install" in result.stderr.splitlines()[-1]
    assert all(request.startswith("/gone/course/") for request in sample.requests)


def test_colab_and_binder_open_the_students_notebook(sample):
    colab = "https://colab.research.google.com/github/a/b/blob/notebooks/colab"
    page = BeautifulSoup(sample.page("birds"), "html.parser")
    assert [link["href"] for link in page.select(".dropdown-launch-buttons a")] == [
        f"{colab}/01-birds.ipynb",
        "https://mybinder.org/v2/gh/a/b/notebooks?urlpath=lab/tree/01-birds.ipynb",
    ]
    assert page.select(f".notebook-offer a[href='{colab}/01-birds.ipynb']")
    assert "launch-buttons" not in sample.page("checks/birds")
    branch = sample.root / "_build/hosted"
    download = (sample.site / "course/student/01-birds.ipynb").read_text("utf-8")
    assert (branch / "01-birds.ipynb").read_text("utf-8") == download
    assert (branch / (branch / "requirements.txt").read_text().partition("[")[0]).exists()
    linked = download.replace("](00-primer.ipynb)", f"]({colab}/00-primer.ipynb)")
    assert (branch / "colab/01-birds.ipynb").read_text("utf-8") == linked != download


@pytest.mark.skipif(os.name == "nt" or not shutil.which("git"), reason="it needs bash and git")
def test_publishing_replaces_the_notebooks_and_keeps_every_wheel(tmp_path):
    jobs = yaml.safe_load((ROOT / ".github/workflows/book.yml").read_text())["jobs"]
    [keep] = [step["run"] for step in jobs["build"]["steps"] if "wheels" in step.get("name", "")]
    publish = jobs["notebooks"]["steps"][-1]["run"]
    variables = {"RUNNER_TEMP": str(tmp_path), "GITHUB_ACTOR": "a", "GITHUB_SHA": "0"}
    variables |= {"PATH": os.environ["PATH"], "HOME": str(tmp_path)}

    def run(script):
        command = ["bash", "-e", "-c", script]
        return subprocess.check_output(command, cwd=tmp_path, env=variables, text=True).split()

    run("""
        git init -q -b main source; cd source; touch README.md; git add .
        git -c user.name=a -c user.email=a commit -q -m First; git clone -q --bare . ../origin
    """)
    for n in (1, 2, 2):
        site = run(f"""
            rm -rf hosted clone; mkdir -p hosted/colab; touch hosted/{{{n}.whl,colab/{n}.ipynb}}
            git clone -q --depth 1 "file://$PWD/origin" clone; cd clone
            mkdir -p _build/html/course; echo new > _build/html/course/{n}.whl
            {keep}
            cat _build/html/course/{n}.whl; ls _build/html/course; rm -r _build
            {publish}
        """)
    assert site == ["new", "1.whl", "2.whl"]
    tree = "git -C origin ls-tree -r --name-only"
    assert run(f"{tree} notebooks") == ["1.whl", "2.whl", "colab/2.ipynb"]
    assert run(f"{tree} main") == ["README.md"]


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


def test_a_reference_to_a_figure_or_a_claim_leads_to_the_site(sample):
    page = BeautifulSoup(sample.page("reference/citing"), "html.parser")
    figure, claim = (block.text.strip() for block in page.select("article pre")[::2])
    assert figure.endswith(f"{__version__}, Fig. 1.1. {sample.address}/book/birds.html#fig-birds")
    assert claim.endswith(f" {sample.address}/book/checks/birds.html#claim-berec2001-growth")


def test_a_printed_page_gives_the_version(sample, browser):
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(f"{sample.address}/book/cited.html")
        [sheet] = PdfReader(io.BytesIO(page.pdf())).pages
    assert f"version {__version__}" in sheet.extract_text()
    assert "How to cite" not in sheet.extract_text()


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
    assert all(f"version {__version__}" in page for page in pages)
    text = " ".join(pages)
    assert "The birth rate" in text
    assert not re.search("A word on the paper|founders_needed|births = 2", text)
