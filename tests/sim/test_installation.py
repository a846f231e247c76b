"""The choice of a Verilator."""

import pytest

from alssm.system.errors import FlowError
from alssm_sim.verilated.compiler import Program
from alssm_sim.verilated.installation import find_verilator


def stand_in(folder, version, with_runtime=True):
    """A program that answers the two questions, after a warning."""
    program = folder / "verilator"
    program.write_text(
        "#!/bin/sh\necho 'perl: warning: Setting locale failed.' >&2\n"
        f"[ $1 = --version ] && echo '{version}' || echo '{folder}'\n"
    )
    program.chmod(0o755)
    if with_runtime:
        (folder / "include").mkdir()
        (folder / "include" / "verilated.h").touch()
    return program


def test_a_named_verilator_is_used_and_shares_no_simulator_with_another(tmp_path, monkeypatch):
    program = stand_in(tmp_path, "Verilator 5.036 2025-04-27")
    before = Program(program).ingredients()
    monkeypatch.chdir(tmp_path.parent)
    monkeypatch.setenv("VERILATOR", f"{tmp_path.name}/verilator")
    assert (find_verilator().program, find_verilator().root) == (program, tmp_path)
    assert Program(program).ingredients() != before


@pytest.mark.parametrize(
    ("version", "with_runtime", "cause"),
    [
        ("Verilator 5.006 2023-01-22", True, "version 5.006, where 5.036 or later"),
        ("Icarus Verilog version 11.0", True, "not Verilator"),
        ("Verilator 5.052 2026-09-05", False, "runtime is not in"),
    ],
)
def test_an_unfit_verilator_is_refused(tmp_path, monkeypatch, version, with_runtime, cause):
    monkeypatch.setenv("VERILATOR", str(stand_in(tmp_path, version, with_runtime)))
    with pytest.raises(FlowError, match=f"{cause}.*correct or unset VERILATOR"):
        find_verilator()


@pytest.mark.parametrize(("name", "cause"), [("/no/such", "not a program"), ("false", "failed")])
def test_a_verilator_that_does_not_run_is_refused(monkeypatch, name, cause):
    monkeypatch.setenv("VERILATOR", name)
    with pytest.raises(FlowError, match=f"{cause}.*correct or unset VERILATOR"):
        find_verilator()


@pytest.mark.parametrize(("version", "is_used"), [("5.040", True), ("5.006", False)])
def test_a_recent_verilator_on_the_path_is_used_first(tmp_path, monkeypatch, version, is_used):
    program = stand_in(tmp_path, f"Verilator {version}")
    monkeypatch.delenv("VERILATOR", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert (find_verilator().program == program) == is_used


def test_a_machine_with_no_verilator_is_told_how_to_get_one(tmp_path, monkeypatch):
    monkeypatch.delenv("VERILATOR", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    with pytest.raises(FlowError, match=r"missing; install it .*conda-forge"):
        find_verilator()
