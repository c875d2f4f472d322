"""Everything that fixes the Markov chains of a run. Equal specs give equal sweeps."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from sampler.systems import Schema, System


class RunSpec(Schema):
    """A run with every default filled in. How long it goes on and where it runs are no part of it."""

    system: System
    xi_ref: float | None = Field(ge=0, le=1)  # None when log_weights is given
    log_weights: tuple[float, ...] | None = None  # ln w(N_pp) for N_pp = 0 ... max_n_pp, in place of ξ_ref^N_pp
    slices: int = Field(ge=2, le=10**5, multiple_of=2)  # even, so that τ = β/2 lies on the grid
    action: Literal["pair", "primitive"] = "pair"
    ewald: Literal["polynomial", "split"] = "polynomial"  # the default is that of format 1, which had no other
    q_shells: int = Field(ge=0, le=200)
    r_bins: int = Field(default=0, ge=0, le=2000)
    rehearsals: int = Field(
        default=0, ge=0
    )  # swaps tried in each direction after a sweep, for the swap rates and K's control
    control: bool = False  # whether the potential energy's control variate is measured
    warmup: int = Field(ge=0)
    chains: int = Field(ge=1, le=4096)
    seed: int = Field(ge=0, lt=2**63)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.xi_ref is None) == (self.log_weights is None):
            raise ValueError("give exactly one of xi_ref and log_weights")
        state = self.system.state
        sectors = state.max_n_pp + 1
        if self.log_weights is not None and len(self.log_weights) != sectors:
            raise ValueError(f"log_weights needs one entry for each of the {sectors} values of N_pp")
        if self.action == "primitive" and state.nuclei:
            raise ValueError("electrons fall into the nuclei under the primitive action; use the pair action")
        if self.slices < (fewest := 2 * math.ceil(state.beta / state.longest_step / 2)):
            raise ValueError(f"{self.slices} slices are too few at this temperature; use at least {fewest}")
        if self.q_shells and state.trapped:
            raise ValueError("a trap has no wave-number shells; leave q_shells out")
        if self.r_bins and state.trapped:
            raise ValueError("g(r) is measured in a box only, and a trap has its radial density; leave r_bins out")
        if (self.rehearsals or self.control) and not state.is_jellium:
            raise ValueError("only the electron gas has swap rates and a control variate")
        if self.ewald == "split" and not state.is_coulomb_box:
            raise ValueError("only charges in a box have an Ewald sum")
        return self

    @property
    def sector_log_weights(self) -> tuple[float, ...]:
        """ln w(N_pp) of the sampled ensemble, with 0⁰ = 1."""
        if self.log_weights is not None:
            return self.log_weights
        log_xi = math.log(self.xi_ref) if self.xi_ref else -math.inf
        return (0.0, *(k * log_xi for k in range(1, self.system.state.max_n_pp + 1)))
