"""What becomes of `~`, links and permissions when a file is written."""

import os
import stat

import pytest
from starry_rs import Map, Primary, System, read_system, write_system
from starry_rs._base.atomic import write_files

posix = pytest.mark.skipif(os.name != "posix", reason="needs symbolic links and POSIX permissions")


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    write_system(System(Primary()), "~/system.toml")
    Map().show(res=4, file="~/map.png")
    Map().load_image("~/map.png")
    assert [path.name for path in tmp_path.iterdir()] == ["home"]
    assert {"system.toml", "map.png"} <= {path.name for path in (tmp_path / "home").iterdir()}


@posix
@pytest.mark.parametrize("exists", [True, False])
def test_a_link_stays_a_link(tmp_path, exists):
    (tmp_path / "kept").mkdir()
    real, link = tmp_path / "kept" / "real.toml", tmp_path / "link.toml"
    if exists:
        real.write_text("old")
    link.symlink_to("kept/real.toml")
    write_system(System(Primary(prot=3.0)), link)
    assert link.is_symlink() and read_system(real).primary.prot == 3.0


@posix
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_permissions_stay_and_hold_for_the_draft(tmp_path, mode):
    path, seen = tmp_path / "private", []
    path.write_text("old")
    path.chmod(mode)
    write_files({path: lambda file: seen.append(stat.S_IMODE(os.fstat(file.fileno()).st_mode))})
    assert seen == [mode] == [stat.S_IMODE(path.stat().st_mode)]


@posix
def test_a_link_to_no_ordinary_file_is_refused_before_anything_is_written(tmp_path):
    (tmp_path / "loop").symlink_to("loop")
    (tmp_path / "folder").symlink_to(".")
    for name in ("loop", "folder"):
        with pytest.raises(FileExistsError, match="not an ordinary file"):
            write_files({tmp_path / "first": b"", tmp_path / name: b""})
    assert sorted(path.name for path in tmp_path.iterdir()) == ["folder", "loop"]
