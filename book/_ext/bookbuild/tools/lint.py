"""Run ruff over the chapters' code cells, and check that each lesson stands by itself."""

import ast
import re
import subprocess
import symtable
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from nbformat import NotebookNode

from bookbuild.execution.chapters import Chapter, code_cells, every_chapter
from bookbuild.source.cells import is_aside, lesson, parameters, parts, tags
from bookbuild.source.outline import Outline
from bookbuild.source.parameters import RUN_SETTINGS, read_parameters
from bookbuild.tools.shape import CODE, EXERCISE, shape_faults

_ANSWER = re.compile(r'\banswer\(\s*"(\w+)"')
_GENERATOR = re.compile(r"^(\w+) = (?:np\.random\.)?default_rng\(", re.MULTILINE)


def _bound(cell: NotebookNode) -> set[str]:
    """Return the global names that a cell sets."""
    symbols = symtable.symtable(cell.source, "cell", "exec").get_symbols()
    # From Python 3.12, the table counts a comprehension's variables too.
    loops = [node for node in ast.walk(ast.parse(cell.source)) if type(node) is ast.comprehension]
    inner = {node.id for loop in loops for node in ast.walk(loop.target) if type(node) is ast.Name}
    return {symbol.get_name() for symbol in symbols if symbol.is_assigned()} - inner


def _imported(cell: NotebookNode) -> set[str]:
    symbols = symtable.symtable(cell.source, "cell", "exec").get_symbols()
    return {symbol.get_name() for symbol in symbols if symbol.is_imported()}


def _globals_read(table: symtable.SymbolTable) -> set[str]:
    names = {s.get_name() for s in table.get_symbols() if s.is_global() and s.is_referenced()}
    return names.union(*map(_globals_read, table.get_children()))


def _entanglements(cells: list[NotebookNode]) -> Iterator[tuple[NotebookNode, str]]:
    """Yield the cells that would make the book's lesson differ from the student's, and why."""
    set_aside: set[str] = set()
    generators: set[str] = set()
    functions: dict[str, set[str]] = {}
    for cell in cells:
        table = symtable.symtable(cell.source, "cell", "exec")
        functions |= {child.get_name(): _globals_read(child) for child in table.get_children()}
        read, more = set[str](), _globals_read(table)
        while more := more - read:  # What a function reads, its caller reads too.
            read |= more
            more = {name for called in more for name in functions.get(called, ())}
        made = set(_GENERATOR.findall(cell.source))
        if is_aside(cell):
            set_aside |= _bound(cell)
            generators -= made
            for name in sorted(generators & read):
                yield cell, f"{name} is the lesson's generator: make another"
        else:
            set_aside -= _bound(cell) | _imported(cell)
            generators |= made
            for name in sorted(set_aside & read):
                yield cell, f"{name} was last set outside the lesson"


def _cell_faults(cell: NotebookNode, solving: str | None) -> Iterator[str]:
    if not is_aside(cell) and re.search(r"\b(quote|answer)\(", cell.source):
        yield "quote and answer belong in cells tagged prose or answer"
    if "answer" in tags(cell) and not solving:
        yield "an answer belongs in a solution"
    if ("only_if" in cell.metadata) != ("otherwise" in cell.metadata):
        yield "only_if and otherwise go together"
    if not cell.metadata.get("equation", "eq-").startswith("eq-"):
        yield "an equation's label begins with eq-"


def faults(chapter: NotebookNode) -> Iterator[str]:
    """Yield each way in which a chapter breaks the conventions that ruff cannot see."""
    if sum("parameters" in tags(cell) for cell in code_cells(chapter)) != 1:
        yield "one cell must be tagged parameters"
    try:
        values = parameters(chapter)
    except ValueError as error:
        yield str(error)
        return
    for cell in code_cells(chapter):
        for each in read_parameters(cell.source) if "parameters" in tags(cell) else []:
            if not each.meaning and each.name not in RUN_SETTINGS:
                yield f"the parameter {each.name} needs a comment that gives its meaning"
    varied = chapter.metadata.get("trials", {}).get("vary", {})
    for name in sorted((values.keys() - RUN_SETTINGS) ^ (varied.keys() - RUN_SETTINGS)):
        yield f"{name} must be both a parameter and under trials: vary"

    found = list(_entanglements(code_cells(chapter)))
    for cell, solving in parts(chapter):
        if cell.cell_type == "code" and "parameters" not in tags(cell):
            found += [(cell, fault) for fault in _cell_faults(cell, solving)]
            reserved = _bound(cell) & {*values, "check_answer"}
            found += [(cell, f"{name} must not be set again") for name in sorted(reserved)]
    yield from (f"cell {cell.source.splitlines()[0]!r}: {fault}" for cell, fault in found)

    known = set().union(*(_bound(cell) | _imported(cell) for cell in lesson(chapter)))
    text = "\n".join(cell.source for cell in chapter.cells if cell.cell_type == "markdown")
    # A student is likely to name a result as the check does, or as the solution does.
    solved = [cell for cell, solving in parts(chapter) if solving and cell.cell_type == "code"]
    taken = {name for cell in solved for name in [*_bound(cell), *_ANSWER.findall(cell.source)]}
    for _, title, body in EXERCISE.findall(text):
        _, _, tools = body.partition("You may use")
        for name in sorted(set(CODE.findall(tools)) - known):
            yield f"exercise {title!r} offers {name}, which the lesson does not define"
        for name in sorted(set(CODE.findall(tools)) & taken):
            yield f"exercise {title!r} offers {name}, which an answer would overwrite"


def _ruff(notebooks: dict[str, list[NotebookNode]], *options: str) -> int:
    with TemporaryDirectory() as folder:
        for name, cells in notebooks.items():
            nbformat.write(nbformat.v4.new_notebook(cells=cells), Path(folder) / f"{name}.ipynb")
        command = [sys.executable, "-m", "ruff", "check", "--config", "pyproject.toml", "--quiet"]
        return subprocess.call([*command, "--no-cache", *options, folder])


def _with_conditions(cells: list[NotebookNode]) -> list[NotebookNode]:
    return [
        nbformat.v4.new_code_cell(f"{cell.metadata.get('only_if', '')}\n{cell.source}")
        for cell in cells
    ]


def main(paths: list[str]) -> int:
    root = Path.cwd()
    chosen = [Chapter(root, Path(path).resolve()) for path in paths] or list(every_chapter(root))
    books = {chapter.path.stem: chapter.read() for chapter in chosen}
    numbered = Outline(root).chapters
    lessons = {chapter.path.stem: chapter for chapter in chosen if chapter.docname in numbered}
    taught = {name: books[name] for name in lessons}
    found = [f"{name}: {fault}" for name, book in taught.items() for fault in faults(book)]
    found += [f"{name}: {fault}" for name, each in lessons.items() for fault in shape_faults(each)]
    for fault in found:
        print(fault)
    students = {f"{name}-student": lesson(book) for name, book in taught.items()}
    solved = {f"{name}-solved": lesson(book, solutions=True) for name, book in taught.items()}
    statuses = [
        # Longer lines would scroll sideways on the page.
        _ruff({name: book.cells for name, book in books.items()}, "--line-length", "88"),
        # No undefined name, and no unused import.
        _ruff({k: _with_conditions(v) for k, v in students.items()}, "--select", "F821,F401"),
        _ruff({k: _with_conditions(v) for k, v in solved.items()}, "--select", "F821"),
    ]
    return int(bool(found) or any(statuses))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
