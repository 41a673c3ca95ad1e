import csv
import io
import re

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from monitor.cli import main
from monitor.ledger import Ledger
from monitor.ledger.export import write_csv
from monitor.ledger.records import Changes
from tests.support.records import START_S, alert, hour, service, stored

NOTE = '=HYPERLINK("x")\nZoë, 50 °C'


@pytest.fixture
def export(tmp_path):
    (tmp_path / "plant.toml").write_text("[gateway]")
    before = {**stored(0.25).state, "part": "NAG4910", "backlash": None}
    raised = {**alert(1), "active": True, "severity": "due", "message": "Due", "action": "Grease it"}
    components = {"rail": stored(0.5), "gone": stored(0.1, "gone")}
    history = [hour(0, life=0.25), hour(24, life=0.5)._replace(backlash_arcsec=-1.5), hour(0, "gone")]
    with Ledger.open(tmp_path / "data") as ledger:
        services = [service(1, note=NOTE, before=before), service(2, None)]
        ledger.commit(Changes(START_S, components, history, [raised], services=services))

        def run(*arguments, status=0):
            result = CliRunner().invoke(main, ["export", str(tmp_path / "plant.toml"), *map(str, arguments)])
            assert result.exit_code == status, result.output
            return result.output

        yield run


def test_a_folder_gets_all_three_tables(export, tmp_path):
    assert "3 rows" in export(tmp_path / "out")
    tables = {}
    for path in (tmp_path / "out").iterdir():
        assert path.read_bytes().startswith(b"\xef\xbb\xbf")
        with path.open(encoding="utf-8-sig", newline="") as file:
            tables[path.name] = list(csv.DictReader(file))
    assert [(row["component"], row["start"], row["life"]) for row in tables["history.csv"]] == [
        ("gone", "2026-03-01T00:00:00Z", "0.0"),
        ("rail", "2026-03-01T00:00:00Z", "0.25"),
        ("rail", "2026-03-02T00:00:00Z", "0.5"),
    ]
    assert [(row["note"], row["life_before"]) for row in tables["service.csv"]] == [
        ("'" + NOTE, "0.25"),
        ("", ""),
    ]
    assert [(row["id"], row["active"]) for row in tables["alerts.csv"]] == [("g:1", "true")]


def test_standard_output_gets_one_table_filtered_and_numbers_stay_numbers(export):
    assert export("--component", "rail", "--since", "2026-03-02", "--decimal-comma").splitlines()[1:] == [
        "rail;1;2026-03-02T00:00:00Z;3600;0,5;0,5;-1,5;0,001;0,01;3500,0;100,0;1800,0;250,0;0,0;40,0"
    ]
    assert len(export("--until", "2026-03-02").splitlines()) == 3
    assert len(export("--table", "service", "--since", "2026-03-01T00:00:02Z").splitlines()) == 2


def test_mistakes_are_named(export, tmp_path):
    assert "It has: gone, rail" in export("--component", "rial", status=2)
    assert "--table history >" in export(tmp_path / "out.csv", status=2)
    assert "before --until" in export("--since", "2026-03-02", "--until", "2026-03-01", status=2)


@given(st.text("=+-@,;\t\r\n\"' a\x1b\0", max_size=8), st.booleans())
def test_no_text_starts_a_formula_whichever_separator_the_spreadsheet_takes(text, decimal_comma):
    file = io.StringIO(newline="")
    write_csv([["x", text]], file, decimal_comma=decimal_comma)
    for cell in re.split("[,;\t\r\n]", file.getvalue()):
        assert not cell.lstrip('" ').startswith(tuple("=+-@"))
    assert "\x1b" not in file.getvalue()
