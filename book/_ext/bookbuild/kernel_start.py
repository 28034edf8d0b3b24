"""Run as each chapter's kernel starts: draw figures at twice the page's resolution, for slides."""

from IPython import get_ipython

if get_ipython():
    get_ipython().config.InlineBackend.figure_formats = {"retina"}
