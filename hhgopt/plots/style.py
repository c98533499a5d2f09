"""The look of every figure, and saving one."""

import io
import warnings
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from hhgopt.errors import InputError
from hhgopt.files.writing import check_writable, write_output

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, VERMILION, GREEN, PINK, ORANGE, SKY, BLACK = PALETTE = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#000000",
)
GREY = "#777777"

_FORMATS = (".png", ".pdf", ".svg")

styled = rc_context(
    {
        "font.size": 9,
        "axes.titlesize": 10,
        "axes.titlelocation": "left",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.limits": (-3, 5),
        "axes.formatter.use_mathtext": True,
        "lines.linewidth": 1.1,
        "legend.frameon": False,
        "legend.fontsize": 8,
        "figure.constrained_layout.use": True,
        "pdf.fonttype": 42,
        "text.usetex": False,
    }
)


def line_style(index: int) -> dict[str, Any]:
    """Colours first, then dashes."""
    dashes = ("-", "--", ":", "-.")[index // len(PALETTE) % 4]
    return {"color": PALETTE[index % len(PALETTE)], "linestyle": dashes}


def literal(text: object) -> str:
    """A user's text as a label: no mathematics, and not hidden by a leading underscore."""
    plain = "".join(c if c.isprintable() else "?" for c in str(text))[:80]
    return " " * plain.startswith("_") + plain.replace("$", r"\$")


def check_figure_path(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a figure's name must end in {', '.join(_FORMATS)}")
    check_writable(path)


@styled
def save_figure(figure: Figure, path: Path, dpi: int = 150) -> None:
    check_figure_path(path)
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=path.suffix[1:].lower(), dpi=dpi)
    write_output(path, buffer.getvalue())
