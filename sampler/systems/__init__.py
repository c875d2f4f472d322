"""The physical systems, one module each. The command line, run files, the form and the store follow from this list."""

from typing import Annotated, get_args

from pydantic import Field

from sampler.systems.base import Coupling, Positive, Schema, check_system
from sampler.systems.dot import QuantumDot
from sampler.systems.electron_gas import ElectronGas
from sampler.systems.helium import Helium
from sampler.systems.plasma import ELEMENTS, Plasma
from sampler.systems.state import StatePoint
from sampler.units import constant

System = Annotated[ElectronGas | QuantumDot | Plasma | Helium, Field(discriminator="kind")]

SYSTEMS: dict[str, type[System]] = {
    model.model_fields["kind"].default: model for model in get_args(get_args(System)[0])
}


def system_fields(model: type[System]) -> list[str]:
    return [name for name in model.model_fields if name != "kind"]
