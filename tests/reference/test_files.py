import pytest

from alssm import InputError
from alssm.system.files import staged_file, staged_folder


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (path := tmp_path / "out.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), staged_file(path) as staging:
        staging.write_text("half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_failed_folder_is_not_even_made(tmp_path):
    with pytest.raises(KeyboardInterrupt), staged_folder(tmp_path / "a" / "b") as staging:
        (staging / "half").touch()
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())


def test_a_folder_keeps_the_files_that_are_not_written(tmp_path):
    (tmp_path / "notes").write_text("mine")
    (tmp_path / "core.v").write_text("old")
    with staged_folder(tmp_path) as staging:
        (staging / "core.v").write_text("new")
    assert {f.name: f.read_text() for f in tmp_path.iterdir()} == {"notes": "mine", "core.v": "new"}


def test_a_link_is_written_through(tmp_path):
    (link := tmp_path / "link").symlink_to(tmp_path / "target")
    with staged_file(link) as staging:
        staging.write_text("new")
    assert link.is_symlink()
    assert (tmp_path / "target").read_text() == "new"


@pytest.mark.parametrize(
    ("stage", "name"), [(staged_file, "."), (staged_file, "missing/out"), (staged_folder, "file")]
)
def test_an_impossible_path_is_refused_before_any_work(tmp_path, stage, name):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot write"), stage(tmp_path / name):
        pytest.fail("the block ran")
