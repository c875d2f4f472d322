"""The words of the guided lesson. They quote no result of a run: the plots beside them give the numbers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Step:
    key: str
    name: str  # in the row of steps
    title: str
    paragraphs: tuple[str, ...]
    question: str
    answer: str
    xi: float | None  # where the slider starts; None for a step without it


STEPS = (
    Step(
        "paths",
        "Paths",
        "Particles are paths, and paths can exchange",
        (
            "At a temperature T = 1/β, a quantum particle is a path that wanders through an imaginary time τ from 0 "
            "to β. The colder it is, the farther the path spreads. Monte Carlo draws such paths at random; these are "
            "real ones, of electrons in a two-dimensional trap.",
            "Identical particles need not come back to their own start. They may end where another began, and so join "
            "into a cycle. N_{pp} is the smallest number of pair swaps that makes all the cycles.",
        ),
        "Step the pair permutations up to 2 and look at the cycles. Which other pattern would also have N_{pp} = 2?",
        "Two separate pairs and one cycle of three both take two swaps. A cycle of ℓ particles takes ℓ − 1, so N_{pp} "
        "is the number of particles less the number of cycles. The method needs no more of a configuration than this "
        "one integer.",
        None,
    ),
    Step(
        "xi",
        "The variable ξ",
        "One dial from bosons to fermions",
        (
            "Bosons count every configuration with the factor +1, fermions with (−1) to the power N_{pp}. Put any "
            "number ξ in the place of ±1 and you have fictitious particles in between.",
            "At ξ = 0 every exchange is forbidden: these are distinguishable particles, or boltzmannons. The plots "
            "show 14 electrons of a warm, dense electron gas.",
        ),
        "Slide ξ from 1 to −1. The Hamiltonian stays the same, so why does the energy rise?",
        "Only the counting changes. Particles exchange most easily when they are slow and close together. Bosons "
        "give those configurations extra weight, and fermions subtract them. What is left has more kinetic energy: "
        "that is the Pauli principle, seen through paths.",
        1.0,
    ),
    Step(
        "sign",
        "Sign problem",
        "Terms that cancel",
        (
            "A negative weight cannot be a probability. So for ξ < 0 we sample at |ξ|, and add the configurations "
            "with even N_{pp} but subtract those with odd.",
            "The average sign S is the fraction that survives. Every result is divided by S, so its "
            "error grows as 1/S, and the CPU time for a given error as 1/S².",
        ),
        "Compare the signs of N = 14 and N = 28 at one ξ. What does doubling N do to S, and to the cost?",
        "It roughly squares S, because the two halves of a gas cancel almost independently. Were S = 0.1, it would "
        "become 0.01, at a hundred times the cost; double again, and the cost is a million times the first. No "
        "faster computer keeps up with that.",
        -0.3,
    ),
    Step(
        "reweighting",
        "Re-weighting",
        "One run gives every ξ",
        (
            "The weight of a configuration depends on ξ only through ξ to the power N_{pp}. So sample once, at some "
            "ξ_{ref}, and note N_{pp} with each measurement.",
            "To go to another ξ, multiply each sample by (ξ/ξ_{ref}) to the power N_{pp}. No new simulation is run "
            "as you slide: the grey bars are the samples, the coloured ones their new weights. This run has 40 "
            "electrons and ξ_{ref} = 0.1.",
        ),
        "Slide from 0.1 towards 1. All weights are positive there, so why does the result become unreliable?",
        "The weight moves to large N_{pp}, which this run has seldom or never visited. A handful of samples then "
        "decide the average, and the error bar cannot know of the ones that are missing. Re-weighting reaches only "
        "as far as the two histograms overlap.",
        0.1,
    ),
    Step(
        "reference",
        "Choosing the reference",
        "Where to spend the CPU time",
        (
            "Here are three runs of the same 40 electrons, at ξ_{ref} = 0.1, 0.5 and 1. Each visits its own range of "
            "N_{pp}, and is most precise where that range matters.",
            "Their errors are scaled to the same CPU time, so at each ξ the lowest curve is the best buy.",
        ),
        "Which run is the most precise near ξ = 0, and which near ξ = 1? Which would you take if you could have only "
        "one?",
        "0.1 wins near 0 and 1 wins near 1, but each is poor at the other end. 0.5 wins in between and comes second "
        "at both ends, so it is the usual compromise. For your own system, the Compare tab predicts the best choice "
        "from one short run.",
        0.5,
    ),
    Step(
        "extrapolation",
        "Extrapolation",
        "Going round the sign problem, and when that fails",
        (
            "For ξ ≥ 0 there is no sign problem. So fit a curve there, and follow it to the fermions at ξ = −1. The "
            "paper uses a parabola.",
            "These two systems are small enough to check it against the direct result. One is at the Fermi "
            "temperature, Θ = 1; the other is smaller and half as warm.",
        ),
        "Both fits follow their data at ξ ≥ 0 and have narrow bands. Would the band have warned you of the bad one?",
        "No. The band holds only the noise, not the error of assuming a parabola. In a cold system Z(ξ) has a zero "
        "close to ξ = −1, and the energy bends sharply on the way there. The warning signs are elsewhere: the value "
        "moves when you raise the order, and the same fit fails on the exact ideal gas. The Extrapolate tab checks "
        "such things before it calls a value trusted.",
        None,
    ),
    Step(
        "playground",
        "Playground",
        "The exact ideal gas",
        (
            "Without the Coulomb repulsion, a recursion gives everything exactly, for any N, Θ and ξ. There is no "
            "noise here and no sign problem, only the physics that a simulation would have to find.",
            "The gas is unpolarized and in a periodic box. Θ is the temperature over the Fermi energy.",
        ),
        "Take N = 100 at Θ = 1, then N = 4 at Θ = 0.5. Does a small sign tell you that the parabola will fail?",
        "No. The large, warm gas has a hopeless sign and an almost perfect parabola; the small, cold one has a "
        "workable sign and a useless parabola. The sign falls with N and with cooling, but the fit suffers mainly "
        "from cooling. That is why extrapolation is the tool for many particles at Θ of about 1 and above.",
        -1.0,
    ),
)
