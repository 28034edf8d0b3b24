"""What a chapter's tags and cell options mean. The contributing page describes them for authors."""

import ast
import re
from collections.abc import Iterator

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

# Cells that are no part of the lesson, and how the page shows each kind.
ASIDES = {"claims": "hide-input", "prose": "remove-cell", "answer": "remove-cell"}
# These change how a result is estimated, and not what it is.
RUN_SETTINGS = ("SEED", "QUICK")

_SOLUTION = re.compile(r"^(?:`{3,}|:{3,})\{solution-(start|end)\}.*\n(?::.*\n)*?[`:]{3,}$", re.M)
_EXERCISE = re.compile(r"^:label: (ex-\S+)", re.MULTILINE)


def tags(cell: NotebookNode) -> set[str]:
    return set(cell.metadata.get("tags", []))


def is_aside(cell: NotebookNode) -> bool:
    return bool(tags(cell) & ASIDES.keys())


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
                yield new_markdown_cell(piece, metadata=cell.metadata), solving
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
    values = {}
    for cell in chapter.cells:
        for statement in ast.parse(cell.source).body if "parameters" in tags(cell) else []:
            refusal = ValueError(f"a parameter must be name = literal: {ast.unparse(statement)}")
            match statement:
                case ast.Assign([ast.Name(name)], value):
                    try:
                        values[name] = ast.literal_eval(value)
                    except ValueError:
                        raise refusal from None
                case _:
                    raise refusal
    return values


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


def dress(page: NotebookNode) -> None:
    """Fold or remove the asides of an executed chapter, and number its computed equations."""
    for cell in page.cells:
        if cell.cell_type != "code":
            continue
        if shown := [ASIDES[tag] for tag in tags(cell) & ASIDES.keys()]:
            cell.metadata.tags = sorted({*tags(cell), *shown})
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
