import pytest

from sampler.systems import ElectronGas
from tests.synthetic import synthetic_run


@pytest.fixture(scope="session")
def run():
    """Too short to resolve the sign at ξ = −1."""
    return synthetic_run(system=ElectronGas(n=14, rs=0.5, theta=1), sweeps=3000, q_shells=2, slices=4, name="gas")
