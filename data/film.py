"""Makes film.npz, the successive sweeps that the lesson plays: python data/film.py"""

from pathlib import Path

import numpy as np

from sampler import QuantumDot
from sampler.chain import Chain
from sampler.runner.planning import complete_spec

FRAMES = 120

dot = QuantumDot(n_up=6, dim=2, coupling=0.5, beta=0.9)
chain = Chain(complete_spec(dot, xi_ref=1, slices=24, chains=1, seed=132), 0)
frames = []
for _ in range(FRAMES):
    chain.advance(1)
    frames.append(chain.snapshot())
np.savez_compressed(
    Path(__file__).with_suffix(".npz"),
    positions=np.array([frame.positions for frame in frames], np.float16),
    successors=np.array([frame.successors for frame in frames], np.int8),
)
