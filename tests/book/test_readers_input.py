"""The cells that take a reader's own file or value, each run by itself."""

import re
from pathlib import Path

import pytest

import allee
from bookbuild.execution.chapters import Chapter, code_cells
from bookbuild.source.cells import parameters

ROOT = Path(__file__).parents[2]


def run(page, words, **changes):
    """Run the one cell that has these `words`, and return its names."""
    chapter = Chapter(ROOT, ROOT / f"book/{page}.md").read()
    [cell] = [cell for cell in code_cells(chapter) if words in cell.source]
    names = {"allee": allee, "re": re, "table": allee.claims.table, "practice": {}}
    exec(cell.source, names := names | parameters(chapter) | changes)
    return names


def counts(folder, heading, **changes):
    (file := folder / "mine.csv").write_text(f"{heading}\n2001,30\n2002,34\n")
    names = run("decisions/your-population", "def find_columns", census_file=file, **changes)
    return {role: list(column) for role, column in names["columns"].items()}


@pytest.mark.parametrize("heading", ["Year,Population estimate", "Years,Counts", "Jahr,Paare"])
def test_a_census_is_read_whatever_its_columns_are_called(tmp_path, heading):
    assert counts(tmp_path, heading) == {"year": [2001, 2002], "count": [30, 34]}


def test_a_wrong_name_lists_the_columns_found(tmp_path):
    with pytest.raises(ValueError, match=r"The file has \['Year', 'Pairs'\]"):
        counts(tmp_path, "Year,Pairs", column_names={"count": "Nests"})


def test_a_percentage_is_not_taken_for_a_mortality():
    with pytest.raises(ValueError, match="pond_mortality must be a fraction"):
        run("two-sexes/turtles", "def per_step", pond_mortality=20)
