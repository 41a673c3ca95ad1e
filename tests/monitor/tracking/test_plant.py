import itertools
import json
from dataclasses import replace

import numpy as np
import pytest

from monitor.ledger import Ledger
from monitor.ledger.records import Snapshot
from monitor.life import Block, Model
from monitor.signals import Readings, SignalFlow
from monitor.tracking import Plant
from tests.support.configs import config_from

START = 1_800_000_000.0  # a full hour
TWO = """
[component.shaft]
part = "NAU 4906"
speed = "1000 rpm"
load = "3 kN"
load_factor = 1
prior = { life = 0.5, lubricant = 0.9 }
[component.gearbox]
part = "NHS 060 30:1"
speed = "1000 rpm"
torque = "20 Nm"
"""
# ISO 281 with the catalogue's C = 13,000 N.
LIFE_AN_HOUR = 60 * 1000 / (1e6 * (13_000 / 3000) ** (10 / 3))


class Bench:
    """A plant on a real ledger, with a clock that the test moves."""

    def __init__(self, folder):
        self.folder, self.now_s, self._ids = folder, START, itertools.count()
        self.ledger = Ledger.open(folder / "data")
        self.plant = Plant(config_from(folder, TWO), Snapshot(), START, tolerant=True)
        self.plant.advance(0, START)

    def run(self, hours, name="shaft", load_n=3000.0):
        time_s = np.arange(0, hours * 3600 + 1, 60.0)
        self.plant.interrupt()
        self.plant.play(
            {name: Block(time_s=time_s, max_gap_s=600, speed=1000 / 60, load_n=load_n)}, self.now_s
        )
        self.now_s += hours * 3600

    def do(self, action, component="shaft", **fields):
        command = {"id": str(next(self._ids)), "action": action, "component": component, **fields}
        return self.plant.execute(command, "cli", self.now_s)

    def store(self):
        self.ledger.commit(changes := self.plant.take_changes(self.now_s))
        return changes

    def restart(self, text=TWO):
        self.store()
        self.plant = Plant(config_from(self.folder, text), self.ledger.load(), self.now_s, tolerant=True)
        self.plant.advance(0, self.now_s)

    def state(self, name="shaft"):
        return self.plant.state(name, self.now_s)

    def life(self, name="shaft"):
        return self.state(name)["life"]["consumed"]


@pytest.fixture
def bench(tmp_path):
    bench = Bench(tmp_path)
    yield bench
    bench.ledger.close()


def test_the_prior_is_applied_once(bench):
    bench.run(2)
    bench.restart()
    bench.restart(TWO.replace("life = 0.5", "life = 0.7"))
    assert bench.life() == pytest.approx(0.5 + 2 * LIFE_AN_HOUR)
    assert json.dumps(bench.state(), allow_nan=False)


def test_history_has_a_row_an_hour(bench):
    bench.run(3)
    bench.restart()
    bench.run(1)
    bench.store()
    rows = bench.ledger.history("shaft")
    assert [row.start_s - START for row in rows] == [0, 3600, 7200, 10800, 14400]
    assert [row.life_used for row in rows[1:3]] == pytest.approx([LIFE_AN_HOUR] * 2)
    assert sum(row.life_used for row in rows) == pytest.approx(4 * LIFE_AN_HOUR)


def test_acknowledging_resets_nothing_and_survives_a_restart(bench):
    assert bench.do("acknowledge", kind="relubricate")["ok"]
    bench.restart()
    (alert,) = bench.plant.active_alerts()
    assert (alert["kind"], alert["severity"], alert["acknowledged"]) == ("relubricate", "warning", True)
    assert (bench.state()["lubricant"]["consumed"], bench.plant.book.transitions) == (0.9, [])


def test_a_service_is_logged_with_the_counters_before_it(bench):
    bench.do("relubricated", name="night shift", note="5 g")
    changes = bench.store()
    (entry,) = bench.ledger.service_log("shaft")
    assert (entry.source, entry.name, entry.note) == ("cli", "night shift", "5 g")
    assert entry.before["lubricant"]["consumed"] == 0.9
    assert [alert["event"] for alert in changes.alerts] == ["raised", "cleared"]
    assert (bench.life(), bench.state()["lubricant"]["consumed"], bench.state()["health"]) == (
        0.5,
        0,
        "normal",
    )


def test_a_replacement_archives_the_history_and_undo_brings_it_back_with_the_wear_since(bench):
    bench.run(2)
    bench.do("replaced")
    bench.run(1)
    bench.restart()
    assert bench.life() == pytest.approx(LIFE_AN_HOUR)
    assert {row.installation for row in bench.ledger.history("shaft")} == {1, 2}
    assert bench.do("undo")["ok"]
    bench.store()
    assert bench.life() == pytest.approx(0.5 + 3 * LIFE_AN_HOUR)
    rows = bench.ledger.history("shaft")
    assert {row.installation for row in rows} == {1}
    assert rows[-1].life == pytest.approx(bench.life())
    assert [row.life for row in rows] == sorted(row.life for row in rows)
    assert bench.ledger.service_log()[0].undoes == 1
    assert "no action left" in bench.do("undo")["error"]


def test_undo_goes_in_order_but_past_acknowledgements(bench):
    bench.do("relubricated")
    bench.do("replaced")
    assert "undo entry 2 (replaced) first" in bench.do("undo", value="1")["error"]
    bench.do("undo"), bench.do("undo")
    bench.do("relubricated")
    for _ in range(8):
        bench.do("acknowledge", kind="relubricate"), bench.do("undo")
    assert bench.do("undo", value="5")["ok"]
    assert (bench.life(), bench.state()["lubricant"]["consumed"]) == (0.5, 0.9)


def test_backlash_by_dial_gauge(bench):
    assert bench.state("gearbox")["backlash"]["arcsec"] is None
    bench.do("backlash-measured", "gearbox", value="2 arcmin")
    assert (bench.state("gearbox")["backlash"]["arcsec"], bench.state("gearbox")["alerts"]) == (
        120,
        ["backlash_readjust"],
    )
    bench.do("backlash-adjusted", "gearbox")
    assert bench.state("gearbox")["alerts"] == []
    bench.do("undo", "gearbox")
    assert bench.state("gearbox")["backlash"]["arcsec"] == 120
    bench.do("backlash-measured", "gearbox", value="79 arcsec")
    assert bench.state("gearbox")["alerts"] == []


@pytest.mark.parametrize(
    ("action", "fields", "complaint"),
    [
        ("relubricated", {"component": "shaf"}, "did you mean 'shaft'"),
        ("greased", {}, "unknown action"),
        ("backlash-adjusted", {}, "only a gearbox"),
        ("backlash-measured", {"component": "gearbox"}, "needs the reading"),
        ("backlash-measured", {"component": "gearbox", "value": "85"}, "not an angle"),
        ("backlash-measured", {"component": "gearbox", "value": "-5 arcsec"}, "not between"),
        ("acknowledge", {"kind": "overload"}, "no active overload"),
        ("acknowledge", {}, "needs the alert"),
        ("shelve", {"kind": "relubricate", "duration": "5 years"}, "90 days"),
        ("replaced", {"value": "now"}, "takes no value"),
        ("replaced", {"note": "x" * 3000}, "longer than"),
        ("replaced", {"note": 5}, "must be text"),
        ("replaced", {"notes": "x"}, "did you mean 'note'"),
        ("part-corrected", {}, "still NAU 4906"),
    ],
)
def test_a_bad_command_changes_nothing(bench, action, fields, complaint):
    before = bench.plant.states(START)
    assert complaint in bench.do(action, **fields)["error"]
    assert (bench.plant.states(START), bench.plant.changes.services) == (before, [])


def test_out_of_service_raises_nothing_and_counts_on(bench):
    bench.do("out-of-service")
    bench.restart()
    bench.run(1, load_n=20_000.0)
    assert (bench.state()["health"], bench.state()["alerts"]) == ("function_check", [])
    assert bench.life() > 0.5 + LIFE_AN_HOUR
    bench.do("in-service")
    assert "overload" in bench.state()["alerts"]


def test_a_broken_limit_stays_through_a_restart_until_the_readings_clear_it(bench):
    bench.run(1 / 60, load_n=12_000.0)
    bench.restart()
    assert "overload" in bench.state()["alerts"]
    assert bench.plant.book.transitions == []
    bench.run(0.1)
    assert "overload" not in bench.state()["alerts"]


def test_a_removed_component_keeps_its_history_and_can_come_back(bench):
    bench.run(2)
    bench.restart(TWO[TWO.index("[component.gearbox]") :])
    assert [alert["event"] for alert in bench.store().alerts] == ["cleared"]
    assert bench.ledger.load().components["shaft"].retired
    assert len(bench.ledger.history("shaft")) == 3
    bench.restart()
    assert bench.life() == pytest.approx(0.5 + 2 * LIFE_AN_HOUR)


def test_a_renamed_component_is_carried_over(bench):
    bench.run(2)
    renamed = TWO.replace("[component.shaft]", '[component.spindle]\nrenamed_from = "shaft"')
    bench.restart(renamed)
    bench.restart(renamed)
    assert bench.life("spindle") == pytest.approx(0.5 + 2 * LIFE_AN_HOUR)
    assert (len(bench.ledger.history("spindle")), bench.ledger.history("shaft")) == (3, [])
    assert [alert["component"] for alert in bench.plant.active_alerts()] == ["spindle"]


@pytest.mark.parametrize(("answer", "kept"), [("replaced", 0), ("part-corrected", 0.5)])
def test_a_changed_part_asks_whether_it_was_replaced_or_corrected(bench, answer, kept):
    bench.restart(TWO.replace("NAU 4906", "NAG 4906"))
    bench.run(1)
    assert (bench.state()["health"], "part_changed" in bench.state()["alerts"]) == ("function_check", True)
    assert bench.do(answer)["ok"]
    assert bench.life() == pytest.approx(kept + 0.06 / (19_400 / 3000) ** (10 / 3))
    assert "part_changed" not in bench.state()["alerts"]


def test_time_switched_off_ages_the_oil_and_lowers_the_coverage(bench):
    bench.run(1)
    bench.restart()
    bench.plant.advance(year_s := 365.25 * 86_400, START + year_s, absent=True)
    assert bench.state("gearbox")["lubricant"]["consumed"] == pytest.approx(1 / 5, rel=0.01)
    assert bench.state()["coverage"] == pytest.approx(1 / (1 + 365.25 * 24), rel=0.01)
    assert bench.life() == pytest.approx(0.5 + LIFE_AN_HOUR)


def test_a_failing_component_goes_back_to_its_checkpoint_and_stops_no_other(bench, monkeypatch):
    bench.run(1)
    bench.store()
    with monkeypatch.context() as patch:
        patch.setattr(Model, "feed", lambda *_: 1 / 0)
        bench.run(1 / 60)
    assert (bench.state()["health"], bench.state("gearbox")["health"]) == ("failure", "normal")
    bench.run(1)
    assert bench.life() == pytest.approx(0.5 + 2 * LIFE_AN_HOUR)
    assert "monitor_fault" not in bench.state()["alerts"]


def test_a_component_that_cannot_be_restored_is_kept_as_it_is(bench):
    bench.store()
    snapshot = bench.ledger.load()
    snapshot.components["shaft"] = replace(snapshot.components["shaft"], memory={"garbled": True})
    stored = Plant(bench.plant.config, snapshot, START, tolerant=True).take_changes(START).components
    assert (stored["shaft"].memory, stored["shaft"].state["health"]) == ({"garbled": True}, "failure")
    assert stored["gearbox"].state["health"] == "normal"


def test_a_new_part_greased_before_it_is_confirmed_counts_its_grease(bench):
    text = TWO.replace("load_factor = 1", 'load_factor = 1\nlubricant_running_time = "10 h"')
    bench.restart(text)
    bench.run(5)
    bench.restart(text.replace("NAU 4906", "NAG 4906"))
    bench.do("relubricated")
    bench.run(1)
    bench.do("replaced")
    bench.run(2)
    assert bench.state()["lubricant"]["consumed"] == pytest.approx(0.3, rel=0.01)
    bench.do("undo"), bench.do("undo"), bench.do("replaced")
    assert bench.state()["lubricant"]["consumed"] == pytest.approx(0.3, rel=0.01)


def test_a_part_of_another_family_starts_with_nothing_of_the_old_one(bench):
    bench.run(1.5)
    gearbox = '[component.shaft]\npart = "NHS 060 30:1"\nspeed = "1000 rpm"\ntorque = "20 Nm"'
    bench.restart(gearbox)
    bench.do("replaced")
    model = bench.plant.trackers["shaft"].model
    assert (bench.life(), model.spectrum(), model.duty()) == (0, [], None)
    bench.do("undo")
    assert bench.life() == pytest.approx(0.5 + 1.5 * LIFE_AN_HOUR)
    assert "part_changed" in bench.state()["alerts"]


def test_undoing_an_earlier_replacement_does_not_answer_for_a_changed_part(bench):
    bench.do("replaced")
    bench.run(1)
    bench.restart(TWO.replace("NAU 4906", "NAG 4906"))
    bench.do("undo")
    assert "part_changed" in bench.state()["alerts"]
    bench.do("replaced")
    assert bench.life() == pytest.approx(0, abs=1e-12)


def test_what_waits_for_the_disk_follows_a_rename(bench):
    bench.run(2)
    bench.do("relubricated")
    failed = bench.plant.take_changes(bench.now_s)
    renamed = TWO.replace("[component.shaft]", '[component.spindle]\nrenamed_from = "shaft"')
    bench.plant.configure(config_from(bench.folder, renamed), bench.now_s)
    bench.plant.give_back(failed)
    bench.store()
    assert set(bench.ledger.load().components) == {"spindle", "gearbox"}
    assert (len(bench.ledger.history("spindle")), bench.ledger.history("shaft")) == (3, [])
    assert [entry.action for entry in bench.ledger.service_log("spindle")] == ["renamed", "relubricated"]


def test_a_rename_that_comes_too_late_is_not_passed_over_in_silence(bench, caplog):
    bench.restart(TWO.replace("[component.shaft]", "[component.spindle]"))
    bench.restart(TWO.replace("[component.shaft]", '[component.spindle]\nrenamed_from = "shaft"'))
    assert "component.spindle.renamed_from: 'shaft' is not carried over" in caplog.text


def test_a_component_removed_before_the_clock_was_set_does_not_age_by_decades(tmp_path):
    config = config_from(tmp_path, TWO)
    plant = Plant(config, Snapshot(), 100.0)
    plant.configure(config_from(tmp_path, TWO[: TWO.index("[component.gearbox]")]), 100.0)
    plant.configure(config, START)
    assert plant.state("gearbox", START)["lubricant"]["consumed"] == 0


def test_an_action_that_fails_half_way_is_refused_and_changes_nothing(bench, monkeypatch):
    bench.run(1)
    monkeypatch.setattr(Plant, "log_service", lambda *_, **__: 1 / 0)
    assert "division by zero" in bench.do("replaced")["error"]
    assert bench.life() == pytest.approx(0.5 + LIFE_AN_HOUR)


@pytest.mark.parametrize("lost", [0, 0.05])
def test_a_noisy_day_on_two_thresholds_gives_one_alert_each_and_they_clear(tmp_path, lost):
    text = """
        [signal.load]\nunit = "N"\n[signal.heat]\nunit = "degC"
        [component.shaft]\npart = "NAU 4906"\nspeed = "1 rpm"\nload = "load"\ntemperature = "heat"
        load_factor = 1\nmax_temperature = "80 degC"
    """
    config, random = config_from(tmp_path, text), np.random.default_rng(5)
    plant, flow = Plant(config, Snapshot(), START), SignalFlow(config, {"load": 1, "heat": 1})
    limit_n = plant.trackers["shaft"].model.present().max_load_n
    for time_s in np.arange(25 * 3600.0).reshape(-1, 600):
        level = 1 if time_s[0] < 86_400 else 0.5
        readings = {}
        for name, limit in (("load", limit_n), ("heat", 80)):
            value = random.normal(level * limit, 0.02 * limit, 600)
            readings[name] = Readings(time_s, np.where(random.random(600) < lost, np.nan, value))
        plant.play(flow.push(readings, time_s[-1], time_s), START)
    for kind in ("overload", "temperature"):
        events = [alert["event"] for alert in plant.book.transitions if alert["kind"] == kind]
        assert [event for event in events if event != "reminder"] == ["raised", "cleared"]
        assert len(events) <= 3
