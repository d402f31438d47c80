"""``environment.yml`` gives an environment in which the lessons print what they have stored."""

import os
import shutil
import subprocess

import pytest

CONDA = next(filter(None, map(shutil.which, ["micromamba", "mamba", "conda"])), None)
# All would take as long again as ``start.py test``. These use the panels, SymPy and SciPy most.
LESSONS = ["00_start_here", "03_trajectory_equation", "06_one_well"]

pytestmark = pytest.mark.skipif(CONDA is None, reason="needs micromamba, mamba or conda")


def conda(*arguments, cwd):
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    result = subprocess.run(
        [CONDA, *arguments], cwd=cwd, env=variables, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def prefix(clone, tmp_path_factory):
    folder = tmp_path_factory.mktemp("conda") / "env"
    conda("env", "create", "--yes", "--prefix", folder, "--file", "environment.yml", cwd=clone)
    yield folder
    shutil.rmtree(folder)  # pytest would keep the last three, of a gigabyte each


def test_there_is_no_qt(prefix):
    packages = [path.name for path in prefix.glob("conda-meta/*.json")]
    assert any(name.startswith("matplotlib-base-") for name in packages)
    assert [name for name in packages if name.startswith(("qt", "pyqt", "pyside"))] == []


def test_lessons_pass_strict_nbval(prefix, clone):
    notebooks = [f"notebooks/{name}.ipynb" for name in LESSONS]
    command = ["python", "-m", "pytest", "--nbval", "--nbval-current-env", *notebooks]
    conda("run", "--prefix", prefix, *command, cwd=clone)
