"""The makers' tables as typed parts, found by order code."""

from catalog.parts import (
    FAMILIES,
    Bearing,
    Elements,
    Family,
    FlatRoller,
    LinearGuide,
    Part,
    RollerFollower,
    TelescopicRail,
    WormGearbox,
)

__all__ = [
    "FAMILIES",
    "Bearing",
    "Elements",
    "Family",
    "FlatRoller",
    "LinearGuide",
    "Part",
    "RollerFollower",
    "TelescopicRail",
    "WormGearbox",
]
