"""The thresholds of the advice on what to sample, and of comparing and combining runs."""

# Advice

BOSONIC_TAIL = 2e-3  # the share of Z(1) beyond the flattened sectors
WORTHWHILE = 1.5  # a saving of CPU time that exceeds the doubt in its prediction
TIED_FITS = 1.2  # forecasts of a fit's error miss by about this factor, so those within it are a tie
LARGEST_GAIN = 100.0  # in CPU time; a forecast says nothing beyond it
EQUAL_COST = 1.02  # predicted costs within this factor are a tie
FLAT_BONUS = 2  # the model knows less of how a flat run mixes, so it must promise this much more
HARDLY_LOWER = 0.85  # a total error that keeps this share has hardly changed
ENOUGH_VISITS = 5  # independent ones, for a sector to enter a fit
DETAIL_VISITS = 50  # sweeps in a sector, which fix its ratio to its neighbours well enough for flat weights
LAST_SECTOR_VISITS = 30  # independent ones; a top sector seen so often would have shown a higher one
CLEAR_BEND = 3  # errors of a curvature, below which a line is the safer guess for unseen sectors
SHARPEST = 0.02  # of the variance of counting; a histogram that seems sharper has seen too few exchanges to tell
FORECAST_POWERS = 4  # of N_pp in the forecast of a fit, as many as the fits themselves allow for
CURVATURE_RANGE = (0.1, 100.0)  # in total errors of the pilot; beyond either end the forecast no longer changes much
LASTING_SHARE = 0.5  # of the systematic variance; as the bundled runs other than N = 40 keep when made longer
USUAL_DEGENERACY = 0.3  # the share of particles that exchange, where their number is unknown; the gas near Θ = 0.75

# Several runs

MOST_MODES = 4  # of the difference of two curves; jackknife covariances are too noisy for more
SMALLEST_MODE = 1e-2  # of the largest; the weaker ones live on a few rare sectors and are far from Gaussian
DISAGREEMENT = 3e-3  # the p-value of 3σ
EQUAL_MIXING = 1.5  # times within this factor lose under 2 % of the error, and are not known much better
TELLING_SWEEPS = 16  # a shorter chain can equal another by chance

# The balance of swap rates

BALANCE_GROUPS = 32  # with fewer, fitting the share of the correction would shrink the error by over 3 % by chance
BALANCE_VISITS = 100  # of two neighbouring sectors; the bias of a ratio of their sums is then far below its noise
IMBALANCE_PROBABILITY = 1e-5  # rates that miss the histogram by more belong to other weights

# Derived observables

NEGLIGIBLE_QUADRATURE = 1e-4  # a relative error of χ that is worth no warning, however precise the run
