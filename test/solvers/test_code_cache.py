"""No damaged or foreign machine code is loaded, and what replaces it is compiled only once."""

import errno
import tempfile
from pathlib import Path

import numba
import pytest
from numba.core import codegen

from bipm_mpc.solvers.jit import code_cache
from bipm_mpc.solvers.jit.compiler import FLAGS


def triple(x):
    return 3 * x


def compiles(kind=numba.intp):
    """Whether a new start had to compile."""
    dispatcher = numba.njit(**FLAGS)(triple)
    dispatcher._cache = code_cache.SourceKeyedCache(triple)
    assert dispatcher.compile((kind,))(14) == 42
    return not dispatcher.stats.cache_hits


@pytest.fixture
def entry(tmp_path, monkeypatch):
    monkeypatch.setenv("BIPM_MPC_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert compiles()
    (file,) = code_cache.cache_folder().iterdir()
    return file


def make_read_only(folder, monkeypatch):
    """Permissions would not stop root."""
    write = Path.write_bytes

    def refusing(path, data):
        if path.is_relative_to(folder):
            raise OSError(errno.EROFS, "Read-only file system")
        return write(path, data)

    monkeypatch.setattr(Path, "write_bytes", refusing)


def flip_in_machine_code(data):
    at = data.index(b"\x7fELF") + 80 if b"\x7fELF" in data else len(data) // 2
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]


@pytest.mark.parametrize("damage", [flip_in_machine_code, lambda data: data[:-9], lambda data: b""])
def test_a_damaged_entry_is_never_loaded_and_is_mended(entry, damage, caplog):
    entry.write_bytes(damage(entry.read_bytes()))
    assert [compiles(), compiles()] == [True, False]
    assert f"damaged: {entry} (its checksum is wrong)" in caplog.text


def test_a_whole_entry_under_another_name_is_not_loaded(entry):
    assert compiles(numba.float64)
    (other,) = set(entry.parent.iterdir()) - {entry}
    other.replace(entry)
    assert compiles()


def test_a_read_only_cache_is_used_and_a_damaged_one_costs_one_compilation(entry, monkeypatch, caplog):
    make_read_only(entry.parent, monkeypatch)
    assert not compiles()
    entry.write_text("damaged")
    assert compiles()
    caplog.clear()
    assert not compiles()
    assert not caplog.text


def test_with_no_folder_to_write_the_code_still_runs(entry, tmp_path, monkeypatch, caplog):
    entry.unlink()
    make_read_only(tmp_path, monkeypatch)
    assert compiles()
    assert "cannot keep the compiled solver" in caplog.text


def test_each_processor_has_its_own_entry(entry, monkeypatch):
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(codegen.CPUCodegen, "magic_tuple", lambda _: ("x86_64", "other", "+sse2"))
        assert [compiles(), compiles()] == [True, False]
    assert not compiles()
