"""A part's figures as plain data, for JSON."""

from dataclasses import asdict
from typing import Any

from catalog.parts import Part, WormGearbox

_IDENTITY = ("code", "maker", "series", "source", "suffixes", "notes")
_BY_SPEED = ("nominal_torque_nm", "input_power_kw", "efficiency")


def describe_part(part: Part) -> dict[str, Any]:
    """Ratings that do not apply or are unknown are left out. A gearbox's tables are keyed by input rpm."""
    ratings = {name: one for name, one in asdict(part).items() if name not in _IDENTITY and one is not None}
    if isinstance(part, WormGearbox):
        speeds = [f"{rpm:g}" for rpm in ratings.pop("speeds_rpm")]
        ratings |= {name: dict(zip(speeds, ratings[name], strict=True)) for name in _BY_SPEED}
        ratings["factory_backlash_arcsec"] = list(part.factory_backlash_arcsec)
        ratings["max_speed_rpm"] = part.max_speed_rpm
    return {
        "part": part.code,
        "family": part.family,
        "maker": part.maker,
        "ratings": ratings,
        "source": part.source,
        "notes": list(part.notes),
    }
