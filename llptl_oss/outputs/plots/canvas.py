"""Matplotlib figures that need no display and leave pyplot's state alone."""

import io
import warnings

from matplotlib.figure import Figure


class _ShownFigure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows a figure made without pyplot only if it has this."""
        return png_bytes(self, dpi=100)


def new_figure(width: float, height: float) -> Figure:
    """Return an empty figure of this size in inches."""
    return _ShownFigure((width, height), layout="compressed")


def png_bytes(figure: Figure, dpi: int = 150) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # one for each letter of an id
        figure.savefig(buffer, format="png", dpi=dpi, bbox_inches="tight")
    return buffer.getvalue()
