"""The bundled runs by name. The paper and the lesson are made of them, whatever folders are served."""

from pathlib import Path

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


def bundled(name: str, *combined_with: str) -> Curves:
    """In the colour of its ξ_ref, so that one ξ_ref looks the same in every figure."""
    xi_ref = name.rpartition("-xi")[2]
    colour = colour_of(REFERENCES.index(xi_ref) if xi_ref in REFERENCES else 0)
    return Curves(noted(ensemble_of([bundled_path(each) for each in (name, *combined_with)])), name, colour)


def gas_by_reference(n: int, references: tuple[str, ...] = REFERENCES[:2]) -> list[Curves]:
    return [bundled(f"ueg-n{n}-xi{xi_ref}") for xi_ref in references]


def gas_by_size(xi_ref: str) -> list[Curves]:
    return [bundled(f"ueg-n{n}-xi{xi_ref}") for n in SIZES]
