"""Text tables with one row a configuration."""

import itertools
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pimcdash.runs.importing.options import ImportOptions
from pimcdash.runs.importing.roles import is_lenient, is_n_pp
from pimcdash.runs.importing.series import Column, Piece, RowSource
from pimcdash.text.cells import quoted, to_number
from pimcdash.text.decode import TextStream
from pimcdash.text.table import TableReader
from sampler.errors import UserError

_ELEMENT = re.compile(r"([^\[\]]+)((?:\[\w+=[^\[\]]+\])+)")  # itcf[q=3.23][tau=0.01]
_CYCLE_COUNT = re.compile(r"cycle_?counts?[_\[(]?(\d+)[\])]?", re.IGNORECASE)


def _element(name: str) -> tuple[str, dict[str, float]]:
    """The array that a column belongs to and its place in it; no place for a plain column."""
    if match := _CYCLE_COUNT.fullmatch(name):
        return "cycle_counts", {"length": float(match[1])}
    if match := _ELEMENT.fullmatch(name):
        pairs = re.findall(r"\[(\w+)=([^\]]+)", match[2])
        place = {dim.lower(): value for dim, text in pairs if (value := to_number(text)) is not None}
        if len(place) == len(pairs):
            return match[1], place
    return name, {}


def _gather(names: dict[int, str], where: str) -> Iterator[tuple[Column, NDArray[np.int64]]]:
    """Each scalar or array, with the table's column for each of its elements."""
    groups: dict[str, list[tuple[int, dict[str, float]]]] = defaultdict(list)
    for index, name in names.items():
        array, place = _element(name)
        groups[array].append((index, place))
    for name, elements in groups.items():
        dims = list(elements[0][1])
        axes = {dim: sorted({place[dim] for _, place in elements if dim in place}) for dim in dims}
        index_of = {tuple(place.values()): index for index, place in elements if list(place) == dims}
        shape = [len(values) for values in axes.values()]
        if not len(elements) == len(index_of) == math.prod(shape):
            raise UserError(f"{where}: the columns of {quoted(name)} do not fill a grid; give each element once")
        indices = np.reshape([index_of[place] for place in itertools.product(*axes.values())], shape)
        yield Column(name, {dim: np.array(values) for dim, values in axes.items()}), indices


def table_series(stream: TextStream, options: ImportOptions) -> RowSource:
    reader = TableReader(stream, lambda name: is_n_pp(name, options))
    dialect = reader.dialect
    if dialect.names is None and not (options.n_pp_column or "").isdecimal():
        raise UserError(
            f"{stream.name}: no line above line {dialect.first_row + 1} names the {dialect.columns} columns; add a "
            'header such as "n_pp energy", or give numbers, as in --n-pp-column 1 --energy-column 2'
        )
    names = dict(enumerate(dialect.names or map(str, range(1, dialect.columns + 1))))
    if not names[0] and 0 not in dialect.text_columns and "index" not in names.values():
        names[0] = "index"  # as pandas and R write it
    names = {index: name for index, name in names.items() if name}
    name, uses = Counter(names.values()).most_common(1)[0]
    if uses > 1:
        raise UserError(f"{stream.name}: {uses} columns are called {quoted(name)}; give each its own name")
    gathered = list(_gather(names, stream.name))
    indices = {column.name: index for column, index in gathered}

    def read(columns: Sequence[Column]) -> Iterator[Piece]:
        wanted = [indices[column.name] for column in columns]
        ends = np.cumsum([index.size for index in wanted])
        optional = {int(indices[column.name].flat[0]) for column in columns if is_lenient(column)}
        for values, lines in reader.rows([int(column) for index in wanted for column in index.flat], optional):
            parts = zip(np.split(values, ends[:-1], axis=1), wanted, strict=True)
            yield Piece([part.reshape(len(lines), *index.shape) for part, index in parts], lines)

    columns = [replace(column, numeric=index.flat[0] not in dialect.text_columns) for column, index in gathered]
    return RowSource(
        stream.name, columns, read, "line", reader.warnings, titles=reader.comments, settings=reader.settings
    )
