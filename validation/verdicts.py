"""Whether "trusted" holds where a fit should fail: cold systems, and runs far too short. Prints a Markdown table.

python -m validation.verdicts

The runs are synthetic. Half come from the ideal gas or trap that the fit refers to, and half from a hotter one.
"""

import itertools
import sys
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from pimcdash.analysis.extrapolation import recommend
from pimcdash.analysis.reweighting.ensemble import build_ensemble
from pimcdash.analysis.theory.exact import ideal
from sampler.systems import ElectronGas, QuantumDot, System
from tests.synthetic import sectors_of, synthetic_run

SWEEPS = (100, 300, 1000, 10_000, 100_000)
REFERENCES = (0.1, 0.5, 1)
LARGEST_SHARE = 0.015  # of trusted values beyond three errors


def systems() -> Iterator[tuple[str, System, System]]:
    """The group, the system that a run claims to be, and the one that its samples come from."""
    for heating in (1, 1.25):
        for theta, n in itertools.product((0.1, 0.2, 0.3, 0.5, 0.75, 1, 2, 8), (2, 3, 4, 6, 14, 40)):
            pair = (ElectronGas(n=n, rs=1, theta=t, polarized=n < 4, coupling=0) for t in (theta, heating * theta))
            yield f"Gas, Θ {'≤ 0.5' if theta <= 0.5 else '≥ 0.75'}", *pair
        for beta, (up, down) in itertools.product((0.3, 1, 3, 6), ((2, 0), (3, 0), (3, 3), (6, 0))):
            pair = (QuantumDot(n_up=up, n_down=down, dim=2, coupling=0, beta=b) for b in (beta, beta / heating))
            yield f"Dot, β {'≥ 3' if beta >= 3 else '≤ 1'}", *pair


def main() -> bool:
    pulls: dict[tuple[str, str], list[float]] = defaultdict(list)
    seeds = itertools.count()
    for group, system, source in systems():
        sectors, truth = sectors_of(source)[["log_c", "energy"]], ideal(source.state, -1)["energy"].item()
        for sweeps, xi_ref in itertools.product(SWEEPS, REFERENCES):
            settings = {"sweeps": sweeps, "xi_ref": xi_ref, "seed": next(seeds), "tau": 1.5, "chains": 1}
            best = recommend(build_ensemble([synthetic_run(system=system, sectors=sectors, **settings)]))
            pulls[group, best.verdict].append(abs(float((best.value - truth) / best.total_error)))
    print("| Systems | Verdict | Runs | Within 1σ | Beyond 3σ | Beyond 5σ |\n|---|---|---|---|---|---|")
    passed = True
    for group, verdict in itertools.product(dict.fromkeys(key[0] for key in pulls), ("trusted", "doubtful")):
        found = np.array(pulls.get((group, verdict), []))
        if len(found):
            cells = [len(found), f"{np.mean(found < 1):.0%}".replace("%", " %"), (found > 3).sum(), (found > 5).sum()]
            print(f"| {group} | {verdict} | {' | '.join(map(str, cells))} |")
            passed &= verdict != "trusted" or bool(np.mean(found > 3) <= LARGEST_SHARE)
    print(f"\nUnsupported: {sum(len(found) for key, found in pulls.items() if key[1] == 'unsupported')} runs.")
    return passed


if __name__ == "__main__":
    sys.exit(not main())
