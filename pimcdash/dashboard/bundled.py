"""The bundled runs by name. The paper and the lesson are made of them, whatever folders are served."""

from pathlib import Path

from pimcdash.dashboard.state import ViewState
from pimcdash.export.provenance import noted
from pimcdash.figures.curves import Curves
from pimcdash.figures.style import colour_of
from pimcdash.runs.catalogue import bundled_folder
from pimcdash.runs.ensembles import ensemble_of
from sampler.errors import UserError

REFERENCES = ("0.5", "1", "0.1")
SIZES = (4, 14, 20, 28, 40, 66)


def bundled_path(name: str) -> Path:
    path = bundled_folder() / f"{name}.zarr"
    if not path.is_dir():
        raise UserError(f"The bundled run {name} is missing from this installation. Install pimcdash again.")
    return path


def bundled(state: ViewState, name: str) -> Curves:
    """In the colour that the run has in the other tabs; if it is not served there, in one for its ξ_ref."""
    xi_ref = name.rpartition("-xi")[2]
    spare = colour_of(REFERENCES.index(xi_ref) if xi_ref in REFERENCES else 0)
    colour = state.colour(name) if name in state.entries else spare
    return Curves(noted(ensemble_of(bundled_path(name))), name, colour)


def gas_by_reference(state: ViewState, n: int, references: tuple[str, ...] = REFERENCES[:2]) -> list[Curves]:
    return [bundled(state, f"ueg-n{n}-xi{xi_ref}") for xi_ref in references]


def gas_by_size(state: ViewState, xi_ref: str) -> list[Curves]:
    return [bundled(state, f"ueg-n{n}-xi{xi_ref}") for n in SIZES]
