import os
import stat

import pytest

from effgates import InputError
from effgates._utils.storage import read_bytes, without_comments, write_atomically


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "kept"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(InputError, match=r"cannot write .*kept: No space left"):
        write_atomically(path, "new")
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")
def test_links_modes_and_pipes_survive(tmp_path):
    path, link, pipe = (tmp_path / name for name in ("file", "link", "pipe"))
    path.touch(mode=0o600)
    link.symlink_to(path)
    write_atomically(link, "new")
    assert (link.is_symlink(), path.read_text()) == (True, "new")
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    os.mkfifo(pipe)
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    write_atomically(pipe, "through")
    assert (os.read(reader, 100), pipe.is_fifo()) == (b"through", True)
    os.close(reader)


@pytest.mark.parametrize("path", [None, 0, "", "a\0b"])
def test_a_path_must_name_a_file(path):
    with pytest.raises(InputError, match="path must be the name of a file"):
        read_bytes(path, limit=1)


def test_comments_go_but_strings_and_line_numbers_stay():
    text = 'a // "x\n"b//c\\"//" /* 1\n2 */ d'
    assert without_comments(text, source="") == 'a  \n"b//c\\"//"  \n d'
