"""When imported numbers are too far from what their state point allows. `health/expectations.py` has the physics."""

FALSE_ALARM = 1e-4  # that noise takes a value which lies on a bound beyond it; sound values lie well inside
FEWEST_SWEEPS = 100  # fewer have no errors to judge by, and the run is flagged as too short anyway
FEWEST_EXCHANGES = 20  # independent samples outside the commonest sector, for a histogram to have a shape
MOST_PER_SPIN = 500  # the exact sectors cost the cube of this
MISSING_VISITS = 25  # expected; a sound run lacks even half as many with probability 4e-6

# Room for what other codes may rightly do otherwise, such as few slices or another estimator.
SUM_TOLERANCE = 0.01  # of |K| + |V|
LEVEL_TOLERANCE = 0.2  # of the ideal energy; the smallest slip, rydberg for hartree, is a factor of 2
EXCHANGE_TOLERANCE = 0.1  # in ln ξ
SLOPE_TOLERANCE = 0.25  # of the ideal slope; an average over two rows halves it
SLOPE_FLOOR = 0.1  # in T/N, for cold systems, whose ideal slope vanishes

NARROWEST_HISTOGRAM = 0.7  # of the ideal variance; interacting runs have 0.97 to 1.3, means of two rows about 0.6
WIDEST_SCALING = 50.0  # in ln ξ: the range in which a fitting ideal gas is sought
