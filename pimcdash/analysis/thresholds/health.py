"""The thresholds by which a run's health, and the reliability of a re-weighted value, are judged.

docs/calibration.md has the measured rates of false alarms and of misses that follow from them.
"""

# Numbers too small to tell from rounding

ROUNDING = 1e-12  # a variance below this share of the mean square is the rounding of the sums
BLOCK_ROUNDING = 1e-20  # the same for the scatter of block means, which is found without subtracting squares

# Length of a run

MIN_SAMPLES = 50  # independent samples, below which the autocorrelation time itself cannot be measured
MIN_GROUPS = 8  # with fewer jackknife groups, over 2 % of sound values would lie beyond three errors
MAX_GROUPS = 64  # an error bar is then known to 9 %, and more replicas only cost time
GROUP_LENGTH = 12  # autocorrelation times; errors come out low by about 1/(4 × this)
MIN_BLOCKS = 8  # in fewer blocks of a chain, its start cannot be told from its noise
CORRELATION_LAGS = 8  # blocks over which a weak but lasting correlation is added up
CORRELATED_SIGMAS = 1.5  # below it the autocorrelation of blocks is noise, whose sum would lengthen the time
MEMORY_SIGMAS = 4.0  # memory can make a run too short, so it must be beyond doubt
WITHIN_MEMORY_SIGMAS = 5.0  # within sectors, where the slow waves are also tested and catch what is weaker
MEMORY_DISCOUNT = 2  # memory is at least a block long and is measured on few blocks, so it counts half

# Warm-up of a single chain

FALSE_CUT_PROBABILITY = 3e-5  # for each of some hundred lengths of the start; divided by the square of the chains
CUT_MARGIN = 1.5  # the cut is this much longer than the visible transient, whose tail is lost in the noise
USUAL_PULL = 4.0  # standard deviations that some block of a sound chain may well reach
WILD_FIRST_BLOCK = 1.5  # times the largest later excursion; the first block is rarely the record by so much
WILD_EARLY_BLOCK, EARLY_BLOCKS = 10, 4  # the same for the first few blocks, where a rare burst must not count
OFFSET_AT_START = 0.5  # of a head's offset must be there in its first quarter, or the chain began well and strayed
CLIPPED_PULL = 3.0  # no block counts for more standard deviations, so one burst is no lasting offset
SECTORS_BELOW, SECTORS_ABOVE = 1, 2  # how far a sound first block may reach beyond the later N_pp; the top is longer
FROZEN_CUT_SHARE = 1 / 8  # a chain that is constant after a longer cut has frozen, not settled

# Relaxation that all chains share

# This and the next two are chances for a sound run as a whole, and are shared out among its observables. Together
# they stay below the 3 % of sound runs that may get a warning. Anything stricter lets more drifts through.
FALSE_RELAXATION_PROBABILITY = 0.012
FALSE_SLOW_PROBABILITY = 0.008
FALSE_SLOW_ARRAY_PROBABILITY = 0.002
# The energy gets the rest of those chances: it is the main result, holds K and V, and follows a drift of N_pp.
OTHER_SCALARS_SHARE, LARGEST_SHARE = 3 / 8, 1 / 8  # of all the other scalars together, and of each
FALSE_SLOW_N_PP_PROBABILITY = 2e-4  # in place of its share, since a false alarm here widens every error of the run
RELAXATION_TRIALS = 4  # the decay times that are tried are so alike that they count as this many tests
SHORTEST_RELAXATION = 4  # blocks of all chains together; the mean of fewer is too far from Gaussian
TAIL_SIGMAS = 10.0  # a stronger transient is cut before it is fitted, since only its tail is an exponential
CERTAIN_DRIFT_PROBABILITY = 1e-5  # a drift that is less certain widens the errors and does not condemn the run
BIAS_WEIGHT = 4  # a cut weighs squared bias this much more than variance, since only the latter shows in the scatter
LONGEST_WARM_UP = 0.45  # of a chain; after a longer one, too little is left to tell equilibrium from a pause
MAX_LEFTOVER = 1.5  # errors of bias that a cut may leave; with more, the run has not settled
LEFTOVER_AT_LIMIT = 0.5  # the same for the longest cut, where the shape of the tail is least known

# Slow modes

FLAT_SPECTRUM = 5  # autocorrelation times; noise is white over longer half waves, to 3 % on average
MOST_WAVES = 128  # slow waves that measure the noise; more would add little
FEWEST_NOISE_WAVES = 6  # against fewer, no excess could be significant
SLOWER_STILL = 2  # what is slower than the run moves its mean by more than its waves show, by this factor in variance
MIN_WIDENING = 1.1  # a smaller factor is within the uncertainty of an error bar, and is not applied
MAX_WIDENING = 8.0  # beyond it the error would rest on the few slowest waves alone

# Chains that disagree or stand still

MAX_R_HAT = 1.1  # Gelman and Rubin's limit: the scatter between chains is then half that of single sweeps
DISAGREEMENT_PROBABILITY = 1e-5  # for the F test of the chains' halves; a flaw must be rare in sound runs
MISSING_CHANGES = 20  # a sound chain lacks this many with probability e⁻²⁰
STALL_SHARE = 0.1  # of a chain; a shorter stall is an autocorrelation, which the errors hold
MIN_CHANGES = 10  # fewer give no rate of change: they may be the one burst of a rare event

# Pooled sums

COMMON_SECTOR = 100  # sweeps; a sector between two such is not empty by chance, even if sweeps are correlated
FEW_WINDINGS = 10  # with fewer, their scatter is not measured
WINDING_ERRORS = 3  # a smaller shift by unseen windings passes for noise
WINDING_SHARE = 1e-7  # of E/N; a smaller shift is below the single precision of the sampler
CONFLICT_PROBABILITY = 1e-6  # for each run and scalar, so that a combination of many sound runs is never refused

# Reliability of a ξ

MIN_ESS = 50  # as MIN_SAMPLES, for the samples that carry the weight at this ξ
WELL_VISITED = 10  # independent visits that make a sector fit to extrapolate from
MAX_UNSEEN_SHIFT = 0.5  # errors; beyond it, 3σ misses grow from under 1 % to several
LEAST_N_PP_SCATTER = 0.1  # with hardly any exchange N_pp has no scatter, and the other observables set the scale
FALSE_SIGN_PROBABILITY = 1e-7  # that pure noise passes for a resolved sign
REACH = 200  # sectors beyond the visited ones that the tail model covers
