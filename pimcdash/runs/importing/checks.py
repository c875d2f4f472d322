"""What rows must satisfy to be configurations of the stated run."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pimcdash.runs.importing.options import ImportOptions
from pimcdash.runs.importing.roles import LENIENT
from pimcdash.runs.importing.series import MAX_N_PP, Column
from pimcdash.text.cells import quoted
from sampler.errors import UserError
from sampler.systems import System

_TOO_HIGH = "check --n and the spins, and that the column counts pair permutations from 0, and not cycles"
_MOST_PARTICLES = 10**6
_LARGEST = 1e100  # its square still sums safely


@dataclass
class RowChecker:
    options: ImportOptions
    system: System | None
    particles: int | None  # learnt from the cycle counts if nobody says

    def check(
        self, rows: Mapping[str, NDArray[Any]], columns: Mapping[str, Column], where: str, places: NDArray[Any]
    ) -> None:
        """`where` and `places` make up "table.csv, line 17"."""

        def refuse(wrong: NDArray[np.bool_], values: NDArray[Any], message: str) -> None:
            if wrong.any():
                index = np.unravel_index(wrong.argmax(), wrong.shape)
                raise UserError(f"{where} {places[index[0]]}: " + message.replace("{}", f"{values[index]:.12g}", 1))

        for name, values in rows.items():
            if name in LENIENT:
                continue
            wrong = ~(np.abs(values) <= np.float64(_LARGEST))
            refuse(wrong, values, f"{{}} in {quoted(columns[name].name)} is not a usable number; mend or remove it")
        n_pp = rows["n_pp"]
        refuse(
            n_pp != np.rint(n_pp),
            n_pp,
            "N_pp is {}, not a whole number. A row that averages several configurations cannot be re-weighted; "
            "write one row a configuration",
        )
        refuse(n_pp < 0, n_pp, "N_pp is {}, but it counts pair permutations and cannot be negative; check the column")
        highest, reason = self._highest_n_pp()
        refuse(n_pp > highest, n_pp, f"N_pp is {{}}, but {reason}")
        if "chain" in rows:
            refuse(rows["chain"] % 1 != 0, rows["chain"], "chain is {}; number the chains with whole numbers")
        if "xi_ref" in rows:
            wrong = ~np.isclose(np.abs(rows["xi_ref"]), self.options.xi_ref or 0, rtol=1e-5)
            refuse(
                wrong, rows["xi_ref"], "ξ is {}, which is not the run's ξ_ref; import each ξ_ref as a run of its own"
            )
        if "cycle_counts" in rows:
            counts = rows["cycle_counts"]
            refuse((counts < 0) | (counts != np.rint(counts)), counts, "a cycle count is {}; give whole numbers")
            held = counts @ np.arange(1.0, counts.shape[1] + 1)
            self.particles = self.particles or int(np.clip(held[0], 1, _MOST_PARTICLES))
            refuse(held != self.particles, held, f"the cycles hold {{}} particles, not {self.particles}; check them")
            implied = held - counts.sum(axis=1)
            refuse(implied != n_pp, implied, "the cycles give N_pp = {}, unlike the N_pp column; check both")

    def _highest_n_pp(self) -> tuple[int, str]:
        limits = [(MAX_N_PP, f"the limit is {MAX_N_PP}; check that this is the right column")]
        if self.particles:
            most = self.system.state.max_n_pp if self.system else self.particles - 1
            limits.append((most, f"{self.particles} such particles allow at most {most}; {_TOO_HIGH}"))
        if self.options.xi_ref == 0:
            limits.append((0, "ξ_ref = 0 allows no exchange; check --xi-ref"))
        if weights := len(self.options.log_weights):
            limits.append((weights - 1, f"--log-weights ends at N_pp = {weights - 1}; give them all"))
        return min(limits)


@dataclass
class SignChecker:
    """A configuration's sign is (−1)^N_pp, so a sign column tests N_pp. Bosons' signs, all 1, say nothing."""

    rows: int = 0
    negative: int = 0
    contrary: int = 0
    fractional: int = 0
    first_contrary: str = ""

    def check(self, signs: NDArray[Any], n_pp: NDArray[Any], where: str, places: NDArray[Any], xi_ref: float) -> None:
        known = np.isfinite(signs)
        contrary = known & (signs * (-1.0) ** n_pp < 0)
        sizes = np.abs(signs)
        self.rows += int(known.sum())
        self.negative += int((signs < 0).sum())
        self.contrary += int(contrary.sum())
        self.fractional += int((known & (sizes != 1) & ~np.isclose(sizes, xi_ref**n_pp, atol=1e-3)).sum())
        if contrary.any() and not self.first_contrary:
            self.first_contrary = f"{where} {places[contrary.argmax()]}"

    def doubts(self) -> list[str]:
        if not self.fractional:
            return []
        return [
            "The sign column holds values other than +1 and −1, so the rows may be averages over bins, which cannot be "
            "re-weighted. Write one row a configuration. If only the sign is averaged, import with --ignore sign."
        ]

    def flaws(self) -> list[str]:
        if self.fractional or not (self.negative and self.contrary):
            return []
        cause = "The two columns may come from different configurations, or N_pp may count only one of the spins"
        if self.contrary == self.rows:
            cause = "N_pp is probably counted from 1, or is the number of cycles"
        return [
            f"The sign column contradicts N_pp in {self.contrary:,} of {self.rows:,} rows (first in "
            f"{self.first_contrary}): the sign must be +1 for an even N_pp and −1 for an odd one. {cause}. N_pp is the "
            "number of particles minus the number of cycles. If the sign column is at fault, import with --ignore sign."
        ]
