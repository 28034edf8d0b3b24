"""Write the course beside the site: notebooks, figures for slides, and the zips to hand out."""

import shutil
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from docutils import nodes
from sphinx.application import Sphinx

from bookbuild.course import figures, wheel
from bookbuild.course.notebooks import Exporter, quoted_values
from bookbuild.execution.pages import notebooks
from bookbuild.source.outline import Outline

# The page that offers the zips.
TEACHERS = "book/reference/teachers"
# A link that stays a comment until `bookbuild.tools.pdf` has put the PDF beside the site.
PDF_LINK = "<!--pdf {} pdf-->"


@cache
def _outline(app: Sphinx) -> Outline:
    return Outline(Path(app.srcdir))


def files(app: Sphinx) -> dict[str, str]:
    """The notebook of each teaching chapter that ran in this build."""
    return {page: name for page, name in _outline(app).notebooks.items() if page in notebooks}


def offer_downloads(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    """Link a page to the files of its figures, to its student notebook and to the PDF."""
    figures.offer(_outline(app), doctree, docname)
    top = "../" * docname.count("/")
    pdf = f'<a href="{top}allee.pdf">The book as a PDF</a>'
    if name := files(app).get(docname):
        link = f'<a href="{top}course/student/{name}" download>Download this as a notebook</a>'
        offer = f'<p class="notebook-offer">{link}{PDF_LINK.format(f" · {pdf}")}</p>'
    elif docname in (app.config.root_doc, TEACHERS):
        offer = PDF_LINK.format(f'<p class="notebook-offer">{pdf}</p>')
    else:
        return
    title = next(doctree.findall(nodes.title))
    title.parent.insert(title.parent.index(title) + 1, nodes.raw("", offer, format="html"))


def write(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.name != "html":
        return
    course = Path(app.outdir) / "course"
    shutil.rmtree(course, ignore_errors=True)
    # It would be an earlier build's.
    (Path(app.outdir) / "allee.pdf").unlink(missing_ok=True)
    for folder in ("student", "teacher", "figures"):
        (course / folder).mkdir(parents=True)
    for page, name in files(app).items():
        exporter = Exporter(_outline(app), page, notebooks[page], quoted_values(notebooks[page]))
        for folder in ("student", "teacher"):
            nbformat.write(exporter.notebook(solutions=folder == "teacher"), course / folder / name)
    figures.write(app, _outline(app), course / "figures")
    if TEACHERS in app.env.found_docs:
        with TemporaryDirectory() as scratch:
            handout = Path(shutil.copytree(course / "student", Path(scratch) / "allee-course"))
            shutil.copy(wheel.build(course), handout)
            guide = Path(__file__).with_name("SETUP.txt").read_text(encoding="utf-8")
            (handout / "SETUP.txt").write_text(guide.format(wheel=wheel.name()), encoding="utf-8")
            for packed in (handout, course / "teacher", course / "figures"):
                shutil.make_archive(str(course / packed.name), "zip", packed.parent, packed.name)


def setup(app: Sphinx) -> None:
    app.connect("doctree-resolved", offer_downloads)
    app.connect("build-finished", write)
