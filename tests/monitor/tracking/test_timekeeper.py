import pytest

from monitor.tracking.timekeeper import Timekeeper

DAY = 86_400
STOPPED = 1_800_000_000


def absences(saved, *readings):
    """One run. Each reading is (monotonic, wall, synchronised)."""
    keeper = Timekeeper(saved, readings[0][0])
    ticks = [keeper.tick(*reading) for reading in readings]
    assert sum(tick.elapsed_s for tick in ticks) == readings[-1][0] - readings[0][0]
    return sum(tick.absent_s for tick in ticks), keeper.save()


@pytest.mark.parametrize(
    "boot",
    [
        (0, STOPPED + 10 * DAY, True),
        (0, STOPPED + 10 * DAY, False),
        (0, 0, False),
        (0, STOPPED - DAY, False),
        (0, STOPPED + 5, False),
        (0, 4_000_000_000, False),
    ],
    ids=["right", "right but unsynchronised", "1970", "the past", "where it stopped", "2096"],
)
def test_ten_days_off_count_once_whatever_the_clock_shows_at_boot(boot):
    later = (60, STOPPED + 10 * DAY + 60, True)
    absent_s, saved = absences({"counted_until_s": STOPPED}, boot, later)
    assert absent_s == 10 * DAY
    assert absences(saved, later)[0] == 0


@pytest.mark.parametrize("synchronised", [True, False])
@pytest.mark.parametrize("step_s", [30 * DAY, -30 * DAY])
def test_a_step_while_running_counts_for_nothing_then_or_later(step_s, synchronised):
    stepped = STOPPED + 10 + step_s
    absent_s, saved = absences(
        {"counted_until_s": STOPPED}, (0, STOPPED, synchronised), (10, stepped, synchronised)
    )
    assert absent_s == 0
    assert absences(saved, (0, stepped + 100, synchronised))[0] == 100


def test_a_run_spent_in_1970_is_not_counted_again_as_absence():
    _, saved = absences({"counted_until_s": STOPPED}, (0, 0, False), (DAY, DAY, False))
    assert absences(saved, (0, STOPPED + 3 * DAY, True))[0] == 2 * DAY


def test_a_first_start_in_1970_has_no_absence():
    absent_s, saved = absences({}, (0, 0, False), (60, STOPPED, True))
    assert (absent_s, saved) == (0, {"counted_until_s": STOPPED})


def test_dates_carry_on_from_the_last_one_while_the_clock_is_unset():
    assert Timekeeper({"counted_until_s": STOPPED}, 0).tick(5, 5, False).now_s == STOPPED + 5


def test_a_mark_in_the_future_gives_way_to_a_synchronised_clock():
    _, saved = absences(
        {"counted_until_s": STOPPED + 900 * DAY}, *((s, STOPPED + s, True) for s in (0, 7200, 7201))
    )
    assert saved == {"counted_until_s": STOPPED + 7201}
