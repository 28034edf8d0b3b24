"""Print the book as one PDF, with the solutions at the back, and link the site to it."""

import re
import shutil
import sys
from pathlib import Path
from urllib.parse import urljoin

import yaml
from bs4 import BeautifulSoup, Tag
from playwright.sync_api import sync_playwright
from pypdf import PdfReader

from allee import __version__
from bookbuild.course.downloads import PDF_LINK
from bookbuild.course.wheel import published
from bookbuild.source.outline import Outline
from bookbuild.theme.branding import MOTTO
from bookbuild.tools.browser import HOW_TO_GET_ONE, find_browser, launch

# These are for looking things up, which the site does better.
LEFT_OUT = re.compile(r"book/(checks/|reference/(checks|ledger|library))")
FOOTER = f"""<div style="display: flex; width: 100%; margin: 0 20mm 4mm; font: 9px sans-serif">
    <span style="flex: 1"><span class="title"></span>, version {__version__}</span>
    <span class="pageNumber"></span></div>"""
# Chromium keeps only the destinations that some link points to, as each line here does.
LINE = '<li class="{}"><a href="#{}"><span>{}</span><span class="page">000</span></a></li>'
POINTER = (
    '<p class="to-solution"><a href="#{}">Solution on page <span class="page">000</span></a></p>'
)
NUMBER_PAGES = """pages => document.querySelectorAll("#contents a, .to-solution a").forEach(
    link => link.lastChild.textContent = pages[link.getAttribute("href").slice(1)])"""


def _anchor(address: str) -> str:
    """Name a place in the site by its page and fragment, so that no two pages' names clash."""
    page, _, fragment = address.partition("#")
    return re.sub(r"[^\w-]", "-", f"{Path(page).stem}--{fragment}")


def _article(site: Path, name: str, pages: set[str]) -> Tag:
    """Return a page's content, with its links and images made to work from any folder."""
    path = site / f"{name}.html"
    here = path.as_uri()
    [article] = BeautifulSoup(path.read_bytes(), "html.parser").select("article.bd-article")
    for cell in article.select(".tag_parameters"):
        cell.select("details.code")[0].decompose()  # Their table says the same.
    # Folded code stays out, as it does on screen.
    for clutter in article.select(".headerlink, .notebook-offer, details.hide, .toctree-wrapper"):
        clutter.decompose()
    for element in article.select("[id]"):
        element["id"] = _anchor(f"{here}#{element['id']}")
    article["id"] = _anchor(here)
    for image in article.select("img"):
        image["src"] = urljoin(here, str(image["src"]))
        image["loading"] = "eager"
    for link in article.select("a[href]"):
        target = urljoin(here, str(link["href"]))
        if target.partition("#")[0] in pages:
            link["href"] = f"#{_anchor(target)}"
        elif target.startswith("file:"):
            if online := published(target.removeprefix(f"{site.as_uri()}/")):
                link["href"] = online
            else:
                link.unwrap()
    for fold in article.select("details.code"):
        fold.select("summary")[0].decompose()
        fold.unwrap()
    for box in article.select("details.dropdown"):
        box.name, box.select("summary")[0].name = "div", "p"
    for claim in article.select("details.claim"):
        claim["open"] = ""
    return article


def _take_solutions(article: Tag) -> str:
    """Return a chapter's solutions, and leave under each exercise the page to turn to."""
    taken = []
    for solution in article.select("div.solution"):
        exercise = solution.find_previous("div", class_="exercise")
        if exercise is not None:
            exercise.append(BeautifulSoup(POINTER.format(solution["id"]), "html.parser"))
            title = solution.select(".admonition-title")[0]
            back = Tag(name="a", attrs={"href": f"#{exercise['id']}"})
            back.extend(list(title.children))
            title.append(back)
        taken.append(str(solution.extract()))
    return "".join(taken)


def assemble(root: Path) -> str:
    """Return the book as one page of HTML."""
    site = root / "_build" / "html"
    parts = {
        caption: [page for page in part if not LEFT_OUT.match(page)]
        for caption, part in Outline(root).parts.items()
    }
    paths = {page: site / f"{page}.html" for part in parts.values() for page in part}
    pages = {path.as_uri() for path in paths.values()}
    contents, articles, solutions = [], [], []
    for caption, part in parts.items():
        contents.append(f'<li class="part">{caption}</li>')
        for page in part:
            article = _article(site, page, pages)
            [title] = article.select("h1")
            if solved := _take_solutions(article):
                solutions.append(f"<h2>{title.decode_contents()}</h2>{solved}")
            articles.append(str(article))
            contents.append(LINE.format("chapter", article["id"], title.decode_contents()))
            for heading in article.select("h2:has(.section-number)"):
                anchor = heading.find_parents("section")[0]["id"]
                contents.append(LINE.format("section", anchor, heading.decode_contents()))
    if solutions:
        words = "Solutions to the exercises"
        back = f"<h1>{words}</h1>{''.join(solutions)}"
        articles.append(f'<article class="bd-article" id="solutions">{back}</article>')
        contents.append(LINE.format("chapter", "solutions", words))
    front = paths[parts[""][0]]
    head = [
        f'<link rel="stylesheet" href="{urljoin(front.as_uri(), str(link["href"]))}">'
        for link in BeautifulSoup(front.read_bytes(), "html.parser").select("link[rel=stylesheet]")
    ]
    config = yaml.safe_load((root / "_config.yml").read_text(encoding="utf-8"))
    return f"""<!doctype html><html lang="en" data-theme="light"><meta charset="utf-8">
        <title>{config["title"]}</title>{"".join(head)}
        <link rel="stylesheet" href="{Path(__file__).with_name("pdf.css").as_uri()}">
        <script>MathJax = {{options: {{processHtmlClass: "math"}}}}</script>
        <script defer src="{(site / "_static/mathjax/tex-chtml.js").as_uri()}"></script>
        <body><header id="cover"><p>{config["title"]}</p><p>{MOTTO}</p>
        <img src="{(site / "_static/mark.svg").as_uri()}" alt="">
        <p>{config["author"]}</p><p>Version {__version__}</p>
        <p>{config["html"]["extra_footer"]}</p></header>
        <nav id="contents"><h1>Contents</h1><ul>{"".join(contents)}</ul></nav>
        <main class="bd-content">{"".join(articles)}</main>"""


def publish(pdf: Path, site: Path) -> None:
    """Copy the PDF into the site, and uncover the links to it that the build left as comments."""
    shutil.copy(pdf, site)
    for page in site.rglob("*.html"):
        source = page.read_text(encoding="utf-8")
        linked, count = re.subn(PDF_LINK.format("(.*?)"), r"\1", source)
        if count:
            page.write_text(linked, encoding="utf-8")


def main() -> None:
    if (browser := find_browser()) is None:
        sys.exit(HOW_TO_GET_ONE)
    root = Path.cwd()
    source, result = root / "_build" / "print.html", root / "_build" / "allee.pdf"
    source.write_text(assemble(root), encoding="utf-8")
    with sync_playwright() as playwright:
        page = launch(playwright, browser).new_page()
        page.goto(source.as_uri(), timeout=0)
        page.evaluate("async () => { await MathJax.startup.promise; await document.fonts.ready }")

        def print_pages() -> dict[str, int]:
            page.pdf(
                path=result,
                prefer_css_page_size=True,
                print_background=True,
                outline=True,
                tagged=True,
                display_header_footer=True,
                header_template="<span></span>",
                footer_template=FOOTER,
            )
            reader = PdfReader(result)
            return {
                name.lstrip("/"): (reader.get_destination_page_number(place) or 0) + 1
                for name, place in reader.named_destinations.items()
            }

        # The first printing only tells us the page numbers.
        page.evaluate(NUMBER_PAGES, print_pages())
        print_pages()
    publish(result, root / "_build" / "html")
    print(f"The PDF is at {result}, and the site now links to a copy")


if __name__ == "__main__":
    main()
