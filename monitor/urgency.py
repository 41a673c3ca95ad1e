"""The order in which components are listed everywhere."""

from typing import get_args

from monitor.messages import ComponentState, Health

_HEALTHS = get_args(Health)


def shares_used(state: ComponentState) -> dict[str, float]:
    """By counter. A backlash that is unknown is left out."""
    shares = {"life": state["life"]["consumed"], "lubricant": state["lubricant"]["consumed"]}
    if (backlash := state["backlash"]) and backlash["arcsec"] is not None:
        shares["backlash"] = backlash["arcsec"] / backlash["limit_arcsec"]
    return shares


def urgency(state: ComponentState) -> tuple[int, float, str]:
    """A sort key: the worst health first, then the counter that is nearest to due or furthest past it."""
    # Somebody is already at work on a component that is out of service.
    rank = len(_HEALTHS) if state.get("out_of_service") else _HEALTHS.index(state["health"])
    return rank, -max(shares_used(state).values()), state["component"]
