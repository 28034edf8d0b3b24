"""The library reference: return types, inherited attributes, examples' imports, and the index.

``{library-names} MODULE`` lists what a module's page describes.
"""

import re
from collections import defaultdict
from doctest import DocTestParser
from enum import Enum
from functools import cache
from importlib import import_module
from inspect import cleandoc, getmodule, ismodule
from itertools import groupby
from pkgutil import iter_modules
from symtable import symtable
from types import NoneType, UnionType
from typing import Any, Literal, Self, Union, get_args, get_origin

from docutils import nodes
from sphinx.addnodes import literal_strong, pending_xref
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective
from sphinx.util.nodes import make_refnode

import allee

logger = logging.getLogger(__name__)

# The index has a line on the types of each of these packages.
PACKAGES = ("numpy", "pandas", "matplotlib", "sympy", "pathlib")
# In "males, females", Sphinx would take all but the last name for its type. This hides the comma.
_COMMA = "\N{FULLWIDTH COMMA}"


@cache
def _home(name: str, module: str) -> str:
    """Return the public module that offers what `module` knows by this name."""
    item, parts = getattr(import_module(module), name), module.split(".")
    # That is usually a package that holds it, but one layer may offer another's.
    holders = [".".join(parts[:end]) for end in range(1, len(parts) + 1)]
    others = [part.name for part in iter_modules(allee.__path__, "allee.")]
    for each in map(import_module, holders + others):
        if name in getattr(each, "__all__", ()) and getattr(each, name) is item:
            return each.__name__
    logger.warning("the reference shows %s, which is private", name)
    return module


def _public_name(kind: type) -> str:
    package = kind.__module__.partition(".")[0]
    if package == "builtins":
        return kind.__name__
    home = _home(kind.__name__, kind.__module__) if package == "allee" else package
    return f"~{home}.{kind.__name__}"


def _function(item: Any) -> Any:
    """Return the function behind a property, or else the item itself."""
    return getattr(item, "fget", None) or getattr(item, "func", item)


def written(kind: Any, owner: str) -> str:
    """Write an annotation under its public name. `owner` is the class that `Self` stands for."""
    origin, parts = get_origin(kind), get_args(kind)
    if kind is Self:
        return f"~{owner}"
    if kind in (None, NoneType, ...):
        return "..." if kind is ... else "None"
    if isinstance(kind, str):
        return kind.replace("pd.", "~pandas.")
    if origin in (Union, UnionType):
        return " | ".join(dict.fromkeys(written(part, owner) for part in parts))
    if origin is Literal:
        return " | ".join(map(repr, parts))
    if origin in (list, tuple, dict, set):
        return f"{origin.__name__}[{', '.join(written(part, owner) for part in parts)}]"
    return _public_name(origin or kind)


def hide_constructor(app: Sphinx, what: str, name: str, item: Any, *rest: Any) -> Any:
    """Show no arguments for a class that only the library makes."""
    if what != "class":
        return None
    private = issubclass(item, (Enum, allee.fit.Fit)) or re.search(r"\b_", rest[1] or "")
    return ("", None) if private else None


def add_return_type(app: Sphinx, what: str, name: str, item: Any, *rest: Any) -> Any:
    if what not in ("function", "method", "property"):
        return None
    if "return" not in (annotations := getattr(_function(item), "__annotations__", {})):
        logger.warning("%s does not say what it returns", name)
        return None
    return rest[1] or "()", written(annotations["return"], name.rpartition(".")[0])


def link_other_type(
    app: Sphinx, env: BuildEnvironment, link: pending_xref, words: nodes.Element
) -> nodes.Element | None:
    package = link["reftarget"].partition(".")[0]
    place = env.domaindata["std"]["anonlabels"].get("library-other-types")
    if place and link["refdomain"] == "py" and package in PACKAGES:
        return make_refnode(app.builder, link.get("refdoc", place[0]), place[0], place[1], words)
    return None


def tidy_docstring(app: Sphinx, what: str, name: str, item: Any, _: Any, lines: list[str]) -> None:
    """Keep together the attributes or arguments that share a description."""
    # Python's own words for a named tuple's field tell a reader nothing.
    lines[:] = [line for line in lines if not line.startswith("Alias for field number")]
    for number, line in enumerate(lines[:-1]):
        if re.fullmatch(r"\*{0,2}\w+(, \*{0,2}\w+)+", line) and lines[number + 1].startswith(" "):
            lines[number] = line.replace(", ", _COMMA).replace("*", r"\*")


def add_imports(app: Sphinx, what: str, name: str, item: Any, _: Any, lines: list[str]) -> None:
    """Begin an example by importing the names that doctest lends it from its module."""
    examples = DocTestParser().get_examples("\n".join(lines))
    if not examples or not (module := getmodule(_function(item))):
        return
    script = symtable("".join(each.source for each in examples), name, "exec")
    own = {each.get_name() for each in script.get_symbols() if each.is_local()}
    used = {word for scope in [script, *script.get_children()] for word in scope.get_identifiers()}
    imports, offered = [], defaultdict(list)
    for word in sorted(used & vars(module).keys() - own):
        if ismodule(value := getattr(module, word)):
            imports.append(
                f"import {value.__name__} as {word}".removesuffix(f" as {value.__name__}")
            )
        else:
            offered[_home(word, module.__name__)].append(word)
    imports += [f"from {home} import {', '.join(words)}" for home, words in sorted(offered.items())]
    first = examples[0]
    lines[first.lineno : first.lineno] = [f"{' ' * first.indent}>>> {line}" for line in imports]


def _attributes(kind: type) -> list[tuple[list[str], str]]:
    """Return the entries under "Attributes" in a class's own docstring: names, and description."""
    rest = cleandoc(kind.__doc__ or "").partition("\nAttributes\n")[2]
    entries = re.findall(r"(?m)^(\w[\w, ]*)((?:\n .*)+)", re.split(r"\n\w+\n-{3,}", rest)[0])
    return [(names.split(", "), description) for names, description in entries]


def add_inherited(app: Sphinx, what: str, name: str, item: Any, _: Any, lines: list[str]) -> None:
    """List the attributes that only a base class describes. Autodoc lists the inherited methods."""
    if what != "class":
        return
    described = {each for names, _ in _attributes(item) for each in names}
    entries = []
    for base in item.__mro__[1:]:
        for names, description in _attributes(base):
            if new := [each for each in names if each not in described]:
                described.update(new)
                entries += (", ".join(new) + description).splitlines()
    if entries:
        end = next((n for n, line in enumerate(lines) if line in ("Notes", "Examples")), len(lines))
        lines[end:end] = ["", "Attributes", "----------", *entries, ""]


def tidy_fields(app: Sphinx, tree: nodes.document) -> None:
    """Put back the commas that `tidy_docstring` hid, and call attributes what the docstrings do."""
    for names in tree.findall(literal_strong):
        names[:] = [nodes.Text(names.astext().replace(_COMMA, ", "))]
    for title in tree.findall(nodes.field_name):
        if title.astext() == "Variables":
            title[:] = [nodes.Text("Attributes")]


class Names(SphinxDirective):
    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        return [nodes.bullet_list(classes=["library-names"], module=self.arguments[0])]


def list_names(app: Sphinx, tree: nodes.document, page: str) -> None:
    """Fill in the index, now that every module's page has been read."""
    objects = app.env.domaindata["py"]["objects"]

    def link(name: str, words: str) -> nodes.reference:
        entry = objects[name]
        words += "()" * (entry.objtype in ("function", "method"))
        shown = nodes.Text(words) if entry.objtype == "module" else nodes.literal(text=words)
        return make_refnode(app.builder, page, entry.docname, entry.node_id, shown)

    for index in list(tree.findall(nodes.bullet_list)):
        if module := index.get("module"):
            if module not in objects:
                logger.warning("no page describes %s", module, location=page)
                continue
            names = sorted(
                name.removeprefix(f"{module}.").split(".")
                for name, entry in objects.items()
                if entry.docname == objects[module].docname and name != module and not entry.aliased
            )
            lines = [[link(module, "About the module")]]
            for _, family in groupby(names, key=lambda parts: parts[0]):
                line: list[Any] = []
                for parts in family:
                    line += [nodes.Text(", " if line[1:] else ": ")] if line else []
                    line.append(link(".".join([module, *parts]), parts[-1]))
                lines.append(line)
            index.extend(nodes.list_item("", nodes.paragraph("", "", *line)) for line in lines)


def setup(app: Sphinx) -> None:
    app.setup_extension("sphinx.ext.autodoc")
    app.add_directive("library-names", Names)
    app.connect("autodoc-process-signature", hide_constructor)
    app.connect("autodoc-process-signature", add_return_type)
    # Before Napoleon reads the docstring.
    for edit in (add_inherited, add_imports, tidy_docstring):
        app.connect("autodoc-process-docstring", edit, priority=400)
    app.connect("doctree-read", tidy_fields)
    app.connect("missing-reference", link_other_type)
    app.connect("doctree-resolved", list_names)
