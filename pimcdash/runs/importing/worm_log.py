"""The log of the worm code, and whether the logs of several runs describe the same physics."""

import re
from collections.abc import Mapping

from pimcdash.text.cells import quoted, to_number
from pimcdash.text.decode import Source, read_text
from sampler.errors import UserError

_COMMAND = "Command String"
# What only steers the sampling. Anything else may be physics, including what a later version of the code adds.
_SAMPLING_ENTRY = re.compile(
    r"(?i)worm constant|com delta|displace delta|bisection|update length|lookup table|chemical potential|bin size"
    r"|eq steps|bins stored|seed|virial window|wall clock|pimcid|^specified|^initial density"
)
_SAMPLING_OPTIONS = {
    *("R", "restart", "p", "process", "seed", "E", "number_eq_steps", "S", "number_bins_stored", "W", "wall_clock"),
    *("u", "chemical_potential", "C", "worm_constant", "D", "Delta", "com_delta", "d", "displace_delta"),
    *("M", "update_length", "e", "estimator", "update", "window", "gaussian_window_width", "bin_size", "label"),
    *("s", "start_with_state", "no_save_state", "relax", "relaxmu", "o", "output_config", "V", "virial_window"),
}
# These have entries of their own, however they were spelled.
_LOGGED_OPTIONS = {
    *("T", "temperature", "N", "number_particles", "n", "density", "L", "size", "m", "mass", "b", "geometry"),
    *("P", "number_time_slices", "t", "imaginary_time_step", "I", "interaction", "X", "external", "action"),
    *("l", "potential_cutoff", "canonical"),
}
_OPTION = re.compile(r"\s(?:--([a-zA-Z]\w*)=?|-([a-zA-Z]))")
_IN_FILE_NAME = ("the temperature", "the number of particles", "the density", "the time step")

Log = dict[str, str]


def read_log(source: Source, name: str) -> Log:
    parameters = read_text(source, name, limit=10**7).partition("End Simulation Parameters")[0]
    lines = (line.partition(":") for line in parameters.splitlines() if not line.startswith("#"))
    return {key.strip(): value.strip() for key, colon, value in lines if colon}


def _physics(run: str, log: Log) -> dict[str, str]:
    """Strengths and other parameters of a potential may be in the command alone."""
    physics = dict(zip(_IN_FILE_NAME, run.split("-"), strict=False))
    physics |= {key: value for key, value in log.items() if key != _COMMAND and not _SAMPLING_ENTRY.search(key)}
    _, *parts = _OPTION.split(" " + log.get(_COMMAND, ""))
    for long, short, value in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        if (long or short) not in _SAMPLING_OPTIONS | _LOGGED_OPTIONS:
            physics[f"--{long}" if long else f"-{short}"] = value.strip()
    return physics


def refuse_different_physics(logs: Mapping[str, Log]) -> None:
    """The logs are keyed by what their files' names share; a run without one has an empty log."""
    first, *others = (_physics(run, log) for run, log in logs.items())
    for other in others:
        for key in first | other:
            one, two = first.get(key), other.get(key)
            if one != two and (not (one and two) or to_number(one) is None or to_number(one) != to_number(two)):
                shown = " and ".join("not given" if value is None else quoted(value) for value in (one, two))
                raise UserError(
                    f"these files are runs with different parameters ({key[:40]}: {shown}), and so not chains of one "
                    "run; put each state point in a folder of its own"
                )
