"""Search, and links that arrive with their target in view."""

from sphinx.application import Sphinx


def setup(app: Sphinx) -> None:
    pass
