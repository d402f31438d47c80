"""What the slow tests share: a fresh clone, a hosted kernel, the book, and a browser."""

import shutil
import subprocess
import venv
from pathlib import Path

import pytest
from book_checks import build
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[2]


def clone_into(folder):
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listing, cwd=ROOT, encoding="utf-8").split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.invalid"]
    for command in (["init", "-q"], ["add", "."], ["commit", "-qm", "Test", "--no-gpg-sign"]):
        subprocess.run([*git, *command], cwd=folder, check=True)
    return folder


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """The work tree as a repository of its own, in a path with spaces and accents."""
    return clone_into(tmp_path_factory.mktemp("clone") / "cours d'été")


@pytest.fixture(scope="session")
def hosted_python(tmp_path_factory):
    """The Python of an environment that had Colab's packages, and then got the course from pip."""
    folder = tmp_path_factory.mktemp("hosted")
    venv.create(folder / "env", with_pip=True, symlinks=True)
    python = folder / "env/bin/python"
    install = [python, "-m", "pip", "install", "--quiet", "--no-compile"]
    subprocess.run([*install, "-r", Path(__file__).with_name("colab-pins.txt")], check=True)
    subprocess.run([*install, clone_into(folder / "course")], check=True)
    return python


@pytest.fixture(scope="session")
def book(tmp_path_factory):
    """The whole course, built once, since its sliders' pictures take minutes."""
    folder = tmp_path_factory.mktemp("book") / "livre d'été"
    assert build(ROOT / "notebooks", folder).stderr == "", "the book has flaws"
    return folder


@pytest.fixture(scope="session")
def browser():
    chromium = shutil.which("chromium")
    assert chromium, "these tests need chromium on the PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-quic"])


@pytest.fixture
def page(browser):
    with browser.new_context(viewport={"width": 1400, "height": 1000}) as context:
        yield context.new_page()
