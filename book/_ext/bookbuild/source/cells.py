"""What a chapter's tags and cell options mean. The page on writing describes them for authors."""

import re
from collections.abc import Iterator

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_output

from allee._support.display import markup
from bookbuild.source.parameters import parameter_table, read_parameters

# Cells that only serve the prose or an exercise's check. No page shows them.
UNSEEN = {"prose", "answer"}
# `Chapter.read` puts this tag on every cell of the checks page.
CHECKS = "checks"
# An exercise's class, and the words that mark it.
EXERCISE_KINDS = {"pencil": "With pencil and paper", "computer": "With a computer"}

_SOLUTION = re.compile(r"^(?:`{3,}|:{3,})\{solution-(start|end)\}.*\n(?::.*\n)*?[`:]{3,}$", re.M)
_EXERCISE = re.compile(r"^:label: (ex-\S+)", re.MULTILINE)


def tags(cell: NotebookNode) -> set[str]:
    return set(cell.metadata.get("tags", []))


def is_aside(cell: NotebookNode) -> bool:
    """Say whether a cell is no part of the student's lesson."""
    return bool(tags(cell) & {*UNSEEN, CHECKS})


def parts(chapter: NotebookNode) -> Iterator[tuple[NotebookNode, str | None]]:
    """Yield each cell, with the label of the exercise that it solves, if any.

    Text is cut where a solution starts or ends, and each solution opens with a heading.
    """
    exercise = solving = None
    for cell in chapter.cells:
        if cell.cell_type == "code":
            yield cell, solving
            continue
        # Splitting leaves text and the words "start" or "end" in turn.
        for position, piece in enumerate(_SOLUTION.split(cell.source)):
            if position % 2 == 0:
                exercise = [exercise, *_EXERCISE.findall(piece)][-1]
                yield NotebookNode(cell, source=piece), solving
            elif solving := exercise if piece == "start" else None:
                yield new_markdown_cell("**Solution**"), solving


def lesson(chapter: NotebookNode, *, solutions: bool = False) -> list[NotebookNode]:
    """Return the code cells that a student gets, and perhaps the solutions with their answers."""
    return [
        cell
        for cell, solving in parts(chapter)
        if cell.cell_type == "code"
        and (solutions or not solving)
        and (not is_aside(cell) or "answer" in tags(cell))
    ]


def parameters(chapter: NotebookNode) -> dict[str, object]:
    """Return the values in the cell tagged `parameters`."""
    sources = (cell.source for cell in chapter.cells if "parameters" in tags(cell))
    return {each.name: each.value for source in sources for each in read_parameters(source)}


def guarded(cell: NotebookNode) -> str:
    """Return a cell's code as a notebook has it: under an `if`, given the option `only_if`."""
    if "only_if" not in cell.metadata:
        return cell.source
    body = re.sub(r"(?m)^(?=.)", "    ", cell.source)
    return f"if {cell.metadata.only_if}:\n{body}\nelse:\n    print({cell.metadata.otherwise!r})"


def answers(cell: NotebookNode) -> list[dict]:
    """Return what an executed cell passed to `answer`."""
    records = (output.get("metadata", {}).get("allee_answer") for output in cell.outputs)
    return list(filter(None, records))


def html_table(caption: str, lines: list[list[str]]) -> str:
    """Write a table whose first line is its heading."""

    def row(tag: str, cells: list[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{markup(cell)}</{tag}>" for cell in cells) + "</tr>"

    head, body = row("th", lines[0]), "".join(row("td", cells) for cells in lines[1:])
    title = caption and f"<caption>{markup(caption)}</caption>"
    return f'<table class="results">{title}<thead>{head}</thead><tbody>{body}</tbody></table>'


def _for_the_page(output: NotebookNode) -> None:
    """Give a sentence or a table as HTML, where a notebook has Markdown."""
    notes = output.get("metadata", {})
    if "allee_said" in notes:
        output.data["text/html"] = f'<p class="said">{markup(output.data["text/plain"])}</p>'
    elif "allee_table" in notes:
        output.data["text/html"] = html_table(*notes["allee_table"])


def dress(page: NotebookNode) -> None:
    """Remove an executed page's unseen cells, set its results, and number its equations."""
    for cell in page.cells:
        if cell.cell_type != "code":
            continue
        for output in cell.outputs:
            _for_the_page(output)
        if tags(cell) & UNSEEN:
            cell.metadata.tags = sorted({*tags(cell), "remove-cell"})
        if "parameters" in tags(cell):
            cell.outputs = [new_output("display_data", {"text/html": parameter_table(cell.source)})]
        if label := cell.metadata.get("equation"):
            formulas = [out for out in cell.outputs if "text/latex" in out.get("data", {})]
            if len(formulas) != 1:
                raise ValueError(f"{label} must show one formula, not {len(formulas)}")
            latex = formulas[0].data["text/latex"].strip().strip("$").removeprefix(r"\displaystyle")
            numbered = NotebookNode(
                output_type="display_data",
                data=NotebookNode({"text/markdown": f"$$\n{latex.strip()}\n$$ ({label})"}),
                metadata=NotebookNode(),
            )
            cell.outputs = [numbered if out is formulas[0] else out for out in cell.outputs]
