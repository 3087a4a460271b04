"""Numbers in warnings."""

_MOST_DIGITS = 17


def beside(value: float, limit: float, digits: int = 2) -> str:
    """Return a value with at least ``digits`` digits, and as many as keep it on its own side of the limit."""
    for count in range(digits, _MOST_DIGITS):
        shown = float(f"{value:.{count}g}")
        if (shown - limit) * (value - limit) > 0:
            return f"{shown:.{_MOST_DIGITS - 2}g}"
    return repr(value)
