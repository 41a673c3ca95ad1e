"""One rule for each family of parts. A new family is a module here and a line in `RULES`."""

from collections.abc import Callable
from typing import Any

from catalog import Family, Part
from monitor.life.families.bearing import BearingRule
from monitor.life.families.flat_roller import FlatRollerRule
from monitor.life.families.linear_guide import LinearGuideRule
from monitor.life.families.roller_follower import RollerFollowerRule
from monitor.life.families.telescopic_rail import TelescopicRailRule
from monitor.life.families.worm_gearbox import WormGearboxRule
from monitor.life.rule import Rule
from monitor.life.settings import Settings

RULES: dict[Family, Callable[[Any, Settings], Rule[Part]]] = {
    "telescopic-rail": TelescopicRailRule,
    "flat-roller": FlatRollerRule,
    "linear-guide": LinearGuideRule,
    "roller-follower": RollerFollowerRule,
    "bearing": BearingRule,
    "worm-gearbox": WormGearboxRule,
}


def rule_for(part: Part, settings: Settings) -> Rule[Part]:
    return RULES[part.family](part, settings)
