"""Life at a reliability other than 90 %, by ISO 281:2007."""

import math

_L10_HAZARD = math.log(1 / 0.9)


def life_factor(reliability: float) -> float:
    """`a1 = 0.95 (ln(1/R) / ln(1/0.9))^(2/3) + 0.05`, for R from 0.9 to 0.9995.

    >>> round(life_factor(0.95), 2), round(life_factor(0.99), 2)
    (0.64, 0.25)
    """
    return 0.95 * math.pow(math.log(1 / reliability) / _L10_HAZARD, 2 / 3) + 0.05


def fatigue_chance(l10_used: float) -> float:
    """The inverse of `life_factor`: the share of like parts that show fatigue after this share of L10.

    >>> round(fatigue_chance(1.0), 3), fatigue_chance(0.05)
    (0.1, 0.0)
    """
    if l10_used <= 0.05:
        return 0.0
    return -math.expm1(-_L10_HAZARD * math.pow((l10_used - 0.05) / 0.95, 1.5))
