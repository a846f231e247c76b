"""Still pictures as files. Matplotlib is loaded only when one is drawn."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from alssm import InputError
from alssm.system.files import staged_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Drawing = Callable[[], "Figure"]

_FORMATS = ".png", ".svg"
# Users' names stay text, and the same run gives the same file.
_STYLE: Any = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "alssm",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


def check_picture_name(path: Path, option: str = "--plot") -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{option} {path}: its name gives the format; end it in .png or .svg")


def save_picture(path: Path, drawing: Drawing, suffix: str | None = None) -> None:
    import matplotlib

    # A letter that the font lacks is drawn as a box, which is all that needs saying.
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(action="ignore"):
        file_format = (suffix or path.suffix)[1:].lower()
        drawing().savefig(path, format=file_format, dpi=110, metadata={"Date": None})


@contextmanager
def optional_picture(path: Path | None) -> Iterator[Callable[[Drawing], None]]:
    """What saves the picture of `--plot`. A path that will not do is refused before any work."""
    if path is None:
        yield lambda drawing: None
        return
    check_picture_name(path)
    with staged_file(path) as staging:
        yield lambda drawing: save_picture(staging, drawing, path.suffix)
