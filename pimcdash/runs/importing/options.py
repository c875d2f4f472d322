"""What a user tells us about imported data. The command line, the upload form and Python share this schema."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from sampler.checking import checked, flag
from sampler.errors import UserError
from sampler.systems import Coupling, ElectronGas, Plasma, Positive, QuantumDot, Schema, System


def _split_at_commas(value: Any) -> Any:
    return [part.strip() for part in value.split(",") if part.strip()] if isinstance(value, str) else value


Listed = BeforeValidator(_split_at_commas)


class ImportOptions(Schema):
    xi_ref: float | None = Field(
        None, ge=0, le=1, description="The ξ that was sampled; 1 for a code that samples |ξ| = 1."
    )
    log_weights: Annotated[tuple[float, ...], Listed] = Field(
        (), description="In place of ξ_ref: ln w of the sampled weights for N_pp = 0, 1, ..., separated by commas."
    )
    n: int | None = Field(None, ge=1, le=10**6, description="Number of exchanging particles.")
    rs: Positive | None = Field(None, description="Wigner-Seitz radius in bohr (electron gas, plasma).")
    theta: Positive | None = Field(None, description="Temperature over the Fermi energy (electron gas, plasma).")
    polarized: bool = Field(False, description="All electrons have the same spin (electron gas).")
    coupling: Coupling | None = Field(
        None, description="Coulomb coupling (dot; electron gas, where it is 1 unless given)."
    )
    n_up: int | None = Field(None, ge=0, le=10**6, description="Spin-up electrons (dot).")
    n_down: int | None = Field(None, ge=0, le=10**6, description="Spin-down electrons (dot).")
    dim: int | None = Field(None, ge=2, le=3, description="Dimensions, 2 or 3 (dot).")
    beta: Positive | None = Field(None, description="Inverse temperature in 1/ħω (dot).")
    element: Literal["H", "He", "Li", "Be"] | None = Field(None, description="Chemical element (plasma).")
    atoms: int | None = Field(None, ge=1, le=10**6, description="Number of atoms (plasma).")
    density: Positive | None = Field(None, description="Mass density in g/cm³ (plasma).")
    temperature_ev: Positive | None = Field(None, description="Temperature in eV (plasma).")
    slices: int | None = Field(None, ge=1, le=10**6, description="Imaginary-time slices that were used.")
    cpu_seconds: float | None = Field(None, gt=0, description="CPU time that the data cost, to compare efficiency.")
    n_pp_column: str | None = Field(None, description="The column that holds N_pp, if it has an unusual name.")
    energy_column: str | None = Field(None, description="The column that holds the energy per particle.")
    kinetic_column: str | None = Field(None, description="The column that holds the kinetic energy per particle.")
    potential_column: str | None = Field(None, description="The column that holds the potential energy per particle.")
    totals: bool = Field(False, description="The energy columns are totals; divide them by the number of particles.")
    ignore: Annotated[tuple[str, ...], Listed] = Field((), description="Columns to leave out, separated by commas.")


def state_point(options: ImportOptions) -> tuple[System | None, int | None, list[str]]:
    """The system if the options fix one, the number of particles if they fix that, and notes on what is missing."""
    fields = {name for model in (ElectronGas, QuantumDot, Plasma) for name in model.model_fields}
    given = options.model_dump(include=fields, exclude_defaults=True)
    particles = given.pop("n", None)
    model: type[ElectronGas | QuantumDot | Plasma] = ElectronGas
    if given.keys() & {"element", "atoms", "density", "temperature_ev"}:
        model = Plasma
    elif given.keys() & {"n_up", "n_down", "dim", "beta"}:
        model = QuantumDot
    if foreign := sorted(given.keys() - model.model_fields.keys()):
        kind = "plasma" if model is Plasma else "quantum dot"
        raise UserError(f"{flag(foreign[0])} does not apply to a {kind}; leave it out")
    if model is ElectronGas and particles:
        given["n"] = particles
    missing = [flag(name) for name, field in model.model_fields.items() if field.is_required() and name not in given]
    if model is Plasma:
        pairs = (("density", "rs"), ("temperature_ev", "theta"))
        missing += [" or ".join(map(flag, pair)) for pair in pairs if not given.keys() & set(pair)]
    if missing:
        lacking = f"Without {', '.join(missing)} the state point is unknown"
        if given.keys() <= {"n"}:
            lacking = "No state point was given (for an electron gas: --n, --rs and --theta)"
        return None, particles, [f"{lacking}, so the ideal-gas reference and χ(q) are left out."]
    system = checked(model, given, flag)
    if particles not in (None, system.state.electrons):
        raise UserError(f"--n is {particles}, but {system.label} has {system.state.electrons} electrons; leave --n out")
    return system, system.state.electrons, []
