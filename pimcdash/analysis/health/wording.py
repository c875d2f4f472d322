"""What the diagnostics tell the user: what was seen, what follows from it, and what to do."""

from pimcdash.analysis.thresholds import health as limits


def _named(name: str) -> str:
    return "N_pp" if name == "n_pp" else name


def warm_up(sweeps: int) -> str:
    return f"The start was not in equilibrium: up to {sweeps} sweeps of a chain are dropped as warm-up."


def stuck(chain: int) -> str:
    return f"Chain {chain} is stuck while the others move, and is left out."


def stalled(name: str, sweeps: int) -> str:
    return (
        f"A chain is stuck at one value of {_named(name)} for {sweeps} sweeps, though it moves freely at other times. "
        "Check the sampler's moves."
    )


def too_short(name: str, sweeps: int, time: float) -> str:
    return (
        f"The run is too short to judge its errors: {_named(name)} changes so slowly that {sweeps} sweeps hold about "
        f"{sweeps / time:.0f} independent samples of it, and at least {limits.MIN_SAMPLES} are needed. "
        "Sample for longer."
    )


def too_few_sweeps(sweeps: int) -> str:
    return (
        f"The run is too short to judge its errors: it has {sweeps} sweeps, and at least {limits.MIN_SAMPLES} "
        "independent samples are needed. Sample for longer."
    )


def disagreement(name: str, chains: int) -> str:
    parts = "The chains, or their first and second halves," if chains > 1 else "The first and second half of the run"
    return (
        f"{parts} disagree on {_named(name)} by far more than its noise allows, so the run is not in equilibrium. "
        "Sample for longer, or raise the warm-up cut."
    )


def drift(name: str, *, cut_given: bool) -> str:
    remedy = "Raise the warm-up cut, or sample for longer." if cut_given else "Sample for longer, until it levels off."
    return (
        f"The mean of {_named(name)} drifts during the run{_hint(name)}, so the run is not in equilibrium and its "
        f"averages may be off by many errors. {remedy}"
    )


def wandering(name: str) -> str:
    return (
        f"The mean of {_named(name)} wanders so slowly{_hint(name)} that the run cannot measure its error. "
        "Sample for longer."
    )


def widened(name: str, factor: float) -> str:
    source = "the histogram of N_pp" if name == "n_pp" else f"{name} at each N_pp"
    return (
        f"The mean of {_named(name)} may still be drifting or wandering slowly. To allow for that, the error of "
        f"{source} is taken {factor:.1f} times as large. A longer run would settle it."
    )


def not_finite(name: str) -> str:
    return f"{name} holds values that are not finite. Remove those sweeps or sample again."


def odd_column(name: str) -> str:
    return (
        f"The column {name!r} is left out, because it does not scatter about one level as a measurement in equilibrium "
        "does. That is harmless if it is a counter, a clock or a setting. If it is a physical quantity, the run may "
        "not be in equilibrium: sample for longer."
    )


def _hint(name: str) -> str:
    return "" if name == "n_pp" else " (comparing sweeps of equal N_pp)"
