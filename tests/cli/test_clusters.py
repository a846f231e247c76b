"""A Dask cluster that has no worker yet, or stops."""

import shutil
import subprocess
import sys
import time

import numpy as np
import pytest
from distributed import LocalCluster

from tests.support.specs import small_recording

pytestmark = pytest.mark.slow


def test_a_wait_for_workers_is_named_and_a_stopped_scheduler_costs_no_finished_record(alssm):
    alssm("run small.toml small.csv --rate 40 --annotations small.atr")
    np.save("long.npy", np.tile(small_recording().astype(np.int8), 600_000))
    shutil.copyfile("small.atr", "long.atr")
    cluster = LocalCluster(
        n_workers=0, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    command = "score small.toml small.csv long.npy --rate 40 --scheduler"
    with subprocess.Popen(
        [sys.executable, "-m", "alssm_cli", *command.split(), cluster.scheduler_address],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as run:
        with cluster:
            assert run.stderr.readline().startswith("Waiting for a worker")
            cluster.scale(1)
            wait_for_an_answer(cluster)
            cluster.sync(cluster.scheduler.close)
        out, err = run.communicate(timeout=60)
    assert (run.returncode, err.count("\n")) == (1, 1), err
    assert "has stopped" in err
    assert "only 1 of 2 records" in err
    assert [line.split()[0] for line in out.splitlines()] == ["record", "small", "total"]


def wait_for_an_answer(cluster):
    """Until a worker has one, and a second more for the client to fetch it."""
    for _ in range(600):
        if any(step[2] == "memory" for step in list(cluster.scheduler.transition_log)):
            return time.sleep(1)
        time.sleep(0.1)
    pytest.fail("no record was finished")
