"""The lint and the trials of a lesson can fail. Each test plants one fault in a tiny chapter."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from bookbuild.course.notebooks import Exporter, quoted_values
from bookbuild.execution.chapters import Chapter, code_cells
from bookbuild.source.outline import Outline
from bookbuild.source.parameters import parameter_table, read_parameters
from bookbuild.tools import lint
from bookbuild.tools.shape import shape_faults
from sample import BIRDS, BIRDS_CHECKS
from tiny import ROOT

NEXT = "\n```\n\n```{code-cell} ipython3\n"
PROSE = f"{NEXT[1:]}:tags: [prose]\n"


def write(root, old="", new="", name="birds"):
    assert old in BIRDS + BIRDS_CHECKS
    (root / "book/checks").mkdir(parents=True, exist_ok=True)
    (root / "book/index.md").write_text("# Front")
    part = "{caption: Part, numbered: true, chapters: [{file: book/birds}]}"
    (root / "_toc.yml").write_text(f"root: book/index\nparts: [{part}]")
    (root / f"book/{name}.md").write_text(BIRDS.replace(old, new), encoding="utf-8")
    checks = BIRDS_CHECKS if old in BIRDS else BIRDS_CHECKS.replace(old, new)
    (root / f"book/checks/{name}.md").write_text(checks, encoding="utf-8")
    return Chapter(root, root / f"book/{name}.md")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("", "", None),
        ("np.sqrt(growth)", "rounded", "Undefined name `rounded`"),
        ("2 * growth", "2 * rounded", "Undefined name `rounded`"),
        ("rounded = round(growth, 2)", "rounded = growth = 1", "growth was last set outside"),
        (PROSE, f"def later(): return growth\n{PROSE}\ngrowth = 1{NEXT}later()", "growth was last"),
        (PROSE, f"rng = np.random.default_rng(1)\n{PROSE}\nrng.normal()", "lesson's generator"),
        ("import say", "import answer, say", "answer` imported but unused"),
        ("growth = births", "deaths = 0.45\ngrowth = births", "deaths must not be set again"),
        ("births = 2", "births = int(2)", "name = literal"),
        ("  # The death rate.", "", "deaths needs a comment"),
        ("births: 3, ", "", "births must be both"),
        (":tags: [prose]", "", "belong in cells tagged"),
        ("round(twice)", "thrice", "Undefined name `thrice`"),
        (":class: pencil", "", "needs :class:"),
        ("`growth`.", "`rounded`.", "offers rounded"),
        ('answer("doubled"', 'answer("growth"', "an answer would overwrite"),
    ],
)
def test_lint(tmp_path, monkeypatch, capfd, old, new, words):
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    (tmp_path / "lib").symlink_to(ROOT / "lib")  # So that ruff takes it for ours.
    monkeypatch.chdir(tmp_path)
    assert lint.main([str(write(tmp_path, old, new).path)]) == bool(words)
    assert (words or "") in capfd.readouterr().out


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("# Birds", "# Birds" + "\n" * 1200, "and may have 1200"),
        ("twice = 2", "paper.confirmed()\ntwice = 2", "claims belong on the checks page"),
        ("import numpy", "import concurrent.futures\nimport numpy", "no pool of threads"),
        ("they grow at", "in the\nbook's run they grow at", "the notebook says once"),
        ("{prerequisites}", "{note}", "must follow “In brief”"),
        ("## Further reading", "", "must close with"),
        ("{cite:t}`lacy1993`", "", "cites nothing"),
        (":class: pencil", ":class: computer", "must be for pencil"),
        ("Double the rate", "Double `growth`", "names growth outside a code-note"),
        ('name="growth", ', "", "needs name="),
        ("paper.confirmed(", "paper.corrected(name='a')\npaper.confirmed(", "cell of its own"),
        ("<checks-birds>", "<birds>", "must link to checks-birds"),
    ],
)
def test_each_departure_from_the_shape_is_named(tmp_path, old, new, words):
    [fault] = shape_faults(write(tmp_path, old, new))
    assert words in fault


def test_the_table_of_parameters_comes_from_their_comments():
    source = r"""
# Turtles
deaths = 0.1  # p_max: the share that die, e.g. on roads. Below 1.
# $\sigma^2$: Variance of <weather>,
# from year to year.
weather = [1, 2]
name = "#1"  # Birds: as Berec et al. (2001) call them.
"""
    assert [(each.heading, each.symbol, each.meaning) for each in read_parameters(source)] == [
        ("Turtles", "p_{max}", "The share that die, e.g. on roads"),
        ("", r"\sigma^2", "Variance of <weather>, from year to year"),
        ("", "", "Birds: as Berec et al. (2001) call them"),
    ]
    assert "&lt;weather&gt;" in parameter_table(source)
    assert "<td>1972</td>" in parameter_table("first_year = 1972")
    shown = parameter_table('rates = {"N": "(d + h)*males - b*(1 - $N$)"}')
    assert "N: (d + h)*males - b*(1 - $N$)" in re.sub("</?span>", "", shown)


@pytest.fixture(scope="module")
def executed(tmp_path_factory):
    chapter = write(tmp_path_factory.mktemp("birds"))
    shutil.copytree(ROOT / "lib/allee", chapter.root / "lib/allee")
    shutil.copy(ROOT / "book/references.bib", chapter.root / "book")
    chapter.executed()
    return chapter


def test_a_student_gets_the_lesson_and_a_check(executed, capsys, monkeypatch):
    chapter = executed.stored()
    exporter = Exporter(Outline(executed.root), executed.docname, chapter, quoted_values(chapter))
    student, teacher = (exporter.notebook(solutions=flag).cells for flag in (False, True))
    lesson, everything = ("\n".join(cell.source for cell in cells) for cells in (student, teacher))
    for aside in ("rounded", "A word on the paper", "paper.confirmed", "twice =", "Multiply"):
        assert aside in everything
        assert aside not in lesson
    assert "r = b - d\n\\tag{1.1}\n$$" in lesson
    assert "By (1.1) they grow at 1.55†." in lesson
    assert lesson.count("the book's run") == 1
    assert "*With pencil and paper.* Double the rate.\n\nYou may use `growth`." in lesson
    assert "**Before you start.** You need subtraction. Allow about 5 minutes." in lesson

    monkeypatch.setattr("matplotlib.pyplot.show", lambda: None)
    monkeypatch.setenv("MPLBACKEND", "agg")
    code = "\n".join(cell.source for cell in student if cell.cell_type == "code")
    for old, new, words in [
        ("", "", "not answered yet"),
        ("=...", "=3.1", "doubled: right"),
        ("=...", "=3", "not yet. Hint: Multiply."),
        ("deaths = 0.45", "deaths = 9", "There is nothing to draw."),
    ]:
        exec(code.replace(old, new), {})
        assert words in capsys.readouterr().out


def test_the_teachers_notebook_goes_on_past_an_answer_that_a_change_has_ruled_out(tmp_path, capsys):
    guard = ":only_if: deaths < 0.5\n:otherwise: No doubling.\n\ntwice = 2"
    chapter = write(tmp_path, "twice = 2", guard)
    shutil.copy(ROOT / "book/references.bib", tmp_path / "book")
    exporter = Exporter(Outline(tmp_path), chapter.docname, chapter.read(), {})
    cells = code_cells(exporter.notebook(solutions=True))[1:]
    code = "\n".join(cell.source for cell in cells if "plt.plot" not in cell.source)
    for deaths, skipped in [(0.45, 0), (0.6, 2)]:
        exec(code.replace("= 0.45", f"= {deaths}"), {})
        assert capsys.readouterr().out.count("parameters, and met NameError") == skipped


FAULTS = {
    "echoed": ("births - deaths", "births - 0.45", "{'deaths': 0.75}, no result moves"),
    "ignored": ("births - deaths", "2 - deaths", "{'births': 3}, no result moves"),
    "unseeded": ("default_rng(SEED)", "default_rng()", "differs between two runs"),
    "still": ("np.sqrt(growth)", "1", "these do not move"),
    "crash": ("only_if: growth > 0", "only_if: growth", "invalid value encountered in sqrt"),
    "silent": ("None can persist.", "Hm.", "nothing says 'None can persist'"),
    "skipped": ("only_if: growth > 0", "only_if: growth > 2", "is skipped at the book's own"),
    "rough": ("2 * growth", "2 * growth + QUICK", "doubled fails its own check"),
}


@pytest.mark.skipif(os.name == "nt", reason="the trials fork")
def test_trials_pass_a_sound_chapter_and_name_each_fault(executed):
    root = executed.root
    faulty = {name: write(root, old, new, name) for name, (old, new, _) in FAULTS.items()}
    # Its full run is the sound chapter's.
    outputs = [cell.outputs for cell in executed.stored().cells if cell.cell_type == "code"]
    faulty["rough"].store(faulty["rough"].inputs(faulty["rough"].read()), [*outputs, []])
    paths = [chapter.path for chapter in (executed, *faulty.values())]
    result = subprocess.run(
        [sys.executable, "-m", "bookbuild.tools.trials", *paths],
        cwd=root,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 1
    reports = dict(report.split(": ", 1) for report in f"\n{result.stdout}".split("\nbook/")[1:])
    assert reports["birds"].startswith("passed"), result.stdout + result.stderr
    for name, (_, _, words) in FAULTS.items():
        assert reports[name].startswith("FAILED")
        assert words in reports[name]
