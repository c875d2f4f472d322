"""Values whose errors are carried exactly through sums and differences, source by source."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from pimcdash.analysis.jackknife import Floats

Part = Literal["statistical", "extrapolation", "size", "time_step"]
PARTS: tuple[Part, ...] = get_args(Part)
Source = tuple[Part, Hashable]


@dataclass(frozen=True)
class Uncertain:
    """The value, and how far it moves under one standard deviation of each independent cause of error.

    Two values that share a source are correlated through it. A source's last axis runs over its independent causes,
    such as the jackknife's groups, and the axes before it are those of the value.
    """

    value: Floats
    sources: Mapping[Source, Floats] = field(default_factory=dict)

    @classmethod
    def noise(cls, source: Source, size: ArrayLike) -> "Uncertain":
        """Zero, give or take this size."""
        size = np.asarray(size, dtype=float)
        return cls(np.zeros_like(size), {source: size[..., None]})

    def __add__(self, other: "Uncertain | ArrayLike") -> "Uncertain":
        if not isinstance(other, Uncertain):
            return Uncertain(self.value + np.asarray(other), self.sources)
        shared = {key: moves + other.sources[key] for key, moves in self.sources.items() if key in other.sources}
        return Uncertain(self.value + other.value, {**self.sources, **other.sources, **shared})

    def __mul__(self, factor: ArrayLike) -> "Uncertain":
        factor = np.asarray(factor)
        return Uncertain(self.value * factor, {key: moves * factor[..., None] for key, moves in self.sources.items()})

    def __sub__(self, other: "Uncertain | ArrayLike") -> "Uncertain":
        return self + (other * -1 if isinstance(other, Uncertain) else -np.asarray(other))

    def error(self, *parts: Part) -> Floats:
        """From these parts of the budget, or from all."""
        moves = [moves for (part, _), moves in self.sources.items() if not parts or part in parts]
        return np.sqrt(sum(((one**2).sum(axis=-1) for one in moves), np.zeros_like(self.value)))

    def covariance(self, other: "Uncertain") -> float:
        """Of two values with one element each."""
        return float(
            sum((moves * other.sources[key]).sum() for key, moves in self.sources.items() if key in other.sources)
        )

    def centred(self) -> "Uncertain":
        """The errors alone."""
        return self - self.value
