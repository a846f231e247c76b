from pathlib import Path

import numpy as np
import pytest

from alssm_cli.main import main
from tests.support.specs import SMALL_TOML, small_recording


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("small.toml").write_text(SMALL_TOML)
    np.savetxt("small.csv", small_recording(), fmt="%d")


@pytest.fixture
def alssm(capsys):
    def call(command):
        try:
            status = main(command.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return call
