"""Made-up content for a ledger."""

from monitor.ledger.records import Changes, HistoryRow, ServiceEntry, StoredComponent
from monitor.messages import format_time

START_S = 1_772_323_200  # 2026-03-01T00:00:00Z


def hour(index, component="rail", installation=1, life=0.0):
    sums = (0.001, 0.01, 3500.0, 100.0, 1800.0, 250.0, 0.0, 40.0)
    return HistoryRow(component, installation, START_S + 3600 * index, 3600, life, 0.5, None, *sums)


def stored(life, name="rail", open_hour=None):
    state = {"component": name, "life": {"consumed": life}, "lubricant": {"consumed": 0.5}}
    return StoredComponent(name, state, {"wear": [life, 2 * life]}, open_hour)


def alert(number, event="raised", component="rail", kind="relubricate"):
    return {
        "id": f"g:{number}",
        "component": component,
        "kind": kind,
        "event": event,
        "time": format_time(START_S),
    }


def service(number, component="rail", **fields):
    return ServiceEntry(number, START_S + number, component, "relubricated", "cli", **fields)


def changes(life, after_s=0, **fields):
    return Changes(START_S + after_s, {"rail": stored(life)}, **fields)


def life_in(ledger):
    return ledger.load().components["rail"].state["life"]["consumed"]
