"""Draw a figure in a chapter's kernel: as PNG for the page and for slides, and as SVG.

It is laid out and measured once for all three.
"""

import base64
import io
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from PIL.Image import Image

# A cloud of more points than this is a picture inside the SVG. So is any mesh, or it shows seams.
DENSE = 2000
_SETTINGS: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "allee",
    "figure.constrained_layout.use": False,
}


def _png(image: "Image", effort: int) -> str:
    image.save(file := io.BytesIO(), "png", compress_level=effort)
    return base64.b64encode(file.getvalue()).decode()


def _rasterize_dense(figure: "Figure") -> None:
    import numpy as np
    from matplotlib.collections import QuadMesh

    for ax in figure.axes:
        for marks in ax.collections:
            if isinstance(marks, QuadMesh) or len(np.asarray(marks.get_offsets())) > DENSE:
                marks.set_rasterized(True)


def bundle(figure: "Figure") -> tuple[dict[str, str], dict[str, str]]:
    """Return the data and the metadata of a figure's output. The page shows only the data."""
    # Only here, since a kernel that draws nothing should not wait for them.
    import matplotlib as mpl
    from PIL import Image

    if not figure.axes:
        return {}, {}
    _rasterize_dense(figure)
    dpi, sharp, vector = figure.dpi, io.BytesIO(), io.StringIO()
    with mpl.rc_context(_SETTINGS):
        figure.dpi = 2 * dpi
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine(None)
        box = figure.get_tightbbox().padded(mpl.rcParams["savefig.pad_inches"])
        # A TIFF is not compressed, so it costs nothing to write and to read back.
        figure.savefig(sharp, format="tiff", dpi=2 * dpi, bbox_inches=box)
        figure.savefig(vector, format="svg", dpi=2 * dpi, bbox_inches=box, metadata={"Date": None})
        figure.dpi = dpi
        figure.set_layout_engine(engine)
    slide = Image.open(sharp).convert("RGB")
    # Matplotlib names no second choice of font for a formula, so most computers would use a serif.
    svg = vector.getvalue().replace("'DejaVu Sans'", "'DejaVu Sans', Verdana, sans-serif")
    return {"image/png": _png(slide.reduce(2), effort=6)}, {
        "slide": _png(slide, effort=3),
        "svg": svg,
    }
