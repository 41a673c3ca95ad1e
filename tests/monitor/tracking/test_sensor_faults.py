import pytest

from monitor.ledger.records import Snapshot
from monitor.tracking import Plant
from monitor.tracking.faults import SensorFault
from tests.support.configs import config_from

START = 1_800_000_000.0
SHAFT = '\npart = "NAU 4906"\nspeed = "1000 rpm"\nload = "3 kN"\n'
TWO = f"[component.left]{SHAFT}[component.right]{SHAFT}"
PLC = SensorFault("device", "plc", ("left", "right"), "no reply", "Check the cable")


@pytest.fixture
def plant(tmp_path):
    return Plant(config_from(tmp_path, TWO), Snapshot(), START)


def do(plant, action, component, **fields):
    assert plant.execute({"id": "1", "action": action, "component": component, **fields}, "cli", START)["ok"]


def story(plant):
    return [(alert["event"], alert["component"]) for alert in plant.take_changes(START).alerts]


def test_a_dead_device_is_one_alert_for_all_its_components(plant):
    for _ in range(3):
        plant.report_faults([PLC], START)
    (alert,) = plant.take_changes(START).alerts
    assert (alert["component"], alert["device"], alert["components"]) == ("left", "plc", ["left", "right"])
    assert plant.state("right", START)["alerts"] == ["sensor_fault"]
    do(plant, "acknowledge", "right", kind="sensor_fault")


def test_one_fault_ending_does_not_hide_another_on_the_same_topic(plant):
    probes = PLC._replace(name="probes")
    plant.report_faults([probes, PLC], START)
    for acknowledge in (False, True):
        if acknowledge:
            do(plant, "acknowledge", "left", kind="sensor_fault")
        plant.report_faults([probes], START)
        last = plant.take_changes(START).alerts[-1]
        assert (last["device"], last["active"]) == ("probes", True)
    plant.report_faults([probes], START)
    assert story(plant) == []


def test_a_device_that_keeps_dropping_out_is_one_alert_from_its_second_time(plant):
    for second in range(3600):
        plant.report_faults([PLC] if second % 10 < 5 else [], START + second)
    assert [event for event, _ in story(plant)] == ["raised", "cleared", "raised"]
    plant.report_faults([], START + 3660)
    assert story(plant) == [("cleared", "left")]


def test_a_fault_follows_its_components_out_of_service_and_back(plant):
    plant.report_faults([PLC], START)
    do(plant, "acknowledge", "left", kind="sensor_fault")
    do(plant, "out-of-service", "left")
    plant.report_faults([PLC], START)
    assert story(plant)[2:] == [("cleared", "left"), ("raised", "right")]
    assert [state["alerts"] for state in plant.states(START).values()] == [[], ["sensor_fault"]]
    assert plant.active_alerts()[0]["acknowledged"]
    do(plant, "out-of-service", "right")
    plant.report_faults([], START, undecided={"left", "right"})
    assert plant.active_alerts() == []


def test_a_fault_follows_a_rename_and_an_added_component(plant, tmp_path):
    plant.report_faults([PLC], START)
    text = TWO.replace("[component.left]", '[component.port]\nrenamed_from = "left"')
    plant.configure(config_from(tmp_path, f"{text}[component.third]{SHAFT}"), START)
    plant.report_faults([PLC._replace(components=("port", "right", "third"))], START)
    assert story(plant) == [("raised", "left"), ("changed", "port"), ("changed", "port")]
    assert [state["alerts"] for state in plant.states(START).values()] == [["sensor_fault"]] * 3
