"""Each counter over time, with the band of its forecast."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Self

from monitor.config.alerting import AlertingTable
from monitor.ledger.records import HistoryRow, ServiceEntry
from monitor.messages import Alert, ComponentState, parse_time
from monitor.web.views import wording
from monitor.web.views.charts import Curve, Point, time_chart
from monitor.web.views.markup import Html
from monitor.web.views.widgets import note, panel

CHART_POINTS = 300
_LUBRICANT_INTERVALS = 4


@dataclass(frozen=True)
class Past:
    """The fitted part's history, thinned for drawing. `recent` is finer, and spans the last few greasings."""

    whole: Sequence[HistoryRow]
    recent: Sequence[HistoryRow]
    services: Sequence[ServiceEntry] = ()
    alerts: Sequence[Alert] = ()
    trouble: str | None = None  # why the ledger could not be read

    @classmethod
    def thinned(cls, rows: Sequence[HistoryRow]) -> Self:
        since_s = recent_since_s(rows)
        recent = [row for row in rows if row.start_s >= since_s]
        return cls(rows[:: len(rows) // CHART_POINTS + 1], recent[:: len(recent) // CHART_POINTS + 1])


def recent_since_s(rows: Sequence[HistoryRow]) -> float:
    """Years of greasings would blur into a block, so the lubricant's chart starts here."""
    used = 0.0
    for row in reversed(rows):
        used += row.lubricant_used
        if used >= _LUBRICANT_INTERVALS:
            return row.start_s
    return rows[0].start_s if rows else 0.0


def _points(
    rows: Sequence[HistoryRow], value: Callable[[HistoryRow], float | None], now: Point
) -> list[Point]:
    ends = ((row.start_s + row.span_s, value(row)) for row in rows)
    return [*((end_s, used) for end_s, used in ends if used is not None and end_s < now[0]), now]


def _chart(curve: Curve) -> Iterator[Html]:
    if len(curve.points) < 2:
        yield note("The chart starts when the next full hour has been stored.")
    else:
        yield from time_chart(curve)


def _share(value: float) -> str:
    return wording.amount(100 * value, "%")


def life_panels(state: ComponentState, past: Past, rules: AlertingTable, level: int = 2) -> Iterator[Html]:
    for name, rows, usual_limit in (
        ("life", past.whole, "Assumed life" if state["life"]["basis"] == "assumed" else "Rated life"),
        ("lubricant", past.recent, "Interval"),
    ):
        counter = state["life"] if name == "life" else state["lubricant"]
        points = _points(rows, attrgetter(name), (parse_time(state["time"]), counter["consumed"]))
        due_at = rules.thresholds(name)[1]
        limit_name = usual_limit if due_at == 1 else f"Due at {_share(due_at)}"
        curve = Curve(f"{name.capitalize()} used", points, due_at, limit_name, counter["forecast"], _share)
        yield from panel(f"{name.capitalize()} over time", _chart(curve), level=level)


def _backlash(state: ComponentState, past: Past) -> Iterator[Html]:
    play = state["backlash"]
    assert play is not None
    if play["arcsec"] is None:
        yield note(wording.sentence(play["reason"] or "not measured yet"))
        return
    points = _points(past.whole, lambda row: row.backlash_arcsec, (parse_time(state["time"]), play["arcsec"]))
    yield from _chart(
        Curve("Backlash in arcsec", points, play["limit_arcsec"], "Limit", play["forecast"], wording.figure)
    )
    spread, trend = play["uncertainty_arcsec"], play["trend_arcsec_per_year"]
    yield note(
        f"Now {play['arcsec']:.1f}{'' if spread is None else f' ± {spread:.1f}'} arcsec",
        "."
        if trend is None
        else f", {'rising' if trend >= 0 else 'falling'} by {abs(trend):.1f} arcsec a year.",
    )


def backlash_panel(state: ComponentState, past: Past, level: int = 2, wide: bool = True) -> Iterator[Html]:
    if state["backlash"]:
        yield from panel("Backlash trend", _backlash(state, past), wide=wide, level=level)
