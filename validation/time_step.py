"""The time-step error of the energy at the default number of slices. Prints a Markdown table.

python -m validation.time_step

The error itself is too small to resolve. With a quarter of the slices it is 16 times as large, so the difference
between the two runs is 15 times the error. The gases are sampled as boltzmannons, whose energy has the least noise.
"""

import math

from pimcdash.formatting import value_error
from sampler.defaults import default_slices
from sampler.systems import ElectronGas, Plasma, QuantumDot
from tests.sampler.chains import mean_and_error, sample

CASES = [  # system, ξ, sweeps
    (ElectronGas(n=14, rs=0.5, theta=1), 0, 300_000),
    (ElectronGas(n=14, rs=4, theta=0.5), 0, 60_000),
    (ElectronGas(n=14, rs=20, theta=1), 0, 60_000),
    (QuantumDot(n_up=6, dim=2, coupling=0.5, beta=1), 1, 200_000),
    (QuantumDot(n_up=6, dim=2, coupling=4, beta=3), 1, 60_000),
    (Plasma(element="H", atoms=14, rs=2, theta=1), 1, 40_000),
    (Plasma(element="Be", atoms=4, density=7.5, temperature_ev=155.5), 1, 100_000),
]

if __name__ == "__main__":
    print("| System | ξ | Default P | E/N | E/N with P/4 | Error at the default |\n|---|---|---|---|---|---|")
    for system, xi, sweeps in CASES:
        slices = default_slices(system.state)
        fine, coarse = (mean_and_error(sample(system, sweeps, xi, p, seed=p)["energy"]) for p in (slices, slices // 4))
        error = value_error((coarse[0] - fine[0]) / 15, math.hypot(coarse[1], fine[1]) / 15)
        print(
            f"| {system.label} | {xi} | {slices} | {value_error(*fine)} | {value_error(*coarse)} | {error} |",
            flush=True,
        )
