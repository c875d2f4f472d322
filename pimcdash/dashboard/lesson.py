"""The words of the guided lesson. They quote no result of a run: the plots beside them give the numbers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Step:
    key: str
    name: str  # in the row of steps
    title: str
    paragraphs: tuple[str, ...]  # with LaTeX between dollar signs, like the question and the answer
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
            "to β. The colder it is, the farther the path spreads. These paths are of six electrons in a flat trap.",
            "An electron has a spin, which is up or down. Electrons of the same spin, like these six, are identical. "
            "They need not come back to their own start, but may end where another began, and so join into a cycle. "
            "The smallest number of pair swaps that makes all the cycles of N particles is",
            r"$$N_\text{pp} = N - \text{number of cycles}$$",
            "A particle on its own counts as a cycle of one.",
        ),
        "Step the pair permutations up to 2 and look at the cycles. Which other pattern would also have N_{pp} = 2?",
        "Two separate pairs and one cycle of three both take two swaps, since a cycle of ℓ particles takes ℓ − 1. The "
        "method needs no more of a configuration than this one integer.",
        None,
    ),
    Step(
        "sampling",
        "Sampling",
        "Monte Carlo lets the paths move",
        (
            "One set of paths is a configuration X. Its weight W(X) is large if the paths are short and the electrons "
            "keep apart. A thermal average is a weighted sum over all configurations, of which there are far too many.",
            "So the sampler changes the paths at random, and accepts each change with a probability that makes X turn "
            "up in proportion to W(X). A sweep tries to move every particle. After M sweeps, an observable O such as "
            "the energy is a plain mean:",
            r"$$\langle O \rangle \approx \frac{1}{M} \sum_{i=1}^{M} O(X_i)$$",
        ),
        "Watch the tally grow. Where are two electrons when they exchange, and why is a large N_{pp} rare?",
        "They are close together, within the spread of a path. Otherwise their paths would have to stretch to reach "
        "each other's start, which costs weight. A large N_{pp} needs several such meetings at once. Cooling makes "
        "the paths wider, and exchange common.",
        None,
    ),
    Step(
        "xi",
        "The dial ξ",
        "One dial from bosons to fermions",
        (
            "Bosons count each pair swap with the factor +1, and fermions with −1. Put any number ξ in that place, "
            "and you have fictitious particles in between. The sum of all weights is their partition function:",
            r"$$Z(\xi) = \sum_X W(X)\, \xi^{N_\text{pp}(X)}$$",
            "Every average is divided by Z(ξ). At ξ = 0 exchange is forbidden: these are distinguishable particles, "
            "or boltzmannons. The plots show a warm, dense gas of 14 electrons, seven of each spin.",
        ),
        "Slide ξ from 1 to −1. The Hamiltonian stays the same, so why does the energy rise?",
        "Only the counting changes. Particles exchange most easily when they are slow and close together. Bosons "
        "give those configurations extra weight, and fermions subtract them. What is left has more kinetic energy: "
        "that is the Pauli principle, seen through paths.",
        1.0,
    ),
    Step(
        "hole",
        "Exchange hole",
        "Fermions keep their distance",
        (
            "The pair correlation function g(r) says how likely it is to find a second electron at the distance r "
            "from a first. Independent particles have g = 1.",
            "Only electrons of the same spin exchange. Where two of them meet, swapping them changes nothing, so the "
            "swapped configuration adds the same weight times ξ. In a large gas without repulsion, that gives",
            r"$$g_\text{same spin}(r \to 0) = 1 + \xi$$",
        ),
        "Slide ξ from 1 to −1. Which curve moves, and why does the other one dip at r = 0 all the same?",
        "The curve of equal spins moves. For bosons the two terms add, and for fermions they cancel and leave the "
        "exchange hole. Opposite spins never exchange, so their dip is the Coulomb repulsion alone. The hole keeps "
        "electrons apart, and so lowers their potential energy.",
        1.0,
    ),
    Step(
        "helium",
        "Helium",
        "For bosons, exchange makes a superfluid",
        (
            "Atoms of helium-4 are real bosons, with ξ = 1. Below about 2 K their cycles grow so long that they wrap "
            "around the periodic box, whose side is L.",
            "The winding number w counts those wraps in each direction. It gives the share of the liquid that flows "
            "without friction, for N atoms of mass m:",
            r"$$\frac{\rho_s}{\rho} = \frac{m L^2 \langle w^2 \rangle}{3 \hbar^2 \beta N}$$",
        ),
        "Slide ξ from 1 towards 0. The atoms stay just as cold and light, so why does the superfluid vanish?",
        "One atom's path is far too short to reach around the box. Only a long cycle can, and each of its members "
        "costs a factor ξ. Superfluidity thus needs Bose statistics, and not only a low temperature. It also warns "
        "us that a curve in ξ can bend sharply in a cold system.",
        1.0,
    ),
    Step(
        "sign",
        "Sign problem",
        "Terms that cancel",
        (
            "For ξ < 0, the configurations with an odd N_{pp} have a negative weight, which cannot be a probability. "
            "We can only draw them with a positive weight and subtract them afterwards. The share of the weight that "
            "survives is the average sign:",
            r"$$S = \frac{Z(\xi)}{Z(|\xi|)} = \frac{\text{even} - \text{odd}}{\text{even} + \text{odd}}$$",
            "Every result is divided by S. So its error grows as 1/S, and the CPU time for a given error as 1/S².",
        ),
        "Read off the signs of N = 14 and N = 28 at one ξ. What does doubling N do to S, and to the cost?",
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
            r"A weight depends on ξ only through $\xi^{N_\text{pp}}$. So sample once, at a reference value ξ_{ref}, "
            "and note N_{pp} with each measurement. At any other ξ, an average is then a ratio of two averages over "
            "that one run:",
            r"$$\langle O \rangle_\xi = \frac{\langle O\, (\xi/\xi_\text{ref})^{N_\text{pp}} \rangle_\text{ref}}"
            r"{\langle (\xi/\xi_\text{ref})^{N_\text{pp}} \rangle_\text{ref}}$$",
            "No new simulation is run as you slide. The grey bars are the samples, and the coloured ones their new "
            "weights. This run has 40 electrons and ξ_{ref} = 0.1.",
        ),
        "Slide from 0.1 towards 1. All weights are positive there, so why does the result become unreliable?",
        "The weight moves to large N_{pp}, which this run has seldom or never visited. A handful of samples then "
        "decide the average, and the error bar cannot know of the ones that are missing. Re-weighting reaches only "
        "as far as the two histograms overlap.",
        0.1,
    ),
    Step(
        "reference",
        "Reference",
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
            "simplest choice is a parabola:",
            r"$$O(\xi) \approx a + b\,\xi + c\,\xi^2$$",
            "These two gases are small enough to check it against the direct result. Θ is the temperature over the "
            "Fermi energy. One gas is at Θ = 1; the other is smaller and half as warm.",
        ),
        "Both fits follow their data at ξ ≥ 0 and have narrow bands. Would the band have warned you of the bad one?",
        "No. The band holds only the noise, not the error of assuming a parabola. In a cold system Z(ξ) comes close "
        "to zero near ξ = −1. Every average is divided by it, so the energy bends sharply. The warning signs are "
        "elsewhere: the value moves when you raise the order, and the same fit fails on the exact ideal gas. The "
        "Extrapolate tab checks such things before it calls a value trusted.",
        None,
    ),
    Step(
        "bulk",
        "Bulk limit",
        "From a box to real matter",
        (
            "A box of N electrons is not yet matter. Long waves of the density do not fit into it, and its energy "
            "levels are discrete. So its energy per electron, e, depends on N.",
            "A simple model of the gas can be solved both in the box and for infinite matter. It has nearly the same "
            "size effects, so its difference corrects the simulation:",
            r"$$e_\infty \approx e_N + \left( e_\infty^\text{model} - e_N^\text{model} \right)$$",
            "The plots show boxes of 4 to 66 electrons at one density and temperature.",
        ),
        "The model is only approximate. How can you tell from these plots that the correction works?",
        "The corrected values no longer depend on N, although the raw ones do. So the model's own error cancels in "
        "the difference, and a small box, with its mild sign problem, is enough. What dependence may be left goes "
        "into the error bar. The Bulk tab does this for a whole equation of state.",
        None,
    ),
    Step(
        "playground",
        "Playground",
        "The exact ideal gas",
        (
            "Without the Coulomb repulsion, a recursion gives everything exactly, for any N, Θ and ξ. There is no "
            "noise here and no sign problem, only the physics that a simulation would have to find.",
            "The gas is in a periodic box, and half of its particles have each spin.",
        ),
        "Take N = 100 at Θ = 1, then N = 4 at Θ = 0.5. Does a small sign tell you that the parabola will fail?",
        "No. The large, warm gas has a hopeless sign and an almost perfect parabola; the small, cold one has a "
        "workable sign and a useless parabola. The sign falls with N and with cooling, but the fit suffers mainly "
        "from cooling. That is why extrapolation is the tool for many particles at Θ of about 1 and above.",
        -1.0,
    ),
)
