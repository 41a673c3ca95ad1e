"""The order in which components are listed everywhere."""

from typing import get_args

from monitor.messages import ComponentState, Health

_HEALTHS = get_args(Health)


def urgency(state: ComponentState) -> tuple[int, float, str]:
    """A sort key: the worst health first, then the counter that is nearest to due or furthest past it."""
    shares = [state["life"]["consumed"], state["lubricant"]["consumed"]]
    if (backlash := state["backlash"]) and backlash["arcsec"] is not None:
        shares.append(backlash["arcsec"] / backlash["limit_arcsec"])
    # Somebody is already at work on a component that is out of service.
    rank = len(_HEALTHS) if state.get("out_of_service") else _HEALTHS.index(state["health"])
    return rank, -max(shares), state["component"]
