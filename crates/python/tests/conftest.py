"""These tests are of the installed wheel. A warning that one does not expect is an error."""

import subprocess
import sys
import sysconfig
import textwrap
from pathlib import Path

import pytest


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "error::nadir.NadirWarning")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command():
    """Runs one of the commands that came with the wheel."""

    def run(name, *words, stdin=b""):
        program = Path(sysconfig.get_path("scripts")) / name
        return subprocess.run([program, *words], input=stdin, capture_output=True, timeout=120)

    return run


@pytest.fixture
def script():
    """Runs code in an interpreter of its own, and gives what that prints."""

    def run(code):
        Path("script.py").write_text(textwrap.dedent(code), encoding="utf-8")
        done = subprocess.run(
            [sys.executable, "script.py"], capture_output=True, encoding="utf-8", timeout=300
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run
