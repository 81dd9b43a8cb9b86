"""Reading and writing files of any kind."""

import os

import pytest

import opfcore
from opfcore._support.files import read_text, write_atomically

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs links, modes and pipes")


def test_what_is_not_a_text_file_is_named(tmp_path):
    (tmp_path / "binary").write_bytes(b"PK\x03\x04\x00\x00\x00\x00")
    (tmp_path / "cut").write_bytes("text".encode("utf-16")[:-1])
    causes = {"missing": "No such", "": "folder", "binary": "not a text", "cut": "damaged"}
    for name, cause in (causes | {"n" * 5000: "cannot be read|No such"}).items():
        with pytest.raises(opfcore.FileError, match=cause):
            read_text(tmp_path / name)
    with pytest.raises(opfcore.InputError, match="not a NoneType"):
        opfcore.load_case(None)
    with pytest.raises(opfcore.FileError, match="no CSV tables"):
        opfcore.load_case(tmp_path)


@posix_only
def test_a_pipe_is_refused_instead_of_awaited(tmp_path):
    os.mkfifo(tmp_path / "a.m")
    with pytest.raises(opfcore.FileError, match="pipe"):
        opfcore.load_case(tmp_path / "a.m")


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    def pieces():
        yield "new"
        raise KeyboardInterrupt

    write_atomically(tmp_path / "a", "old")
    with pytest.raises(KeyboardInterrupt):
        write_atomically(tmp_path / "a", pieces())
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_place_that_cannot_be_written_is_named(tmp_path):
    with pytest.raises(opfcore.FileError, match="folder does not exist"):
        write_atomically(tmp_path / "missing" / "a", "text")
    with pytest.raises(opfcore.FileError, match="cannot be written"):
        write_atomically(tmp_path, "text")


@posix_only
def test_writing_keeps_a_link_and_its_files_mode(tmp_path):
    file, link = tmp_path / "file", tmp_path / "link"
    file.touch(0o600)
    link.symlink_to(file)
    write_atomically(link, "\u03a9")
    assert link.is_symlink()
    assert (file.read_bytes(), file.stat().st_mode & 0o777) == ("\u03a9".encode(), 0o600)
