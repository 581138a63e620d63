"""When a test of outside data runs, skips or fails."""

import pytest
import support


def test_without_the_folder_it_skips_even_in_ci(tmp_path, monkeypatch):
    monkeypatch.setenv("CI", "true")
    monkeypatch.setattr(support, "SHARED", tmp_path / "shared")
    with pytest.raises(pytest.skip.Exception):
        support.shared_file("data/a.csv")


@pytest.mark.parametrize(("ci", "outcome"), [("true", pytest.fail.Exception), ("", pytest.skip.Exception)])
def test_a_missing_file_or_peer_fails_only_in_ci(ci, outcome, tmp_path, monkeypatch):
    monkeypatch.setenv("CI", ci)
    monkeypatch.setattr(support, "SHARED", tmp_path)
    for call in (support.shared_file, support.need):
        with pytest.raises((pytest.fail.Exception, pytest.skip.Exception)) as caught:
            call("no_such_thing")
        assert caught.type is outcome
