"""The ledger and the reports on the papers, in a tiny book with the real settings."""

import pytest

from test_machinery import CLAIM, LEDGER, NEEDY, Book, fails, passes


@pytest.fixture
def book(tmp_path):
    return Book(tmp_path / "a book")


def test_a_chapter_comes_and_goes_with_its_data(book):
    (book.root / "book/index.md").write_text(LEDGER)
    book.write(CLAIM.format("confirmed", ""), prose="See {ref}`needy`.")
    eggs = book.add_needy_chapter()
    for present in (False, True, False):
        eggs.write_text("12") if present else eggs.unlink(missing_ok=True)
        passes(book.build())
        page, ledger = book.page("needy"), book.page("index")
        assert ("Go and <strong>count</strong> them." in page) != present
        assert ("We counted" in page) == present
        assert ("2 of 2, and skip 0" if present else "1 of 1, and skip 1") in ledger
        assert "A &lt;dozen&gt; eggs." in ledger
        assert ("Not run in this build: the eggs are missing." in ledger) != present
        assert ("<p>not run</p></th>" in ledger) != present
        assert 'href="needy.html#needy"' in book.page("chapter")
    assert book.runs == 1


def test_a_claim_that_the_ledger_could_lose_fails_the_build(book):
    book.write("1")
    book.add_needy_chapter(NEEDY.replace('"Table 9"', 'f"Table {9}"')).write_text("12")
    fails(book.build(), "with plain strings")
