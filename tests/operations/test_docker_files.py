"""What can be checked without a Docker engine."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.operations.processes import system_program

ROOT = Path(__file__).parents[2]
SECRETS = {"POSTGRES_PASSWORD": "p@ss/word", "CELLSPAN_ADMIN_KEY": "a-key-for-this-test"}


def compose_config(folder, secrets):
    shutil.copy(ROOT / "docker-compose.yml", folder)  # away from any .env in the checkout
    command = [system_program("docker-compose", "docker-compose"), "config"]
    return subprocess.run(command, cwd=folder, env={"PATH": os.defpath, **secrets}, capture_output=True, text=True)


def test_hadolint_accepts_the_dockerfile():
    hadolint = Path(sys.executable).with_name("hadolint")
    result = subprocess.run([hadolint, "--failure-threshold=style", "Dockerfile"], cwd=ROOT, capture_output=True)
    assert result.returncode == 0, result.stdout


def test_the_compose_file_is_valid(tmp_path):
    result = compose_config(tmp_path, SECRETS)
    assert result.returncode == 0, result.stderr
    assert "PGPASSWORD: p@ss/word" in result.stdout


@pytest.mark.parametrize("missing", SECRETS)
def test_no_secret_has_a_default(tmp_path, missing):
    result = compose_config(tmp_path, {name: value for name, value in SECRETS.items() if name != missing})
    assert result.returncode != 0
    assert "choose" in result.stderr
