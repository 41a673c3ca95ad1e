"""Kill the monitor again and again amid other faults, and compare what it kept with what really happened."""

import os
import random
import time
from bisect import bisect_left
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

from tests.support.fault_rig import RESULT, STATE
from tests.support.machine import wait_until

FAULTS = ("none", "early kill", "broker outage", "cut-off WAL", "full disk")
ALERTS = "ratedlife/g/component/+/alert/+"
STORAGE_FAULT = "ratedlife/g/alert/storage_fault"
SAMPLING_ERROR = 0.01  # of 100 samples a stroke in whole newtons


@dataclass
class Outcome:
    faults: Counter = field(default_factory=Counter)
    lost_s: list = field(default_factory=list)  # the wear that each kill lost, as seconds of running
    actions: int = 0
    alerts: int = 0
    broken: Counter = field(default_factory=Counter)  # how often each promise was broken


class FaultRun:
    def __init__(self, rig, seed):
        self.rig, self.chance, self.outcome = rig, random.Random(seed), Outcome()
        self._sent = {}
        self._confirmed = set()
        self._life = 0.0

    def round(self, fault):
        """One start of the monitor, one fault, and a kill at a random moment."""
        rig = self.rig
        self.outcome.faults[fault] += 1
        rig.start()
        if fault == "early kill":  # while it starts, opens the ledger or makes its first checkpoint
            time.sleep(self.chance.uniform(0, 1.5))
        else:
            self._come_online()
            if fault == "broker outage":
                self._cut_off_broker()
            elif fault == "full disk":
                self._fill_disk()
            time.sleep(self.chance.uniform(0, 3 * rig.interval_s))
            if self.chance.random() < 0.5:  # the kill falls before, in or just after this command's commit
                rig.send(*self._new_action())
                time.sleep(self.chance.uniform(0, 0.02))
        killed_s = rig.clock()
        rig.kill()
        if fault == "cut-off WAL":
            wal = rig.disk.view / "data" / "ledger.db-wal"
            os.truncate(wal, self.chance.randint(0, wal.stat().st_size))
        self._weigh_wear(killed_s)
        rig.relay.up = True

    def _new_action(self):
        """Neither action touches a counter, and each raises or clears the rail's `relubricate` alert."""
        name = f"action-{len(self._sent)}"
        self._sent[name] = ("out-of-service", "in-service")[len(self._sent) % 2]
        return name, self._sent[name]

    def _come_online(self):
        """Like any careful sender, repeat the commands that got no answer."""
        self.rig.wait_for_polls()
        self.rig.next_message(STATE)
        for name in self._sent.keys() - self._answered():
            self.rig.send(name, self._sent[name])
        wait_until(lambda: self._sent.keys() <= self._answered())

    def _answered(self):
        return self._confirmed | {result["id"] for result in self.rig.received(RESULT) if result["ok"]}

    def _cut_off_broker(self):
        self.rig.relay.up = False
        name, action = self._new_action()
        done = self.rig.ratedlife("service", "rail", action, "--note", name)
        assert done.returncode == 0, done.stderr
        self._confirmed.add(name)
        self.rig.restart_broker()

    def _fill_disk(self):
        rig = self.rig

        def faulty():
            return (rig.received(STORAGE_FAULT) or [{}])[-1].get("active")

        wait_until(lambda: rig.disk.fill() or faulty())
        time.sleep(4 * rig.interval_s)  # longer than the promise allows to be lost
        rig.disk.free()
        wait_until(lambda: not faulty())

    def _weigh_wear(self, killed_s):
        rig, broken = self.rig, self.outcome.broken
        earlier, self._life = self._life, rig.stored_life()
        counted = self._life - earlier
        first_s = rig.first_poll_s() or killed_s

        def truth(seconds):
            return rig.rail.truth(first_s, first_s + seconds).life

        ran_ms = max(0, round(1000 * (killed_s - first_s)))
        counted_ms = bisect_left(range(ran_ms), counted, key=lambda ms: truth(ms / 1000))
        self.outcome.lost_s.append((ran_ms - counted_ms) / 1000)
        broken["stored counter went back"] += counted < 0
        broken["wear counted twice"] += counted > truth(ran_ms / 1000 + 0.05) * (1 + SAMPLING_ERROR)

    def finish(self):
        """Let the monitor deliver what is left, stop it, and check the ledger against the subscriber."""
        rig, outcome = self.rig, self.outcome
        rig.start()
        self._come_online()
        rig.send(*self._new_action())
        self._come_online()
        rig.next_message(STATE)
        rig.process.terminate()
        assert rig.process.wait(60) == 0
        rig.client.settle()
        ledger = rig.stored()

        notes = Counter(entry.note for entry in ledger.service_log() if entry.note)
        logged = [alert for alert in reversed(ledger.alert_log()) if alert["component"]]
        received = rig.received(ALERTS)
        first_seen = list(dict.fromkeys(alert["id"] for alert in received))
        published = [state["life"]["consumed"] for state in rig.received(STATE)]
        in_history = sum(row.life_used for row in ledger.history("rail"))
        outcome.actions, outcome.alerts = len(self._sent), len(logged)
        outcome.broken.update(
            {
                "service action lost": len(self._sent.keys() - notes.keys()),
                "service action run twice": sum(count > 1 for count in notes.values()),
                "alert not delivered": sum(alert not in received for alert in logged),
                "delivered alert lost or changed": sum(alert not in logged for alert in received),
                "alerts out of order": first_seen != [alert["id"] for alert in logged],
                "published counter went back": sum(later < earlier for earlier, later in pairwise(published)),
                "history differs from counter": abs(in_history / rig.stored_life() - 1) > 1e-6,
                "ledger needed a recovery": len(rig.received("ratedlife/g/alert/ledger_restored")),
            }
        )
        return outcome
