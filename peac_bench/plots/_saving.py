"""A figure as the bytes of a file, in any of Matplotlib's formats."""

import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from .._base.errors import InputError
from ._preferences import preferred
from ._style import NARROW

_DPI, _VECTOR_DPI = 150, 300  # The second is for the maps inside a vector picture.
_MOST_PIXELS = 250_000_000  # 1 GB while it is drawn
_POSTSCRIPT = ("eps", "ps")
_VECTOR = (*_POSTSCRIPT, "pdf", "pgf", "svg", "svgz")
_TRUETYPE = 42  # Journals refuse Matplotlib's usual Type 3 fonts.
_COLUMN = {"font.size": 8, "lines.linewidth": 1, "lines.markersize": 3.5}  # If narrow
_ABOVE_BANDS = 1.25  # Matplotlib draws patches and collections at 1, ticks at 1.5 and lines at 2.


def render(
    draw: Callable[[], Figure], form: str, dpi: float | None = None, width: float | None = None
) -> bytes:
    """Draw a figure, of this `width` in inches if that is known, and write it in this format."""
    plt.switch_backend("agg")
    ours: dict[Any, Any] = {"pdf.fonttype": _TRUETYPE, "ps.fonttype": _TRUETYPE}
    ours["savefig.dpi"] = preferred("figure.dpi", _VECTOR_DPI if form in _VECTOR else _DPI)
    ours |= _COLUMN if width is not None and width < NARROW else {}
    with mpl.rc_context({key: preferred(key, value) for key, value in ours.items()}):
        figure = draw()
        try:
            return _bytes_of(figure, form, dpi)
        finally:
            plt.close(figure)


def _bytes_of(figure: Figure, form: str, dpi: float | None) -> bytes:
    pixels = figure.get_figwidth() * figure.get_figheight() * (dpi or 0) ** 2
    if pixels > _MOST_PIXELS:
        raise InputError(
            f"The picture would have {pixels:,.0f} pixels, above the limit of {_MOST_PIXELS:,}. "
            "Lower --dpi or --size."
        )
    if form in _POSTSCRIPT:
        _without_transparency(figure)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "constrained_layout not applied", UserWarning)
        try:
            figure.savefig(picture := io.BytesIO(), format=form, dpi=dpi)
        except UserWarning as warning:
            if not str(warning).startswith("constrained_layout"):
                raise
            size = "{:g} × {:g} inches".format(*figure.get_size_inches())
            raise InputError(
                f"At {size}, the labels leave no room for the panels. "
                "Choose a larger size, or draw less with --quantity and --select."
            ) from None
    return picture.getvalue()


def _without_transparency(figure: Figure) -> None:
    """PostScript has none, so the bands would hide each other. They are blended as pixels."""
    for ax in figure.axes:
        if any(each.get_alpha() for each in (*ax.collections, *ax.patches)):
            ax.set(rasterization_zorder=_ABOVE_BANDS, axisbelow="line")
        for line in ax.lines:
            line.set_alpha(None)
        if legend := ax.get_legend():
            legend.get_frame().set_alpha(1)


def check_format(path: Path) -> None:
    """Try the format, since PGF also needs LaTeX, and some others a codec in Pillow."""
    form, known = path.suffix[1:].lower(), FigureCanvasBase.get_supported_filetypes()
    if form not in known:
        endings = ", ".join(f".{each}" for each in sorted(known))
        raise InputError(f"Cannot tell a picture's format from {path}. End it in one of {endings}.")

    def trial() -> Figure:
        figure = Figure(figsize=(1, 1))
        figure.text(0, 0, "θ")
        return figure

    try:
        render(trial, form)
    except Exception as error:  # Each backend has its own kinds.
        reason = str(error).strip().partition("\n")[0].rstrip(".")
        message = f"Matplotlib cannot write {form.upper()} here: {reason}. Use PNG, PDF or SVG."
        raise InputError(message) from error
