"""The tabs, in order. Each is the module of its key, whose `build(state)` is called when the tab is first shown."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tab:
    key: str
    title: str
    help: str
    run_bar: bool = True  # whether the run picker stands above it
    xi_bar: bool = True  # and the ξ slider with the headline


TABS = {
    tab.key: tab
    for tab in (
        Tab("explore", "Explore", "One run at every ξ, from fermions to bosons"),
        Tab("compare", "Compare", "Which reference ξ to use, and whether runs agree"),
        Tab("extrapolate", "Extrapolate", "The fermionic value, and whether to believe it", xi_bar=False),
        Tab("bulk", "Bulk", "Infinite matter, beside the published fits", run_bar=False, xi_bar=False),
        Tab("structure", "Structure", "Density correlations, structure factors and response"),
        Tab("paths", "Paths", "Real paths and their permutation cycles"),
        Tab("paper", "Paper", "The figures of the method's paper, from our runs", run_bar=False, xi_bar=False),
        Tab("learn", "Learn", "A short guided lesson", run_bar=False, xi_bar=False),
        Tab("runs", "Runs", "All runs and their health; start or upload one", run_bar=False, xi_bar=False),
    )
}
