"""Files are written whole or not at all."""

import os

import pytest

from multistatic._files import atomic_write, csv_text, write_text


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "result.txt"
    path.write_text("old")

    def interrupted():
        with atomic_write(path) as file:
            file.write(b"new")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert {each.name: each.read_text() for each in tmp_path.iterdir()} == {"result.txt": "old"}


def test_links_and_permissions_stay(tmp_path):
    path, link = tmp_path / "result.txt", tmp_path / "link.txt"
    path.touch(0o600)
    link.symlink_to(path)
    write_text(link, "new")
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (1, "new", 0o600)


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_text(tmp_path / "pipe", "text")
    assert os.read(reader, 9) == b"text"
    os.close(reader)


def test_cells_are_not_formulas():
    cells = ["=1", " +1", "-1", "@a", "\t=1", "Süd"]
    assert list(map(csv_text, cells)) == ["'=1", "' +1", "'-1", "'@a", "\\t=1", "Süd"]
