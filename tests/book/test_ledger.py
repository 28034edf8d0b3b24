"""The ledger and the reports, with and without a chapter's data, and an author's mistakes."""

import csv
import io
import re
from urllib.parse import parse_qs, urlsplit

import pytest
from bs4 import BeautifulSoup
from pybtex.database import parse_string

from allee import __version__
from allee.data._sources import SOURCES
from bookbuild.claims import download
from tiny import Book, cell, notebook, passes

REPORT = """---
contents: {berec2001: {Fig. 1: A curve, Table 9: Eggs, Eq. 1-3: The model}}
---
# Front

Of {claims}`all`, we confirm {claims}`confirmed` and correct {claims}`corrected`
({claims}`misprint` misprint). We doubt our copy in {claims}`our copy`, and skip {claims}`not run`.

```{claims-summary}
berec2001 Berec
```

```{claims-tally} berec2001
```

```{claims-ledger} berec2001
```

```{counterparts} berec2001
```

```{claims-download}
```
"""
CORRECTIONS = "# Corrections\n\n```{claims-ledger} berec2001\n:verdict: corrected\n```"
CITING = "# Cite\n\n```{how-to-cite}\n```\n\n```{how-to-cite} claim-berec2001-eggs\n```"
CITING += "\n\n```{data-credits}\n```"
LINKS = """{numref}`ex-eggs`, {eq}`eq-eggs`, {ref}`nests`, {ref}`these <nests>`,
{ref}`a claim <claim-berec2001-eggs>`"""
LESSON = notebook(
    "# A chapter",
    "$$\ny = 1\n$$ (eq-typed)",
    cell("from allee.claims import Paper, show\nshow('z', 2)", ":equation: eq-computed"),
    cell("_ = open('runs', 'a').write('x')"),
    front_matter="""answers:
  berec2001:
    Fig. 1: none; We lack the data, but see {ref}`the nests <nests>`.
    Eq. 1, 2: eq-typed
    Eq. 3: eq-computed""",
)
CHECKS = notebook(
    "# Checks",
    cell("""wrong = {"published": 1, "ours": 2, "correction": "Why.", "right": "It is 2."}
correct = Paper("berec2001").corrected
correct("Eq. 1", "A blot.", name="blot", weight="misprint", maybe_our_copy=True, **wrong)
correct("Eq. 2", "A slip.", name="slip", weight="misprint", **wrong)
correct("Eq. 3", "It is −1.", name="sign", weight="conclusion", **wrong)"""),
)
NEEDS = """answers: {berec2001: {Table 9: nests}}
needs:
  check: tiny_data:available
  reason: the eggs are missing
  instead: Go and **count** them."""
NEEDY = notebook(
    "(needy)=\n# Eggs",
    cell("import os\neggs = int(open(os.path.join(os.environ['ALLEE_DATA'], 'eggs')).read())"),
    "(nests)=\n## Nests\n\n$$\na = b\n$$ (eq-eggs)",
    "```{exercise} Count\n:label: ex-eggs\nDo.\n```",
    front_matter=NEEDS,
)
NEEDY_CHECKS = notebook(
    "# Checks on eggs",
    cell("""from allee.claims import Paper
paper = Paper("berec2001")
paper.confirmed("Table 9", "A <dozen> " "eggs.", name="eggs", published=12, ours=eggs)"""),
)


def book_with_data(root, pages):
    book = Book(root, pages, numbered=["chapter", "needy"])
    book.write("tiny_data.py", "import os\ndef available(): return os.path.exists('data/eggs')\n")
    book.write("data/eggs", "12")
    book.environment["ALLEE_DATA"] = "data"
    return book


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    pages = {"index": REPORT, "corrections": CORRECTIONS, "links": f"# Links\n\n{LINKS}"}
    pages |= {"chapter": LESSON, "checks/chapter": CHECKS}
    pages |= {"needy": NEEDY, "checks/needy": NEEDY_CHECKS, "reference/citing": CITING}
    return book_with_data(tmp_path_factory.mktemp("ledger") / "a book", pages)


@pytest.fixture(scope="module", params=[True, False], ids=["with data", "without"])
def present(request, book):
    """Build with the data, as on GitHub. Then build over that without them, as on a laptop."""
    book.write("_build/html/allee.pdf", "An earlier build's.")
    if request.param:
        passes(book.build(GITHUB_SERVER_URL="https://git.example", GITHUB_REPOSITORY="a/b"))
    else:
        (book.root / "data/eggs").unlink()
        passes(book.build())
    return request.param


def article(book, name):
    return BeautifulSoup(book.page(name), "html.parser").article


def test_a_chapter_and_its_checks_have_stand_ins_to_which_links_lead(book, present):
    for name in ("needy", "checks/needy"):
        assert ("Go and count them." in article(book, name).text) != present
        assert bool(article(book, name).select(".cell")) == present
    links = [(link.text, link["href"]) for link in article(book, "links").select("p a")]
    if present:
        assert links[-1] == ("a claim", "checks/needy.html#claim-berec2001-eggs")
    else:
        assert links == [
            *((words, "needy.html") for words in ("Exercise 2.1", "(2.1)", "Eggs", "these")),
            ("a claim", "checks/needy.html"),
        ]


def test_every_count_keeps_apart_what_was_not_run_and_what_may_be_our_copys(book, present):
    page, n = article(book, "index"), int(present)
    text = " ".join(page.text.split())
    assert f"Of {3 + n}, we confirm {n} and correct 2 (1 misprint)." in text
    assert f"We doubt our copy in 1, and skip {1 - n}." in text
    assert "2 “corrected”. Apart from those, 1 slip may be only in our copy." in text
    assert "A <dozen> eggs." in text
    assert ("Not run in this build: the eggs are missing." in text) != present
    headings, counts = ([x.text for x in page.select(f".claim-counts {t}")] for t in ("th", "td"))
    table = dict(zip(headings, counts, strict=True))
    assert (table["corrected"], table["perhaps only our copy"]) == ("2", "1")
    assert table.get("not run") == (None if present else "1")


def test_a_report_lists_the_weightiest_first_and_links_to_each_counterpart(book, present):
    lines = article(book, "corrections").select("details[open] summary, .rubric")
    assert [line.text.partition(" We find: It is 2.")[0] for line in lines] == [
        "✎ corrected: conclusion Eq. 3. The paper says: It is −1.",
        "✎ corrected: misprint Eq. 2. The paper says: A slip.",
        "Slips that may be only in our copy (1)",
        "✎ corrected: misprint, perhaps only in our copy Eq. 1. The paper says: A blot.",
    ]
    nests = "needy.html#nests" if present else "needy.html"
    rows = article(book, "index").select(".counterparts tbody tr")
    assert [[a["href"] for a in row("a")] for row in rows] == [
        [nests],
        [nests],
        ["chapter.html#equation-eq-typed", "chapter.html#equation-eq-computed"],
    ]


def test_the_download_has_each_claims_name_and_link(book, present):
    table = (book.site / "book/claims.csv").read_bytes().decode("utf-8-sig")
    first, *_, last = rows = list(csv.DictReader(io.StringIO(table)))
    assert (first["the paper says"], first["we find"]) == ("It is −1.", "It is 2.")
    assert first["link"] == "book/checks/chapter.html#claim-berec2001-sign"
    assert 'id="claim-berec2001-sign"' in book.page("checks/chapter")
    assert [row["name"] for row in rows if row["perhaps only our copy"]] == ["blot"]
    assert (last["name"], last["verdict"]) == ("eggs", "confirmed" if present else "not run")
    assert {row["version"] for row in rows} == {__version__}


def reports(part):
    """The title and the body that each link to a new issue fills in."""
    links = [link["href"] for link in part.select("a") if "Report an error" in link.text]
    assert all(link.startswith("https://git.example/a/b/issues/new?") for link in links)
    return [(q["title"][0], q["body"][0]) for q in (parse_qs(urlsplit(x).query) for x in links)]


def test_every_page_gives_the_version_and_with_a_repository_a_way_to_report(book, present):
    for path in book.site.glob("book/**/*.html"):
        name = path.relative_to(book.site / "book").with_suffix("").as_posix()
        [footer] = BeautifulSoup(book.page(name), "html.parser").select("footer .edition")
        assert f"The Allee effect, version {__version__}" in footer.text
        citing = (path.parent / footer.a["href"].replace("#", path.name)).resolve()
        assert citing == (book.site / "book/reference/citing.html").resolve()
        titles = [title for title, _ in reports(footer)]
        assert titles == [f"Error in page {name} (version {__version__})"] * present
        assert ("issues/new" in book.page(name)) == present
    assert name


@pytest.mark.parametrize("page", ["checks/chapter", "corrections", "index"])
def test_with_a_repository_each_claim_has_a_way_to_report(book, present, page):
    [claim] = [each for each in article(book, page).select(".claim") if "A slip." in each.text]
    found = reports(claim)
    assert len(found) == present
    for title, body in found:
        assert title == f"Error in claim berec2001-slip (version {__version__})"
        assert "book/checks/chapter.html#claim-berec2001-slip\n" in body


def test_a_reference_has_the_version_and_only_an_address_that_the_build_knows(book, present):
    blocks = article(book, "reference/citing").select("pre")
    text, bibtex, claim, latex = (block.text.strip() for block in blocks)
    address = "https://git.example/a/b" if present else None
    assert text.endswith(f"Version {__version__}. {address or ''}".strip())
    assert claim.endswith(f"{__version__}, claim berec2001-eggs. {address or ''}".strip())
    [(key, entry)] = parse_string(bibtex, "bibtex").entries.items()
    assert (entry.fields["note"], entry.fields.get("url")) == (f"Version {__version__}", address)
    assert [person.last_names for person in entry.persons["author"]] == [
        ["{The allee contributors}"]
    ]
    assert latex == rf"\cite[claim~berec2001-eggs]{{{key}}}"


def test_every_data_set_is_listed_with_what_is_known_of_its_licence(book, present):
    terms = article(book, "reference/citing").select("dt")
    assert {term.text for term in terms} == SOURCES.keys()
    assert all("licence" in term.find_next("dd").text.lower() for term in terms)


def test_a_build_keeps_the_last_ones_outputs_but_not_its_pdf_or_its_buttons(book, present):
    assert (book.root / "book/runs").read_text() == "x"
    assert not (book.site / "allee.pdf").exists()
    page = book.page("chapter")
    assert ("btn-source" in page) == present
    assert not re.search("mybinder|colab", page)  # Neither can reach a company's own server.
    assert ('href="https://git.example/a/b/blob/main/book/chapter.md' in page) == present


EXPLORER_MISTAKES = {
    "undefined label: 'fig-absent'": "```{explorer} plane\n:figure: fig-absent\n\nTry.\n```",
    "not 'planes'": "```{explorer} planes\n:figure: ex-eggs\n\nTry.\n```",
    "needs :figure:": "```{explorer} plane\nTry.\n```",
    "Content block expected": "```{explorer} plane\n:figure: ex-eggs\n```",
    "only once": "```{explorer} plane\n:figure: ex-eggs\n\nAgain.\n```",
}
MISTAKES = [
    *EXPLORER_MISTAKES,
    "undefined label: 'nowhere'",
    "there is no figure or claim fig-lost",
    'Unknown interpreted text role "unknown"',
    "needs the option :minutes:",
    *(f"no plain form for {text}" for text in (":::{prerequisites}", "{ref}", "{unknown}")),
    "equation not found: eq-nowhere",
    "lexer name 'klingon' is not known",  # From one of the processes that write the pages.
    "with plain strings",
    "the claim of Eq. 3 needs name=",
    "the correction of Eq. 1 needs weight= and right=",
    "two claims have the anchor claim-berec2001-twice",
    "Fig. 1 of berec2001: 'none' needs a remark",
    "Fig. 2 of berec2001: it has no Fig. 2",
    "Eq. 1-2 of berec2001: there is no label eq-nowhere",
    "no page answers to Eq. 3 of berec2001",
]


def test_an_authors_mistakes_fail_the_build_every_time_and_nothing_else_does(tmp_path):
    claims = """from allee.claims import Paper
paper = Paper("berec2001")
paper.corrected("Eq. 1", "Four.", name="twice", published=4, ours=5, correction="Five.")
paper.confirmed("Eq. 2", "Five.", name="twice", published=5, ours=2 + 3)
paper.confirmed("Eq. 3", "Six.", published=6, ours=3 + 3)"""
    lesson = notebook(
        "# Mistakes",
        "See {ref}`nowhere`, and {unknown}`role`.",
        ":::{prerequisites}\nNone.\n:::",
        *EXPLORER_MISTAKES.values(),
        front_matter="answers: {berec2001: {Fig. 1: none, Fig. 2: needy, Eq. 1-2: eq-nowhere}}",
    )
    pages = {"index": REPORT, "chapter": lesson, "checks/chapter": notebook("# C", cell(claims))}
    pages |= {"needy": NEEDY, "checks/needy": NEEDY_CHECKS.replace('"Table 9"', 'f"Table {9}"')}
    pages["index"] += "\n```klingon\nQapla\n```\n"
    pages |= {"cite": "# Cite\n\n```{how-to-cite} fig-lost\n```"}
    book = book_with_data(tmp_path, pages)
    for _ in range(2):  # Sphinx by itself would not read an unchanged page again.
        result = book.build()
        complaints = set(re.findall(".*(?:WARNING|ERROR).*", result.stdout))
        assert result.returncode != 0
        assert [words for words in MISTAKES if words not in "".join(complaints)] == []
        assert len(complaints) == len(MISTAKES), result.stdout


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    risky, safe = ["=1+1", "-x", "@a", "1 : 99", "3/4", "(29)"], ["0.25", 'μ, "so"\nthen']
    download.write(tmp_path / "t.csv", [{"cell": cell} for cell in risky + safe])
    assert (tmp_path / "t.csv").read_bytes().startswith(b"\xef\xbb\xbfcell\r\n")
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        assert [row["cell"] for row in csv.DictReader(file)] == [f"'{x}" for x in risky] + safe
