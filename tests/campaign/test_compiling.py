"""The particle kernel runs whatever becomes of its cache, and says when it must be compiled."""

import errno
import os
import sys
from pathlib import Path

import numba
import pytest

from netsim.simulation.particles import compiling


def double(x):
    return 2 * x


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


def said_on_a_run(capsys):
    compiling._announce.cache_clear()
    assert compiling.compiled(double)(21) == 42
    return capsys.readouterr().err


def test_compiling_is_announced_on_a_terminal_until_it_is_cached(monkeypatch, capsys):
    monkeypatch.setattr(sys, "__stderr__", type("Terminal", (), {"isatty": lambda self: True})())
    assert "Compiling on first use" in said_on_a_run(capsys)
    assert said_on_a_run(capsys) == ""


def test_a_full_disk_does_not_stop_the_kernel(monkeypatch, capsys):
    def refuse(*paths):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "replace", refuse)
    said_on_a_run(capsys)
    assert not list(Path().rglob("*.nbi"))


def test_a_damaged_cache_does_not_stop_the_kernel(capsys):
    said_on_a_run(capsys)
    (index,) = Path().rglob("*.nbi")
    index.write_bytes(b"")
    said_on_a_run(capsys)
