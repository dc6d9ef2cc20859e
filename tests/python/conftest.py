"""The tests need the package installed, and a release build of the program to compare it with. MENISCUS may name that."""

import json
import os
import subprocess
from pathlib import Path

import pytest

PROGRAM = os.environ.get("MENISCUS", Path(__file__).resolve().parents[2] / "target" / "release" / "meniscus")


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def program():
    """Runs a command of the program that cargo has built, and returns its answer."""

    def run(*words, overrides=None):
        changes = [f"--set={key}={json.dumps(value)}" for key, value in (overrides or {}).items()]
        return json.loads(subprocess.check_output([PROGRAM, *words, "--json", "--quiet", *changes]))

    return run
