"""The bead trajectories: one xyz file a bead, read one after the other and piece by piece into a scratch file."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from pimcdash.analysis.jackknife import Floats
from pimcdash.runs.importing.series import MAX_BYTES
from pimcdash.runs.pimd.notation import atomic_units_in, surviving
from pimcdash.text.decode import TextStream
from sampler.errors import UserError

_TITLE = re.compile(r"Step: *(\d{1,15}) +Bead: *(\d{1,6}) *(?:(\w+) ?\{([^{}\n]*)\})?[^\n]*\n")
_LONGEST_FRAME = 10**8  # characters

Steps = NDArray[np.int64]


@dataclass(frozen=True)
class Trajectories:
    labels: tuple[str, ...]
    steps: Steps  # at which every bead was written
    rewritten: int  # frames that a restart wrote again
    incomplete: int  # frames that are cut off, or that some bead lacks
    _positions: Floats  # (frame of any bead, atom, axis), on disk
    _places: NDArray[np.int64]  # (frame, bead), in those

    def positions(self, frames: NDArray[np.int64]) -> Floats:
        """In bohr, shaped (frame, bead, atom, axis)."""
        return np.asarray(self._positions[self._places[frames]])


class _BeadFile:
    def __init__(self, path: Path, bead: int) -> None:
        self.labels: tuple[str, ...] = ()
        self.cut_off: list[int] = []  # steps
        self._stream, self._bead = TextStream(path, str(path), MAX_BYTES), bead
        self._atoms = 0

    def pieces(self) -> Iterator[tuple[list[int], Floats]]:
        """The steps and positions of the whole frames."""
        for frames in self._frames():
            steps, factors, rows = [], [], []
            for title, lines in frames:
                # A killed job leaves part of a frame, which runs straight into the first line of the restart.
                if len(lines) != self._atoms + 1 or lines[-1].strip() != str(self._atoms):
                    self.cut_off.append(int(title[1]))
                    continue
                steps.append(int(title[1]))
                factors.append(self._length_unit(title))
                rows += lines[:-1]
            if steps:
                yield steps, self._numbers(rows, steps) * np.array(factors)[:, None, None]

    def _frames(self) -> Iterator[list[tuple[re.Match[str], list[str]]]]:
        """Each title with the lines up to the next. The last of those is the next frame's number of atoms."""
        rest = ""
        for piece in self._stream:
            text = rest + piece
            titles = list(_TITLE.finditer(text))
            if len(text) > _LONGEST_FRAME:
                raise self._no_trajectory()
            if titles and not self._atoms:
                self._count_atoms(text)
            ends = [text.rfind("\n", 0, title.start()) for title in titles[1:]]
            yield [(title, _lines(text[title.end() : end])) for title, end in zip(titles, ends, strict=False)]
            rest = text[titles[-1].start() :] if titles else text
        if not (title := _TITLE.match(rest)):
            raise self._no_trajectory()
        ended = _lines(rest[title.end() :].rpartition("\n")[0])
        yield [(title, [*ended[: self._atoms], str(self._atoms)])]

    def _count_atoms(self, start: str) -> None:
        if not (count := re.match(r"\s*([1-9]\d{0,8}) *\n", start)):
            raise self._no_trajectory()
        self._atoms = int(count[1])

    def _no_trajectory(self) -> UserError:
        return UserError(
            f"{self._stream.name} holds no frame with i-PI's 'Step: ... Bead: ...' in its title; "
            "let i-PI write some, and give the file as it wrote it"
        )

    def _length_unit(self, title: re.Match[str]) -> float:
        if int(title[2]) != self._bead or title[3] != "positions":
            raise UserError(
                f"{self._stream.name}, step {title[1]}: the title does not name the positions{{unit}} of bead "
                f"{self._bead}; give the files as i-PI 2 or later wrote and named them"
            )
        return atomic_units_in(title[4], "length", self._stream.name)

    def _numbers(self, rows: list[str], steps: list[int]) -> Floats:
        if (values := _coordinates(rows)) is None:
            bad = next(index for index, row in enumerate(rows) if _coordinates([row]) is None)
            raise UserError(
                f"{self._stream.name}, step {steps[bad // self._atoms]}: atom {bad % self._atoms} has no three finite "
                "coordinates; if the dynamics blew up, run it again with a shorter time step"
            )
        self.labels = self.labels or tuple(row.split()[0] for row in rows[: self._atoms])
        return values.reshape(len(steps), self._atoms, 3)


def _lines(text: str) -> list[str]:
    return list(filter(str.strip, text.split("\n")))


def _coordinates(rows: list[str]) -> Floats | None:
    try:
        values = np.loadtxt(rows, usecols=(1, 2, 3), comments=None, ndmin=2)
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def read_trajectories(files: Sequence[Path], scratch: IO[bytes]) -> Trajectories:
    """The result reads from `scratch`, an empty file."""
    labels: tuple[str, ...] = ()
    steps, places, seen, rewritten, stored = [], [], [], 0, 0
    for bead, path in enumerate(files):
        file, own = _BeadFile(path, bead), []
        for piece, positions in file.pieces():
            scratch.write(positions.tobytes())
            own += piece
        if not own:
            raise UserError(f"{path} holds no whole frame; let i-PI run for longer")
        labels = labels or file.labels
        if file.labels != labels:
            raise UserError(f"{path} holds other atoms than {files[0]}; give the files of one run")
        kept = surviving(np.array(own))
        steps.append(np.array(own)[kept])
        places.append(stored + kept)
        seen.append(np.array(file.cut_off, np.int64))
        rewritten, stored = max(rewritten, len(own) - len(kept)), stored + len(own)
    scratch.flush()
    common = reduce(np.intersect1d, steps)
    return Trajectories(
        labels,
        common,
        rewritten,
        len(reduce(np.union1d, steps + seen)) - len(common),
        np.memmap(scratch, np.float64, "r", shape=(stored, len(labels), 3)),
        np.stack([place[np.searchsorted(own, common)] for own, place in zip(steps, places, strict=True)], axis=1),
    )
