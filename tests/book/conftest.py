"""A browser, and two sites on localhost: the whole book, and a tiny one."""

import os
import shutil
import subprocess
import sys
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import sync_playwright

from bookbuild.tools.browser import HOW_TO_GET_ONE, find_browser, launch
from sample import sample_book
from tiny import ROOT, passes


@contextmanager
def serving(folder):
    """Yield the address of a folder on localhost, and the growing list of paths asked for."""
    requests = []

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            requests.append(self.path)

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", requests
        server.shutdown()


@pytest.fixture(scope="session")
def sample(tmp_path_factory):
    """The tiny book of sample.py, built for its `address`, with the `requests` made there."""
    book = sample_book(tmp_path_factory.mktemp("sample") / "a book")
    with serving(book.site) as (book.address, book.requests):
        github = {"GITHUB_SERVER_URL": "https://github.com", "GITHUB_REPOSITORY": "a/b"}
        passes(book.build(ALLEE_SITE=f"{book.address}/", **github))
        yield book


@pytest.fixture(scope="session")
def browser():
    if (path := find_browser()) is None:
        pytest.skip(HOW_TO_GET_ONE)
    with sync_playwright() as playwright:
        yield launch(playwright, path)


@pytest.fixture(scope="session")
def built(pytestconfig):
    """The folder of the whole book, built from the outputs that the chapters' tests stored."""
    if not pytestconfig.getoption("--built"):
        found = shutil.which("jupyter-book", path=os.path.dirname(sys.executable))
        command = [found or "jupyter-book", "build", "."]
        result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout[-2000:] + result.stderr
    return ROOT / "_build" / "html"


@pytest.fixture(scope="session")
def site(browser, built):
    """The address of the whole book. Tests that use it carry the mark `site`."""
    with serving(built) as (address, _):
        yield address
