"""The files that commands write on request."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from opfcore._support.errors import OpfcoreWarning

if TYPE_CHECKING:
    from opfcore.network import Network


def prepare_plots(folder: Path | None) -> None:
    """Fail now, not after a long run, if the plots cannot be drawn."""
    if folder is None:
        return
    from opfcore._support.files import make_folder
    from opfcore.reporting import require_matplotlib

    require_matplotlib()
    make_folder(folder)


def write_plots(subject: Any, folder: Path | None) -> None:
    if folder is not None:
        from opfcore.reporting import save_all

        save_all(subject, folder)


def write_case(solved: "Network | None", path: Path | None) -> None:
    if path is None:
        return
    if solved is None:
        message = f"There is no load flow solution, so {path} was not written."
        warnings.warn(message, OpfcoreWarning, stacklevel=1)
        return
    from opfcore.formats import save_case

    save_case(solved, path)
