"""Random kills, broker outages, cut-off WAL files and a full disk, against the simulator's truth.

python -m tests.bench.faults [--kills 200] [--seed 0]
"""

import argparse
import statistics
import sys
import tempfile
from pathlib import Path

from tests.support.fault_rig import FaultRig
from tests.support.fault_run import FAULTS, FaultRun

INTERVAL_S = 0.5


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, FaultRig(Path(folder), INTERVAL_S) as rig:
        run = FaultRun(rig, options.seed)
        for fault in run.chance.choices(FAULTS, weights=(4, 1, 2, 3, 1), k=options.kills):
            run.round(fault)
        outcome = run.finish()

    print(f"{options.kills} kills: " + ", ".join(f"{name} {count}" for name, count in outcome.faults.items()))
    print(f"{outcome.actions} service actions and {outcome.alerts} alerts")
    for promise, count in outcome.broken.items():
        print(f"{promise:34}{count:6}   target 0")
    worst_s = max(outcome.lost_s)
    print(f"{'wear lost by a kill, mean':34}{statistics.mean(outcome.lost_s):6.2f} s")
    print(f"{'wear lost by a kill, worst':34}{worst_s:6.2f} s target {INTERVAL_S} s, the interval")
    return bool(+outcome.broken) or worst_s > INTERVAL_S


if __name__ == "__main__":
    sys.exit(main())
