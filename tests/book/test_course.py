"""The notebooks, figures and zips that the build writes for teachers."""

import io
import re
import subprocess
import sys
import textwrap
import zipfile
from pathlib import Path

import nbformat
import papermill
import pytest
from bs4 import BeautifulSoup
from PIL import Image

from allee import __version__
from bookbuild.course.notebooks import Exporter, quoted_values
from bookbuild.execution.chapters import chapters, code_cells
from bookbuild.source.cells import guarded, lesson
from bookbuild.source.outline import Outline
from bookbuild.tools import lab
from chapter_plugin import text_of

pytestmark = pytest.mark.site

ROOT = Path(__file__).parents[2]
OUTLINE = Outline(ROOT)
CHAPTERS = {c.path.stem: c for c in chapters(ROOT) if c.docname in OUTLINE.notebooks}
TITLE = re.compile(r"\A# @title \w[^{}\n]+\n")
RAW_MYST = re.compile(r"\{[\w:-]+\}`|(```|:::)\{|^\([\w-]+\)=|^:(label|class):", re.MULTILINE)


def exported(built, folder, name):
    [path] = (built / "course" / folder).glob(f"??-{name}.ipynb")
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    return notebook


def bare(cell):
    """A cell as the chapter has it."""
    return textwrap.dedent(TITLE.sub("", cell.source).removeprefix("with skipped_on_error():\n"))


@pytest.mark.parametrize("name", CHAPTERS)
def test_only_the_teacher_gets_solutions_and_nobody_gets_raw_myst(built, name):
    source = CHAPTERS[name].path.read_text(encoding="utf-8")
    solutions = re.findall(r"\{solution-start\}.*?\{solution-end\}", source, re.DOTALL)
    assert 4 <= len(solutions) == source.count("{exercise}") <= 6
    student, teacher = (exported(built, folder, name) for folder in ("student", "teacher"))
    chapter = CHAPTERS[name].read()
    taught = {guarded(cell) for cell in lesson(chapter)}
    withheld = {
        guarded(cell) for cell in code_cells(chapter) if "quote(" not in cell.source
    } - taught
    assert len(withheld) >= len(solutions)
    assert withheld <= set(map(bare, teacher.cells))
    assert not withheld & set(map(bare, student.cells))
    assert not any("Paper(" in cell.source for cell in code_cells(student))
    assert sum(cell.source.startswith("# Your answer") for cell in student.cells) == len(solutions)
    assert not any(cell.outputs for cell in code_cells(student))
    for cell in [*student.cells, *teacher.cells]:
        assert cell.cell_type == "code" or not RAW_MYST.search(cell.source)


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_notebook_names_its_version_and_suits_colab(built, name):
    for folder in ("student", "teacher"):
        notebook = exported(built, folder, name)
        assert notebook.metadata.allee.version == __version__
        assert f"version {__version__}." in notebook.cells[0].source
        for cell in code_cells(notebook):
            folded = "jupyter" in cell.metadata
            assert folded == bool(TITLE.match(cell.source)) == ("cellView" in cell.metadata)
    for cell in lesson(CHAPTERS[name].stored(), solutions=True):
        assert not [x for x in cell.outputs if r"\(" in x.get("data", {}).get("text/html", "")]


@pytest.mark.parametrize("name", ["shapes", "mean-field", "lattice", "fishery"])
def test_a_notebook_links_to_its_explorer(built, name, monkeypatch):
    monkeypatch.setenv("ALLEE_SITE", "https://example.org")
    chapter = CHAPTERS[name].stored()
    exporter = Exporter(OUTLINE, CHAPTERS[name].docname, chapter, quoted_values(chapter))
    text = " ".join(cell.source for cell in exporter.notebook(solutions=False).cells)
    [(page, anchor)] = re.findall(r"explorer.\]\(https://example.org/(.*?)#(.*?)\)", text)
    assert f'id="{anchor}"' in (built / page).read_text(encoding="utf-8")


def test_a_page_offers_the_library_if_its_notebook_cannot_fetch_it(built):
    page = BeautifulSoup((built / "book/two-sexes/turtles.html").read_bytes(), "html.parser")
    knows_site = "'http" in code_cells(exported(built, "student", "turtles"))[0].source
    assert len(page.select(".notebook-offer a[href$='.whl']")) == (not knows_site)


def test_computed_values_are_written_into_the_text(built):
    text = " ".join(cell.source for cell in exported(built, "student", "turtles").cells)
    assert "tolerates 0.58† °C" in text
    assert "Berec et al. (2001)" in text


@pytest.mark.parametrize("name", CHAPTERS)
def test_notebooks_number_figures_exercises_and_equations_as_the_site_does(built, name):
    page = BeautifulSoup((built / f"{CHAPTERS[name].docname}.html").read_bytes(), "html.parser")
    on_site = [tag.get_text().strip() for tag in page.select("span.caption-number")]
    text = "\n".join(cell.source for cell in exported(built, "teacher", name).cells)
    found = re.findall(r"^(?:\*\*|### )((?:Fig.|Exercise) \d+(?:\.\d+)?)", text, re.MULTILINE)
    assert found == on_site
    on_site = [tag.get_text().strip("()#") for tag in page.select("span.eqno")]
    assert re.findall(r"(?:\\tag\{|^This is equation \()(\d+\.\d+)", text, re.M) == on_site


def test_the_lab_has_the_teachers_text_and_keeps_a_readers_work(built, tmp_path, capsys):
    lab.write(ROOT, tmp_path)
    for path in (built / "course" / "teacher").iterdir():
        ours, teachers = (nbformat.read(p, as_version=4) for p in (tmp_path / path.name, path))
        assert [c.source for c in ours.cells] == [c.source for c in teachers.cells]
    ours.cells[0].source = "My notes"
    nbformat.write(ours, tmp_path / path.name)
    lab.write(ROOT, tmp_path)
    assert "My notes" in (tmp_path / path.name).read_text(encoding="utf-8")
    assert capsys.readouterr().out.count("Kept") == 1


def test_every_figure_is_a_file_for_slides(built):
    figures = sum(c.path.read_text(encoding="utf-8").count("name: fig-") for c in CHAPTERS.values())
    with zipfile.ZipFile(built / "course" / "figures.zip") as archive:
        images = [archive.read(name) for name in archive.namelist() if name.endswith(".png")]
        drawings = [archive.read(name) for name in archive.namelist() if name.endswith(".svg")]
        captions = archive.read("figures/captions.txt").decode()
    for drawing in drawings:
        assert drawing.count(b"<text") >= drawing.count(b'<g id="text_') > 0
        assert len(drawing) < 2e6
    assert len(images) == len(drawings) == captions.count("\nAlt text: ") >= figures > 40
    assert all(max(Image.open(io.BytesIO(image)).size) > 1400 for image in images)
    assert not RAW_MYST.search(captions)


def test_the_student_pack_has_every_notebook_and_papermill_runs_as_shown(built, tmp_path):
    with zipfile.ZipFile(built / "course" / "allee-course.zip") as archive:
        archive.extractall(tmp_path)
    pack = tmp_path / "allee-course"
    [wheel] = pack.glob("*.whl")
    assert wheel.name in (pack / "SETUP.txt").read_text()
    assert len(list(pack.glob("*.ipynb"))) == len(CHAPTERS)

    page = (ROOT / "book/reference/teachers.md").read_text(encoding="utf-8")
    [command] = re.findall(r"^papermill .*", page, re.MULTILINE)
    subprocess.run([sys.executable, "-m", *command.split()], cwd=pack, check=True)
    result = nbformat.read(pack / "roads.ipynb", as_version=4)
    shown = "".join(text_of(cell.outputs) for cell in code_cells(result))
    # At P = 0.2 / 3, Berec et al.'s (4) gives 0.1273, and 0.196 ln(1 / 0.1273 - 1) = 0.38.
    assert "*Emys* | 0.38 |" in shown
    assert "not answered yet" in shown


def test_papermill_runs_a_teachers_notebook_past_an_exercises_limit(built, tmp_path):
    notebook = built / "course/teacher/05-turtles.ipynb"
    result = papermill.execute_notebook(notebook, None, {"pond_mortality": 0.2}, cwd=tmp_path)
    shown = "".join(text_of(cell.outputs) for cell in code_cells(result))
    assert "They lose it all" in shown
    assert "Skipped." not in shown
