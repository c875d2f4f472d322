"""When a fermionic value is trusted, and which order of a fit is taken. docs/extrapolation.md has the evidence."""

# The distance of the zeros of Z(ξ) from −1 ≤ ξ ≤ 1.
SAFE_ZERO_DISTANCE = 1.0  # the ideal gas reaches it near Θ = 0.6
HOPELESS_ZERO_DISTANCE = 0.25  # nearer, a fit's Z(−1) is noise, and it returns the bosonic value with a tiny error

FARTHEST_POLYNOMIAL = 0.4  # the lowest reliable ξ; from beyond it a polynomial with no reference sees only bosons
FIRM_SIGN = 10  # errors; dividing by a sign known less well gives a skewed error
DIRECT_BONUS = 1.25  # the direct value assumes nothing, which is worth this much more error
MODEL_PENALTY = 1.1  # the model assumes more than the ideal gas does, so it must be this much more precise
MOST_ELEMENTS = 0.5  # the share of an array's elements that decides a choice for all
WIDE_LOGARITHM = 0.5  # an error of ln S beyond which that of S is far from Gaussian
EMPTY_ERROR = 0.5  # of the size of single measurements; a value with such an error says nothing
FALSE_ALARM = 1.35e-3  # the chance that noise passes for a difference: one-sided, as for 3σ
ROUNDING = 1e-9  # a relative difference that is no difference

# The ladder of orders, whose steps shrink by a ratio of about 1/R, where R is the modulus of the nearest zero.
FIRST_ORDER = 2  # order 1 is precise and biased
LAST_ORDER = 5  # higher ones are noise in any affordable run
RATIO_MARGIN = 1.3  # on 1/R, since the first steps shrink more slowly than the later ones
SMALLEST_RATIO = 0.2  # even where there is no zero nearby
UNREFERENCED_RATIO = 0.5  # without a state point the zeros are unknown
CHEAP_STEP = 3  # a step is taken unseen when it is expected to be this many times its noise
SURPRISE = 10  # a step this many times its expected size needs twice the significance, as high orders have heavy tails
CREDIBLE_STEP = 2  # errors; a measured step beyond them widens the size that is expected of it
LATER_STEPS = 3  # steps beyond the next one that count towards the systematic error
