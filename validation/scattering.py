"""How often the errors of the X-ray scattering analysis cover the truth, on synthetic spectra of known temperature.

python -m validation.scattering [REPLICAS]
"""

import sys
from dataclasses import replace

import numpy as np

from pimcdash.analysis.scattering import analyse_scattering
from tests.spectra import HARTREE_EV, SyntheticPlasmon

BROAD = SyntheticPlasmon(temperature=18, q=5.9, plasmon=110, damping=55, resolution=8, loss=360, photons=1e5)
CASES = {
    "10⁶ photons": (SyntheticPlasmon(), True),
    "10⁶ photons, no error column": (SyntheticPlasmon(), False),
    "10⁴ photons": (SyntheticPlasmon(photons=1e4), True),
    "10⁹ photons": (SyntheticPlasmon(photons=1e9), True),
    "T = 5 eV": (SyntheticPlasmon(temperature=5), True),
    "T = 100 eV": (SyntheticPlasmon(temperature=100), True),
    "resolution 8 eV": (SyntheticPlasmon(resolution=8, gain=130, loss=130), True),
    "gains to 50 eV": (SyntheticPlasmon(gain=50), True),
    "gains to 30 eV": (SyntheticPlasmon(gain=30), True),
    "gains to 30 eV, 10⁴ photons": (SyntheticPlasmon(gain=30, photons=1e4), True),
    "gains to 40 eV": (SyntheticPlasmon(gain=40), True),
    "R ends at 0.1 % of its peak": (SyntheticPlasmon(line_floor=1e-3), True),
    "R ends at 3 % of its peak": (SyntheticPlasmon(line_floor=0.03), True),
    "R ends at 1 % of its peak, T = 5 eV": (SyntheticPlasmon(line_floor=0.01, temperature=5), True),
    "like graphite: broad R that ends at 0.1 %, no error column": (replace(BROAD, line_floor=1e-3), False),
    "the same with gains to 60 eV": (replace(BROAD, line_floor=1e-3, gain=60), False),
    "background left in, 0.01 % of the peak": (SyntheticPlasmon(background=5), True),
    "background left in, 0.1 % of the peak": (SyntheticPlasmon(background=50), True),
    "background left in, 1 % of the peak": (SyntheticPlasmon(background=500), True),
}


def coverage(pulls: list[float]) -> str:
    return f"{np.mean(np.abs(pulls) < 1):.0%} | {np.abs(pulls).max():.1f}" if pulls else "– | –"


def main(replicas: int) -> None:
    print("| Case | T given | Total error of T | T within it | Worst pull | F within its error | Worst pull |")
    print("|---" * 7 + "|")
    alarms = 0
    for name, (case, errors) in CASES.items():
        pulls, sizes, itcf_pulls = [], [], []
        for seed in range(replicas):
            result = analyse_scattering(*case.measure(seed, errors), case.q)
            alarms += any("pixels" in text or "a gap" in text for text in result.attrs["warnings"])
            if "temperature" not in result:
                continue
            value, *parts = result["temperature"].to_numpy() * HARTREE_EV
            pulls.append((value - case.temperature) / np.hypot(*parts))
            sizes.append(np.hypot(*parts) / value)
            itcf = result["itcf"].isel(tau=result["reliable"])
            itcf_pulls.extend((itcf.values[0] - case.itcf(itcf["tau"].values)) / np.hypot(*itcf.values[1:]))
        size = f"{np.median(sizes):.2%}" if sizes else "–"
        print(f"| {name} | {len(pulls) / replicas:.0%} | {size} | {coverage(pulls)} | {coverage(itcf_pulls)} |")
    print(f"\n{alarms} of these {replicas * len(CASES)} sound measurements got a warning of bad pixels or a gap.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 40)
