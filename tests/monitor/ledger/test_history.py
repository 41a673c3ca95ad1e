import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.ledger import Ledger
from monitor.ledger.records import Changes, Rejoin
from tests.support.records import START_S, changes, hour, stored

DAY_S = 86400


@pytest.fixture
def ledger(tmp_path):
    with Ledger.open(tmp_path) as ledger:
        yield ledger


def test_rows_for_one_hour_add_up_with_the_open_hour(ledger):
    ledger.commit(changes(0.1, history=[hour(0, life=0.1)]))
    ledger.commit(Changes(START_S, {"rail": stored(0.3, open_hour=hour(0, life=0.3))}, [hour(0, life=0.2)]))
    (row,) = ledger.history("rail")
    assert (row.life, row.travel_m, row.span_s) == (0.3, 750, 3600)


def test_a_period_and_an_installation_select_rows(ledger):
    rows = [hour(0), hour(1), hour(1, installation=2), hour(2, installation=2)]
    ledger.commit(Changes(START_S, {"rail": stored(0.1, open_hour=rows[3])}, [*rows[:3], hour(0, "other")]))
    assert ledger.history("rail") == rows
    assert ledger.history("rail", START_S + 3601, START_S + 7200) == rows[1:3]
    assert ledger.history("rail", installation=1) == rows[:2]
    assert ledger.history("rail", installation=2) == rows[2:]


def test_thinning_keeps_the_sums_and_the_last_counters(ledger):
    ledger.commit(changes(0.1, history=[hour(n, life=n / 100) for n in range(100)]))
    rows = ledger.history("rail", most=10)
    assert [(row.start_s, row.span_s, row.life, row.travel_m) for row in rows] == [
        (START_S + 36000 * n, 36000, (10 * n + 9) / 100, 2500) for n in range(10)
    ]
    assert ledger.history("rail", most=100) == ledger.history("rail")


def test_samples_are_evenly_spread_over_the_part_now_fitted(ledger):
    rows = [hour(n, life=0.9) for n in range(11)] + [hour(n, "rail", 2, n / 100) for n in range(10, 51)]
    ledger.commit(changes(0.5, history=rows))
    expected = [(START_S + 3600 * (n + 1), n / 100, 0.5, None) for n in (10, 20, 30, 40, 50)]
    assert ledger.sample("rail", 4) == expected
    assert ledger.sample("rail", 2, START_S + 30 * 3600) == expected[2:]
    assert ledger.sample("rail", 4, START_S + 99 * 3600) == ledger.sample("other", 4) == []
    ledger.commit(Changes(START_S, {"rail": stored(0.0, open_hour=hour(51, "rail", 3))}))
    assert ledger.sample("rail", 4) == []


def test_undoing_a_replacement_rejoins_the_history(ledger):
    ledger.commit(changes(0.5, history=[hour(0, life=0.5), hour(0, "rail", 2, 0.125)]))
    ledger.commit(changes(0.75, history=[hour(1, "rail", 2, 0.25)], rejoins=[Rejoin("rail", 2, 0.5, 0.25)]))
    assert [(row.installation, row.life, row.lubricant, row.travel_m) for row in ledger.history("rail")] == [
        (1, 0.625, 0.75, 500),
        (1, 0.75, 0.75, 250),
    ]


def test_hours_older_than_400_days_become_days(ledger):
    ledger.commit(changes(0.1, history=[hour(n, life=n / 100) for n in range(50)]))
    ledger.maintain(START_S + 402 * DAY_S + 5)
    assert [
        (row.start_s - START_S, row.span_s, row.life, row.travel_m) for row in ledger.history("rail")
    ] == [
        (0, DAY_S, 0.23, 6000),
        (DAY_S, DAY_S, 0.47, 6000),
        (2 * DAY_S, 3600, 0.48, 250),
        (2 * DAY_S + 3600, 3600, 0.49, 250),
    ]


@settings(max_examples=15)
@given(
    st.lists(st.lists(st.tuples(st.integers(0, 120), st.integers(1, 2)), max_size=9), min_size=1, max_size=3)
)
def test_rolling_up_keeps_each_installations_sums_whenever_rows_arrive(tmp_path_factory, batches):
    with Ledger.open(tmp_path_factory.mktemp("ledger")) as ledger:
        for day, batch in enumerate(batches):
            ledger.commit(changes(0.1, history=[hour(index, "rail", fitted) for index, fitted in batch]))
            ledger.maintain(START_S + (402 + day) * DAY_S)
        for installation in (1, 2):
            hours = sum(fitted == installation for batch in batches for _, fitted in batch)
            assert (
                sum(row.travel_m for row in ledger.history("rail", installation=installation)) == 250 * hours
            )
