"""Where the ideal-referenced fit and the zeros of Z(ξ) stop being computable, or stop being more than noise."""

SMALLEST_SUMMED_SIGN = 1e-6  # below it, noise in far sectors and then rounding spoil the alternating sum
SMALLEST_SIGN = 1e-12  # below it, rounding alone spoils that sum
TRUNCATION_MARGIN = 1e3  # a sum that was cut short must be this many times its last term
WINDOW_TAIL = 1e-3  # the share of Z at the ends of a window that lies in sectors left out of the fit
EMPTY_MARGIN = 3  # for every so many visited sectors, one more empty one on each side enters the likelihood
SETTLED_LOG_WEIGHT = 1e-7  # a Newton step that changes no ln c_k by more has converged

SADDLE_REACH = 1.4  # the largest |ξ*| to which the ideal gas is continued from −1 ≤ ξ ≤ 0
LEAST_STIFFNESS = 0.1  # of a saddle point; about a flatter one the fluctuations are not Gaussian
SETTLED_SADDLE = 1e-8  # the last Newton step in ln ξ*

MOST_ZEROS = 100  # the roots of a longer polynomial are rounding
ZERO_DRAWS = 32  # stretched replicas give the error of a zero to about an eighth
ABRUPT_END = 100  # independent visits of the last sector that show it to be the highest there is
RESOLVED_ZERO = 0.2  # the largest error of a zero, relative to its modulus
ROUNDED_ZERO = 0.01  # and the most that rounding may move it
COEFFICIENT_ROUNDING = 1e-14  # of each c_k, after the exponential of a logarithm of some tens
WIDEST_LOG_RANGE = 700  # of ln c_k; beyond it the exponential overflows
