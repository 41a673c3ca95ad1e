"""`backup` and `restore`."""

import json
import shutil
import threading

import pytest
from click.testing import CliRunner

from monitor.cli import main
from monitor.ledger import Ledger, backups
from tests.support.records import START_S, changes, hour, life_in, service


def run(*arguments, status=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def gateway(folder):
    folder.mkdir()
    (folder / "plant.toml").write_text(
        '[component.rail]\npart = "NAG4910"\nspeed = "100 rpm"\nload = "1 kN"\n'
    )
    return folder / "plant.toml"


@pytest.fixture
def config(tmp_path):
    config = gateway(tmp_path / "old")
    with Ledger.open(config.parent / "data") as ledger:
        ledger.commit(changes(0.25, history=[hour(0)], services=[service(1)], meta={"alert_number": 7}))
    return config


@pytest.fixture
def backup(config, tmp_path):
    assert "1 component as of 2026-03-01T00:00:00Z" in run("backup", config, tmp_path / "it's.db")
    return tmp_path / "it's.db"


def test_a_backup_moves_everything_to_a_new_gateway(backup, tmp_path):
    before = backup.read_bytes()
    assert "Warning" not in run("restore", gateway(tmp_path / "new"), backup)
    with Ledger.open(tmp_path / "new" / "data") as ledger:
        assert (life_in(ledger), ledger.history("rail"), ledger.service_log()) == (
            0.25,
            [hour(0)],
            [service(1)],
        )
        assert ledger.load().meta.items() >= {"alert_number": 7, "restored": True}.items()
        assert ledger.recovery is None
    assert len(backups.automatic(tmp_path / "new" / "data")) == 1
    assert backup.read_bytes() == before
    assert sorted(path.name for path in tmp_path.iterdir()) == ["it's.db", "new", "old"]


def test_a_backup_beside_a_busy_writer_is_one_whole_checkpoint(config, tmp_path):
    done = threading.Event()

    def write():
        count = 1
        while not done.is_set():
            count += 1
            ledger.commit(changes(count, history=[hour(count)]))
            ledger.commit(changes(count))

    with Ledger.open(config.parent / "data") as ledger:
        ledger.commit(changes(1))
        writer = threading.Thread(target=write)
        writer.start()
        try:
            for number in range(8):
                (tmp_path / str(number)).mkdir()
                run("backup", config, tmp_path / str(number) / "ledger.db")
                copy = Ledger.open_reader(tmp_path / str(number))
                assert life_in(copy) == len(copy.history("rail"))
        finally:
            done.set()
            writer.join()


def test_a_backup_into_a_folder_is_named_after_the_time(config, tmp_path):
    run("backup", config, tmp_path)
    (file,) = tmp_path.glob("ratedlife-*Z.db")
    assert backups.verify(file).time_s == START_S


def test_a_backup_overwrites_only_when_told_and_never_the_ledger(config, backup, tmp_path):
    assert "--replace" in run("backup", config, backup, status=2)
    run("backup", config, backup, "--replace")
    assert "the ledger itself" in run(
        "backup", config, config.parent / "data/ledger.db", "--replace", status=2
    )
    assert "does not exist" in run("backup", config, tmp_path / "nowhere" / "a.db", status=2)
    assert "does not exist" in run("backup", config, f"{tmp_path}/nowhere/", status=2)
    assert "no ledger" in run("backup", gateway(tmp_path / "new"), tmp_path, status=2)


def test_restore_never_destroys_a_ledger(config, backup):
    data = config.parent / "data"
    with Ledger.open(data) as ledger:
        ledger.commit(changes(0.5))
        assert "already running" in run("restore", config, backup, "--replace", status=2)
    assert "--replace" in run("restore", config, backup, status=2)
    assert "replaced-1" in run("restore", config, backup, "--replace")
    with Ledger.open(data) as ledger, Ledger.open(data / "replaced-1") as earlier:
        assert (life_in(ledger), life_in(earlier)) == (0.25, 0.5)


def test_an_automatic_backup_can_be_restored_from_where_it_lies(config):
    run("restore", config, backups.automatic(config.parent / "data")[0], "--replace")
    assert life_in(Ledger.open_reader(config.parent / "data")) == 0.25


@pytest.mark.parametrize("keep", [0, 50, 20000])
def test_a_damaged_backup_is_refused(config, backup, keep):
    backup.write_bytes(backup.read_bytes()[:keep])
    assert "not a sound ledger" in run("restore", config, backup, "--replace", status=2)
    assert not (config.parent / "data" / "replaced-1").exists()


def test_restore_warns_of_components_that_the_config_lacks(config, backup):
    shutil.rmtree(config.parent / "data")
    config.write_text(config.read_text().replace("rail", "spindle"))
    assert "no component 'rail'" in run("restore", config, backup)


def worn_gateway(folder):
    config = gateway(folder)
    config.write_text(config.read_text() + "prior = { life = 0.4, lubricant = 1.2 }\n")
    return config


def test_no_alert_id_is_used_again_after_a_restore(tmp_path):
    old, new = worn_gateway(tmp_path / "old"), worn_gateway(tmp_path / "new")
    run("service", old, "rail", "acknowledge", "relubricate")
    run("backup", old, tmp_path / "backup.db")
    run("service", old, "rail", "relubricated")
    run("restore", new, tmp_path / "backup.db")
    run("service", new, "rail", "replaced")
    before, after = (Ledger.open_reader(each.parent / "data").alert_log() for each in (old, new))
    assert before[1:] == after[1:]
    assert after[0]["id"] not in {alert["id"] for alert in before}


def test_whichever_command_mends_a_damaged_ledger_raises_the_alert(tmp_path):
    config = worn_gateway(tmp_path / "old")
    run("service", config, "rail", "relubricated")
    (config.parent / "data" / "ledger.db").write_bytes(b"garbage" * 1000)
    assert "is damaged" in run("status", config, status=1)
    assert "is damaged" in run("backup", config, tmp_path, status=1)
    run("service", config, "rail", "in-service")
    status = json.loads(run("status", config, "--json"))
    assert status["components"]["rail"]["lubricant"]["consumed"] < 0.01
    assert [alert["kind"] for alert in status["alerts"]] == ["ledger_restored"]
