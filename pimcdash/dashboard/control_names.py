"""The analysis words its advice for the command line. In the browser, an option is called by its control's label."""

import re
from functools import cache

LABELS = {
    "n": "N",
    "rs": "rs",
    "theta": "Θ",
    "beta": "β",
    "n_up": "N ↑",
    "n_down": "N ↓",
    "dim": "Dimensions",
    "density": "Density (g/cm³)",
    "temperature_ev": "T (eV)",
    "xi_ref": "Reference ξ",
    "q_shells": "q shells",
    "r_bins": "g(r) bins",
    "warmup": "Warm-up",
    "cpu_seconds": "CPU seconds",
    "n_pp_column": "N_pp column",
}
# What has no field of its own, or would not read as English with the label in the option's place.
PHRASES = {
    " (xi_ref in Python)": "",
    "pimcdash report --time-step": "the Compare tab",
    "choose it with --unit": "choose it under “In”",
    "or --ignore it": "or name it under --ignore",
    "(--totals --energy-unit": "(--totals ticked, --energy-unit",
    "with --totals": "with --totals ticked",
    "without --totals": "with --totals not ticked",
    "leave out --totals": "untick --totals",
    "--ignore sign": "--ignore set to sign",
    "--xi-ref flat": "--xi-ref set to flat",
    "--n-pp-column 1 --energy-column 2": "1 for --n-pp-column and 2 for --energy-column",
}
# A whole command, which is meant for a terminal, or an option that stands as a word of its own.
_COMMAND_OR_OPTION = re.compile(r"\bpimcdash [^`,;]*?(?=[`,;]|\.?$|\. )|(?<![^\s(])--([a-z][a-z-]*)\b")


def label_of(name: str) -> str:
    return LABELS.get(name, name.replace("_", " ").capitalize())


def naming_controls(message: str) -> str:
    """The message with “Reference ξ” for --xi-ref, and so on. Options of other programs stay as they are."""
    if "--" not in message:
        return message
    for phrase, replacement in PHRASES.items():
        message = message.replace(phrase, replacement)

    def labelled(match: re.Match[str]) -> str:
        name = (match[1] or "").replace("-", "_")
        return f"“{label_of(name)}”" if name in _fields() else match[0]

    return _COMMAND_OR_OPTION.sub(labelled, message)


@cache
def _fields() -> frozenset[str]:
    from pimcdash.runs.importing.options import ImportOptions  # most visits need neither
    from pimcdash.sampling.request import Settings

    return frozenset({*ImportOptions.model_fields, *Settings.model_fields})
