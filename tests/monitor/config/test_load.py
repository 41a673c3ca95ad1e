import codecs

import pytest

from monitor.config import load_config, require_wired
from monitor.errors import InputError
from tests.support.configs import config_from, write_config

REPLAY = """
[signal.x]
unit = "mm"
[component.drawer]
label = "Tür"
part = "NTS43-44H-770"
position = "x"
load = "1,2 kN"
temperature = "85 °C"
"""


def mistakes(tmp_path, text):
    with pytest.raises(InputError) as caught:
        config_from(tmp_path, text)
    head, *lines = str(caught.value).split("\n  ")
    assert "ratedlife.toml" in head
    return dict(line.split(": ", 1) for line in lines)


def test_every_mistake_is_reported_at_once_by_key(tmp_path):
    found = mistakes(
        tmp_path,
        """
        [gatway]
        [gateway]
        id = "line/3"
        checkpoint_interval = 30
        [bus.plc]
        protocol = "modbus-tcp"
        host = "127.0.0.1"
        [device.axis]
        bus = "plx"
        [signal.x]
        device = "axis"
        register = 0
        unit = "mm"
        scael = 0.1
        max_rate = "2 kg"
        [signal.load]
        formula = "paylod * 2"
        unit = "N"
        [signal.payload]
        unit = "kilo"
        [component.drawer]
        part = "NTS43-44H-771"
        position = "y"
        load = "load"
        warning_at = 80
        [component.shaft]
        part = "NAU 4906"
        speed = "x"
        load = "5 kN"
        """,
    )
    assert set(found) == {
        "gatway",
        "gateway.id",
        "gateway.checkpoint_interval",
        "device.axis.bus",
        "signal.x.scael",
        "signal.x.max_rate",
        "signal.load.formula",
        "signal.payload.unit",
        "component.drawer.part",
        "component.drawer.position",
        "component.drawer.warning_at",
        "component.shaft.speed",
    }
    assert "'gateway'" in found["gatway"]
    assert "'scale'" in found["signal.x.scael"]
    assert "'payload'" in found["signal.load.formula"]
    assert "NTS43-44H-770" in found["component.drawer.part"]


def test_formulas_that_go_round_in_a_circle(tmp_path):
    found = mistakes(tmp_path, '[signal.a]\nformula = "b"\nunit = "N"\n[signal.b]\nformula = "a"\nunit = "N"')
    assert ["depends on itself" in text for text in found.values()] == [True]


@pytest.mark.parametrize("name", ['"a/b"', '"a+"', '"#"', '"$SYS"', '""', '"a b"', '"a\\n"'])
def test_a_name_cannot_alter_a_topic(tmp_path, name):
    with pytest.raises(InputError, match="cannot be a name"):
        config_from(tmp_path, REPLAY.replace("component.drawer", f"component.{name}"))


@pytest.mark.parametrize(
    "data",
    [
        REPLAY.encode("utf-8-sig"),
        REPLAY.encode("utf-16"),
        codecs.BOM_UTF16_BE + REPLAY.encode("utf-16-be"),
        REPLAY.encode("utf-16-le"),
        REPLAY.encode("cp1252"),
        REPLAY.replace("\n", "\r\n").encode(),
        REPLAY.replace("\n", "\r").encode(),
    ],
    ids=["bom", "utf-16", "utf-16-be", "utf-16-unmarked", "windows-1252", "crlf", "cr"],
)
def test_files_as_editors_save_them(tmp_path, data):
    (path := tmp_path / "saved.toml").write_bytes(data)
    drawer = load_config(path).components["drawer"]
    assert (drawer.label, drawer.inputs["load_n"], drawer.inputs["temperature_c"]) == ("Tür", 1200, 85)


@pytest.mark.parametrize(
    ("line", "hint"),
    [("id = “x”", "straight quotes"), ("a = 20 ms", "needs quotes"), ("a = 1,2", "decimal point")],
)
def test_bad_toml_names_the_line_and_the_fix(tmp_path, line, hint):
    with pytest.raises(InputError, match=f"line 2.*{hint}"):
        config_from(tmp_path, f"[gateway]\n{line}\n")


def test_a_password_is_never_quoted(tmp_path):
    assert "12345678" not in str(mistakes(tmp_path, '[mqtt]\nhost = "127.0.0.1"\npassword = 12345678'))


def test_paths_are_relative_to_the_file(tmp_path):
    path = write_config(tmp_path, '[gateway]\ndata_dir = "state"')
    assert load_config(path).gateway.data_dir == tmp_path / "state"


def test_a_replay_config_cannot_be_run(tmp_path):
    with pytest.raises(InputError, match=r"signal\.x\.device: is required to run"):
        require_wired(config_from(tmp_path, REPLAY))


def test_a_replay_needs_no_device_tables(tmp_path):
    text = REPLAY.replace('unit = "mm"', 'unit = "mm"\ndevice = "axis"\nregister = 0')
    assert config_from(tmp_path, text, field=False).sources("drawer") == {"x"}


@pytest.mark.parametrize(
    ("unit", "text", "expected"),
    [
        ("mm", "2 m/s", 2000),
        ("deg", "60 rpm", 360),
        ("degF", "60 K/min", 1.8),
        ("1", "5 Hz", 5),
        ("N", "1 kN/s", 1000),
    ],
)
def test_max_rate_is_kept_in_the_signals_unit(tmp_path, unit, text, expected):
    config = config_from(tmp_path, f'[signal.x]\nunit = "{unit}"\nmax_rate = "{text}"')
    assert config.signals["x"].max_rate == pytest.approx(expected)
