"""Colours that colour-blind readers can tell apart, and that show on both a light and a dark page."""

# After Okabe and Ito, and Tol. The accent and the exact values keep theirs to themselves.
PALETTE = ("#2b83c6", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#999933", "#8e6fd8", "#a6761d")
ACCENT = "#d55e00"  # fits and extrapolations
EXACT = "#7c8591"  # exact and published values
NEUTRAL = "#8b949e"  # guides and shading
SEQUENTIAL = "viridis"


def colour_of(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def ordered_colours(count: int) -> list[str]:
    """Colours for curves that have an order, such as wave numbers. They avoid the ends that vanish on a page."""
    from matplotlib import colormaps, colors

    return [colors.to_hex(colormaps["plasma"](0.41 + 0.46 * i / max(count - 1, 1))) for i in range(count)]
