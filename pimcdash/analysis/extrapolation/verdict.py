"""What speaks for and against a value, and the verdict that follows."""

from dataclasses import dataclass
from typing import Literal

Verdict = Literal["trusted", "doubtful", "unsupported"]


@dataclass(frozen=True)
class Judgement:
    """Each is a list of sentences for the user. One objection makes a value unsupported, and one doubt doubtful."""

    objections: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    support: tuple[str, ...] = ()
    final: bool = False  # whether an objection would stand however long one sampled

    def __add__(self, other: "Judgement") -> "Judgement":
        pairs = zip(
            (self.objections, self.doubts, self.support), (other.objections, other.doubts, other.support), strict=True
        )
        objections, doubts, support = (tuple(dict.fromkeys(first + second)) for first, second in pairs)
        return Judgement(objections, doubts, support, self.final or other.final)

    @property
    def verdict(self) -> Verdict:
        return "unsupported" if self.objections else "doubtful" if self.doubts else "trusted"

    @property
    def reasons(self) -> tuple[str, ...]:
        return self.objections or self.doubts + self.support


def objection(reason: str, *, final: bool = False) -> Judgement:
    return Judgement(objections=(reason,), final=final)


def doubt(reason: str) -> Judgement:
    return Judgement(doubts=(reason,))


def support(reason: str) -> Judgement:
    return Judgement(support=(reason,))
