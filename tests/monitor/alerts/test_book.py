import json

import pytest

from monitor.alerts import AlertBook, AlertKey, Condition, health
from monitor.messages import format_time

KEY = AlertKey("component", "drawer", "relubricate")
WARNING, DUE = Condition("warning", "soon", "Grease"), Condition("due", "now", "Grease")


@pytest.fixture
def book():
    return AlertBook("line-3")


def story(book):
    return [
        (each["event"], each["active"], each["severity"], each["acknowledged"]) for each in book.transitions
    ]


def test_only_changes_come_out_and_a_worse_one_needs_a_new_acknowledgement(book):
    for now_s, condition in enumerate([None, WARNING, WARNING]):
        book.state(KEY, condition, now_s)
    book.acknowledge(KEY, 3)
    for now_s, condition in enumerate([DUE, DUE, None, None], 4):
        book.state(KEY, condition, now_s)
    assert story(book) == [
        ("raised", True, "warning", False),
        ("acknowledged", True, "warning", True),
        ("changed", True, "due", False),
        ("cleared", False, "due", False),
    ]
    assert [each["id"] for each in book.transitions] == ["line-3:1", "line-3:2", "line-3:3", "line-3:4"]


def test_what_stays_due_is_repeated_and_a_warning_is_not(book):
    for hour in range(100):
        book.state(KEY, WARNING if hour < 50 else DUE, hour * 3600, reminder_s=86400)
    assert [(each["event"], each["time"]) for each in book.transitions[2:]] == [
        ("reminder", "1970-01-04T02:00:00Z"),
        ("reminder", "1970-01-05T02:00:00Z"),
    ]


def test_a_shelved_alert_is_quiet_until_its_time_is_up(book):
    book.state(KEY, WARNING, 0)
    book.shelve(KEY, format_time(100), 1)
    for now_s in range(2, 100):
        book.state(KEY, DUE if now_s % 2 else None, now_s, reminder_s=5)
    assert [each["event"] for each in book.transitions] == ["raised", "shelved", "cleared"]
    book.state(KEY, DUE, 100)
    assert (book.latest[KEY]["event"], book.latest[KEY]["shelved_until"]) == ("raised", None)


def test_a_clock_set_back_neither_stretches_a_shelf_nor_puts_off_reminders(book):
    book.state(KEY, DUE, 9_000_000)
    book.shelve(KEY, format_time(9_000_100), 9_000_000)
    for now_s in (5_000_000, 5_000_001, 1_000_000, 1_000_001, 1_086_400):
        book.state(KEY, DUE, now_s, reminder_s=86_400)
    assert [each["event"] for each in book.transitions[2:]] == ["unshelved", "reminder", "reminder"]


def test_a_restart_raises_nothing_again_and_keeps_the_shelf(book):
    book.state(KEY, DUE, 0)
    book.shelve(KEY, format_time(100), 1)
    again = AlertBook("line-3", json.loads(json.dumps(list(book.latest.values()))), book.number)
    again.state(KEY, DUE, 99)
    again.state(KEY, DUE, 100)
    assert [(each["id"], each["event"]) for each in again.transitions] == [("line-3:3", "unshelved")]


@pytest.mark.parametrize(
    ("alerts", "usable", "out_of_service", "expected"),
    [
        ([], True, False, "normal"),
        (["relubricate"], True, False, "maintenance_required"),
        (["relubricate", "overload"], True, False, "out_of_specification"),
        (["overload", "part_changed"], True, False, "function_check"),
        (["overload"], False, False, "failure"),
        ([], False, True, "function_check"),
    ],
)
def test_health_is_the_worst_class(alerts, usable, out_of_service, expected):
    assert health(alerts, usable=usable, out_of_service=out_of_service) == expected
