"""Figures as messages write them."""

HOUR_S = 3600.0
DAY_S = 24 * HOUR_S
WEEK_S = 7 * DAY_S
YEAR_S = 365.25 * DAY_S
MONTH_S = YEAR_S / 12


def figure(value: float) -> str:
    """Four significant digits, or a whole number with separators.

    >>> figure(51026.4), figure(0.61234), figure(2.5e12)
    ('51,026', '0.6123', '2.5e+12')
    """
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def period(seconds: float) -> str:
    """A calendar time in the largest unit that it fills twice, or exactly once.

    >>> period(YEAR_S / 2), period(YEAR_S), period(40 * DAY_S)
    ('6 months', '1 year', '40 days')
    """
    for size, name in ((YEAR_S, "year"), (MONTH_S, "month"), (DAY_S, "day"), (HOUR_S, "hour")):
        if abs(seconds / size - 1) < 1e-6:
            return f"1 {name}"
        if seconds >= 2 * size:
            return f"{round(seconds / size, 1):,g} {name}s"
    return f"{round(seconds / 60, 1):g} minutes"
