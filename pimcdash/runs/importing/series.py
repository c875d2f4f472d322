"""What every reader delivers: named columns, and their rows piece by piece."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from pimcdash.text.titles import Settings
from sampler.errors import UserError

MAX_BYTES = 20 * 10**9  # of one file, unpacked
MAX_CHAINS = 256
MAX_OBSERVABLES = 200
MAX_ROW_VALUES = 10**5
MAX_N_PP = 10**5


@dataclass(frozen=True, eq=False)
class Column:
    """A number, or an array of numbers, for each configuration."""

    name: str  # the user's text
    axes: dict[str, NDArray[Any] | int] = field(default_factory=dict)  # coordinates, or only a length
    units: str = ""
    long_name: str = ""
    single_precision: bool = False
    numeric: bool = True
    axis_units: Mapping[str, str] = field(default_factory=dict)  # as stated, by axis

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis if isinstance(axis, int) else len(axis) for axis in self.axes.values())


@dataclass(frozen=True)
class Piece:
    values: Sequence[NDArray[Any]]  # (row, ...) for each column that was asked for
    places: NDArray[Any]  # each row's line, or its index


@dataclass(frozen=True)
class RowSource:
    """One file, or one set of arrays. `read` is called once."""

    name: str
    columns: Sequence[Column]
    read: Callable[[Sequence[Column]], Iterator[Piece]]
    place: str  # what `Piece.places` count
    warnings: list[str] = field(default_factory=list)  # grows during reading
    known: dict[str, Any] = field(default_factory=dict)  # import options that the data itself fixes
    kelvin: float | None = None  # the temperature, if the data states it
    titles: Sequence[str] = ()  # free text about the data, which may state units
    settings: Settings = field(default_factory=dict)  # what that text says of the state point; grows during reading
    spinless: bool = False  # the code exchanges every particle with every other


def check_chain_count(chains: int, where: str) -> None:
    if chains > MAX_CHAINS:
        raise UserError(
            f"{where} makes more than the limit of {MAX_CHAINS} chains; import fewer, and check what counts the "
            "chains (a chain column, or the first of two dimensions of N_pp)"
        )
