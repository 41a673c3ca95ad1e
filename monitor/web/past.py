"""What the dashboard and the report ask of the ledger about one component."""

from monitor.ledger import Ledger
from monitor.web.views.history import CHART_POINTS, Past, recent_since_s

_SERVICE_ENTRIES = 30
_ALERT_ENTRIES = 10


def read_past(ledger: Ledger, component: str, now_s: float) -> Past:
    rows = ledger.history(component, since_s=now_s - 1) or ledger.history(component, most=1)
    fitted = max((row.installation for row in rows), default=None)
    whole = ledger.history(component, installation=fitted, most=CHART_POINTS)
    since_s, recent = recent_since_s(whole), whole
    if whole and since_s > whole[0].start_s:
        recent = ledger.history(component, since_s=since_s, installation=fitted, most=CHART_POINTS)
    return Past(
        whole,
        recent,
        ledger.service_log(component, _SERVICE_ENTRIES),
        ledger.alert_log(component, _ALERT_ENTRIES),
    )
