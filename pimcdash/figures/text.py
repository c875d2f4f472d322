"""Labels are plain text in which N_{pp} marks a subscript. Each medium gets them in its own safe form."""

import html
import re

SUBSCRIPT = re.compile(r"_\{([A-Za-z0-9↑↓+-]{1,12})\}")
FAMILIAR = re.compile(r"\b(ξ(?=_ref)|N(?=_pp))_(ref|pp)\b")  # as the analysis writes them in its sentences
LOWERED = dict(zip("0123456789aehijklmnoprstuvxIF", "₀₁₂₃₄₅₆₇₈₉ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓɪꜰ", strict=True))


def as_html(label: str) -> str:
    return SUBSCRIPT.sub(r"<sub>\1</sub>", FAMILIAR.sub(r"\1_{\2}", html.escape(label)))


def as_mathtext(label: str) -> str:
    """For matplotlib, which reads whatever stands between dollar signs as mathematics."""
    return SUBSCRIPT.sub(r"$_\\mathrm{\1}$", label.replace("$", r"\$"))


def as_plain(label: str) -> str:
    return SUBSCRIPT.sub(r"_\1", label)


def as_unicode(label: str) -> str:
    """For Bokeh, which has no subscripts short of MathJax. A zero-width space breaks up its TeX delimiters."""

    def lower(match: re.Match[str]) -> str:
        letters = match[1]
        return "".join(LOWERED[letter] for letter in letters) if set(letters) <= LOWERED.keys() else f"_{letters}"

    return re.sub(r"([$\\])", "\\1\u200b", SUBSCRIPT.sub(lower, label))


def number(value: float, spec: str = "g") -> str:
    """A number with a true minus sign."""
    return format(value + 0.0, spec).replace("-", "−")


def count(value: int) -> str:
    """A large count in short: 2.4M."""
    size, suffix = next(
        ((size, suffix) for size, suffix in ((1e9, "G"), (1e6, "M")) if value >= 0.9995 * size), (1, "")
    )
    return f"{value / size:.3g}{suffix}" if suffix else f"{value:,}"
