"""Changes that wait for the ledger. While the disk fails they pile up, and the config may change."""

from dataclasses import replace

from monitor.ledger.records import Changes, Rename


def follow_rename(changes: Changes, rename: Rename) -> None:
    """The ledger applies renames first, so the rows that wait with one must have the new name already."""
    old, new = rename
    changes.components.pop(old, None)
    changes.history = [
        row._replace(component=new) if row.component == old else row for row in changes.history
    ]
    changes.rejoins = [
        row._replace(component=new) if row.component == old else row for row in changes.rejoins
    ]
    changes.services = [
        replace(entry, component=new) if entry.component == old else entry for entry in changes.services
    ]


def joined(earlier: Changes, later: Changes) -> Changes:
    """Both as one commit, without the alerts, which wait in the alert book."""
    both = replace(earlier, alerts=[])
    for rename in later.renames:
        follow_rename(both, rename)
    both.components |= later.components
    for rows in ("history", "services", "results", "renames", "rejoins"):
        getattr(both, rows).extend(getattr(later, rows))
    return both
