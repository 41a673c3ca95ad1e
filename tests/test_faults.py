"""The short form of tests/bench/faults.py."""

from tests.support.fault_rig import FaultRig
from tests.support.fault_run import FAULTS, FaultRun

INTERVAL_S = 0.2
# A kill also loses what a loaded machine has held up. The benchmark shows the figure without that.
STALL_S = 1.0


def test_kills_amid_other_faults_break_no_promise(tmp_path):
    with FaultRig(tmp_path, INTERVAL_S) as rig:
        run = FaultRun(rig, seed=1)
        for fault in FAULTS[1:]:
            run.round(fault)
        outcome = run.finish()
    assert not +outcome.broken
    assert outcome.alerts > 2
    assert max(outcome.lost_s) < INTERVAL_S + STALL_S
