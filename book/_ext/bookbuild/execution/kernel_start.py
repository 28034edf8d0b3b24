"""Run as each chapter's kernel starts."""

import gc

from IPython import get_ipython

from bookbuild.execution.figures import bundle

if get_ipython():
    # SymPy and Numba make millions of small objects, which Python would keep searching for cycles.
    gc.set_threshold(100_000)
    # We draw the figures, in place of IPython.
    get_ipython().config.InlineBackend.figure_formats = set()
    get_ipython().display_formatter.mimebundle_formatter.for_type(
        "matplotlib.figure.Figure", bundle
    )
