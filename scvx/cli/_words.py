"""Numbers and lists of names, as a person would write them."""

import math
from collections.abc import Sequence

from scvx.io._cells import quote, quote_some


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * int(number != 1)}"


def round_to(number: float, digits: int = 3) -> str:
    """Significant digits, without an exponent for everyday sizes: 0.0123, 1.20, 45,600."""
    rounded = float(f"{number:.{digits}g}")
    if not 1e-4 <= abs(rounded) < 1e9:
        return f"{rounded + 0.0:.{digits}g}"
    return f"{rounded:,.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"


def percent(share: float) -> str:
    """A whole percentage, which is 0% only for none and 100% only for all."""
    text = f"{share:.0%}"
    return text if round(share, 12) in (0, 1) else {"0%": "<1%", "100%": ">99%"}.get(text, text)


def list_names(names: Sequence[object], width: int = 80) -> str:
    """As many as fit in ``width`` characters, and at least one; the others are counted."""
    texts, fitting, used = list(map(str, names)), 0, 0
    while fitting < len(texts) and (used := used + len(quote(texts[fitting])) + 2) <= width + 2:
        fitting += 1
    while fitting > 1 and len(quote_some(texts, fitting)) > width:
        fitting -= 1
    return quote_some(texts, max(fitting, 1))
