import errno
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from effgates._utils import locks
from effgates._utils.locks import hold
from effgates.errors import BusyError, InputError


def is_free(path, **options):
    with ThreadPoolExecutor(1) as other:
        error = other.submit(lambda: hold(path, **options).release()).exception()
    assert isinstance(error, BusyError | None)
    return error is None


def test_a_lock_lasts_until_its_threads_last_hold_ends(tmp_path):
    outer = hold(tmp_path / "file")
    with hold(tmp_path / "file"):
        pass
    assert not is_free(tmp_path / "file")
    assert is_free(tmp_path / "other")
    assert is_free(tmp_path / "file", part="one device")
    del outer
    assert is_free(tmp_path / "file")
    assert not os.listdir(tmp_path)


def test_another_name_for_a_folder_is_the_same_folder(tmp_path):
    (tmp_path / "link").symlink_to("folder")
    with hold(tmp_path / "folder", folder=True):
        assert not is_free(tmp_path / "link", folder=True)


def test_a_folder_made_for_a_lock_stays_only_if_it_is_used(tmp_path):
    with hold(tmp_path / "a" / "b", folder=True), hold(tmp_path / "used", folder=True):
        (tmp_path / "used" / "file").touch()
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["file", "used"]


def test_a_disk_without_locks_is_used_with_a_warning(tmp_path, monkeypatch):
    def unsupported(descriptor):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(locks, "_lock", unsupported)
    with pytest.warns(UserWarning, match="No locks available"):
        hold(tmp_path / "file").release()


def test_a_place_that_cannot_be_written_is_named(tmp_path):
    with pytest.raises(InputError, match=r"cannot write .*nowhere"):
        hold(tmp_path / "nowhere" / "file")
