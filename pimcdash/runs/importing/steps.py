"""Where the step column goes back, a job was restarted, rows were copied, or another chain begins."""

import bisect
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pimcdash.runs.importing.series import MAX_CHAINS
from pimcdash.runs.importing.spool import Records, Stretch
from pimcdash.runs.importing.trends import Trend, equal_rows, is_varied
from pimcdash.text.cells import quoted

PLACE = "_place"  # a spool's field for the line or the index of a row

_NEW_CHAIN_WITHIN = 0.1  # of a chain's length: no checkpoint lies so near its start, so a new chain begins
_SHORTEST_PARTS = 10  # rows, on average; a column that goes back more often than that does not count steps
_RARE_TIES = 0.01  # more rows than this share a step with other rows if it counts something coarser than rows
_MOST_PARTS = 2 * MAX_CHAINS
_FIRST_LOOK = 64  # rows, after which two independent chains have parted
_NOTES_SHOWN = 5


@dataclass(frozen=True)
class Chain:
    name: str  # the file, and the chain's number in it
    place: str  # what PLACE counts
    rows: Stretch
    skips_doubles: bool = False  # a row that equals the one before it, step included, is left out

    @cached_property
    def first(self) -> Records:
        return self.rows[:1].read()

    def where(self) -> str:
        return f"{self.name}, {self.place} {self.first[PLACE][0]}"


@dataclass
class Untangler:
    """Sorts rows into chains in which each configuration counts once."""

    clock: str  # the spool's field that counts the steps
    column: str  # its name in the file
    measured: Sequence[str]
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    _chains: list[Chain] = field(default_factory=list)

    def untangle(self, tracks: Sequence[Chain], trend: Trend, *, may_split: bool) -> list[Chain]:
        """A track is what a file holds of one chain. Without `may_split`, only copies are taken out of it."""
        if len(tracks) + trend.falls > _MOST_PARTS or trend.falls > 3 + trend.pairs / _SHORTEST_PARTS:
            self._explain_disorder(trend)
            return list(tracks)
        unordered = []
        for track in tracks:
            parts = self._parts(track)
            unordered += [] if parts else [track]
            for index, part in enumerate(parts):
                self._settle(part, follows=may_split and index > 0)
        if len(self._chains) + len(unordered) > MAX_CHAINS:
            self.notes.clear()
            self._explain_disorder(trend)
            return list(tracks)
        if len(self.notes) > _NOTES_SHOWN:
            more = len(self.notes) - _NOTES_SHOWN + 1
            self.notes[_NOTES_SHOWN - 1 :] = [f"{more} more restarts, repeats or new chains were handled likewise."]
        return (self._chains if may_split else _rejoined(self._chains)) + unordered

    def pieces(self, chain: Chain) -> Iterator[Records]:
        if not chain.skips_doubles:
            yield from chain.rows.pieces()
            return
        yield chain.first
        for piece in chain.rows.pieces(overlap=1):
            yield piece[1:][~equal_rows(piece[1:], piece[:-1], [self.clock, *self.measured])]

    def _explain_disorder(self, trend: Trend) -> None:
        text = f"Column {quoted(self.column)} goes back {trend.falls:,} times"
        if min(trend.rises, trend.falls) > trend.pairs / 4:
            self.doubts.append(
                f"{text}, so the rows may not be in the order of sampling, which hides their correlation and makes the "
                f"errors too small. Sort them, or import with --ignore {self.column} if it does not count steps."
            )
        else:
            self.notes.append(f"{text}, too often for restarts, so the rows were taken in the order of the file.")

    def _parts(self, track: Chain) -> list[Chain]:
        """The track, cut wherever the clock goes back. None at all if the clock has gaps."""
        cuts, done, doubles, ties = [0], 0, 0, 0
        for piece in track.rows.pieces(overlap=1):
            if not np.isfinite(piece[self.clock]).all():
                return []
            changes = np.diff(piece[self.clock])
            cuts += (done + 1 + np.flatnonzero(changes < 0)).tolist()
            done += len(changes)
            if (tied := np.flatnonzero(changes == 0)).size:
                ties += len(tied)
                doubles += int(equal_rows(piece[tied], piece[tied + 1], self.measured).sum())
        if doubles and ties < done and ties - doubles <= _RARE_TIES * (done - ties):
            track = replace(track, skips_doubles=True)
            self.notes.append(f"{track.name}: {_rows(doubles)} the row above, step included, and counted once.")
        return [replace(track, rows=track.rows[start:stop]) for start, stop in itertools.pairwise([*cuts, done + 1])]

    def _position(self, chain: Chain, other: Chain) -> int:
        """The row of `chain` at whose step `other` begins; its length if it ends before that."""
        start = other.first[self.clock][0]
        if start <= chain.first[self.clock][0]:
            return 0
        return bisect.bisect_left(range(len(chain.rows)), start, key=lambda row: chain.rows.value(self.clock, row))

    def _agreement(self, first: Stretch, second: Stretch) -> int:
        """For how many rows from their starts two stretches are the same."""
        length, agreed = min(len(first), len(second)), 0
        for start, stop in ((0, min(_FIRST_LOOK, length)), (_FIRST_LOOK, length)):
            for one, other in zip(first[start:stop].pieces(), second[start:stop].pieces(), strict=True):
                equal = equal_rows(one, other, [self.clock, *self.measured])
                if not equal.all():
                    return agreed + int(equal.argmin())
                agreed += len(equal)
        return agreed

    def _is_varied(self, rows: Stretch) -> bool:
        return is_varied(next(rows.pieces()), self.measured)

    def _akin(self, new: Chain) -> list[tuple[int, Chain]]:
        """The chains that may share rows with it: not those that begin at its first step with another row."""
        return [
            (index, old)
            for index, old in enumerate(self._chains)
            if old.first[self.clock][0] != new.first[self.clock][0]
            or equal_rows(old.first, new.first, self.measured)[0]
        ]

    def _settle(self, new: Chain, *, follows: bool) -> None:
        """`follows`: in its file it comes right after the last of the chains."""
        if self._absorb_copy(new) or (follows and self._restart(new)):
            return
        for _, old in self._akin(new):
            at = self._position(old, new)
            same = self._agreement(old.rows[at:], new.rows)
            if same and self._is_varied(new.rows[:same]):
                self.notes.append(f"{new.where()}: {_rows(same)} those of {old.name}, and counted once.")
                new = replace(new, rows=new.rows[same:])
            elif not follows and old.name != new.name and _NEW_CHAIN_WITHIN < at / len(old.rows) < 1:
                self.notes.append(
                    f"{new.name} overlaps {old.name} in {quoted(self.column)} but has other samples there, so each is "
                    "a chain of its own."
                )
        if follows:
            self.notes.append(f"{new.where()}: {quoted(self.column)} starts again with other samples, as a new chain.")
        self._chains.append(new)

    def _absorb_copy(self, new: Chain) -> bool:
        """Join it to a chain that has the very same rows wherever their steps overlap."""
        for index, old in self._akin(new):
            first, second = sorted((old, new), key=lambda chain: chain.first[self.clock][0])
            at = self._position(first, second)
            overlap = min(len(first.rows) - at, len(second.rows))
            if not overlap or self._agreement(first.rows[at:], second.rows) < overlap:
                continue
            if at or old.name == new.name or self._is_varied(second.rows[:overlap]):
                earlier = "earlier ones" if old.name == new.name else f"those of {old.name}"
                self.notes.append(f"{new.where()}: {_rows(overlap)} {earlier}, step for step, and counted once.")
                doubles = old.skips_doubles or new.skips_doubles
                joined = replace(old, rows=first.rows + second.rows[overlap:], skips_doubles=doubles)
                del self._chains[index]
                if not self._absorb_copy(joined):  # it may bridge the gap to a third
                    self._chains.append(joined)
                return True
        return False

    def _restart(self, new: Chain) -> bool:
        """A job that went on from a checkpoint replaces the rows that it had written after it."""
        old = self._chains[-1]
        at = self._position(old, new)
        resumed = at < len(old.rows) and old.rows.value(self.clock, at) == new.first[self.clock][0]
        # Rows that are sorted by something else also go back, but to steps that have not come yet.
        if at <= len(old.rows) * (_NEW_CHAIN_WITHIN if resumed else 0.5):
            return False
        self.notes.append(
            f"{new.where()}: {quoted(self.column)} goes back, as after a restart from a checkpoint. The "
            f"{len(old.rows) - at:,} rows that the job had written after the checkpoint were dropped."
        )
        self._chains[-1] = replace(old, rows=old.rows[:at] + new.rows)
        return True


def _rejoined(chains: Sequence[Chain]) -> list[Chain]:
    joined: dict[str, Chain] = {}
    for chain in chains:
        earlier = joined.get(chain.name)
        joined[chain.name] = replace(earlier, rows=earlier.rows + chain.rows) if earlier else chain
    return list(joined.values())


def _rows(count: int) -> str:
    return "1 row repeated" if count == 1 else f"{count:,} rows repeated"
