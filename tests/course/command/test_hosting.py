"""The addresses that lead students to a hosted kernel. The delivery tests run the notebooks."""

import ast
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell
from notebook_folders import NAMES, contents, write

from envar_course.command.cli import main
from envar_course.command.lesson_files import lesson_paths, read_notebook

HEADER = Path(__file__).parents[3] / "coursework/source/header.ipynb"
WHEEL = "https://example.org/envar_course-1.1.0-py3-none-any.whl"


def addresses(path):
    """Return what each code cell of a notebook gives as the address, if anything."""
    notebook = read_notebook(path)
    nbformat.validate(notebook)
    return [
        (number, node.value.value)
        for number, cell in enumerate(notebook.cells)
        if cell.cell_type == "code"
        for node in ast.parse(cell.source).body
        if ast.unparse(node).startswith("address =")
    ]


@pytest.mark.parametrize("path", lesson_paths(), ids=lambda path: path.stem)
def test_lessons_and_assignments_start_with_the_same_cell_and_guess_no_address(path):
    ours, theirs = (read_notebook(notebook).cells[0] for notebook in (path, HEADER))
    assert (ours.source, ours.metadata.tags) == (theirs.source, theirs.metadata.tags)
    assert addresses(path) == [(0, "")]


@pytest.mark.parametrize(
    "address", [WHEEL, f"{WHEEL}?dl=1", "git+https://example.org/a/b@v1", 'C:\\new\\"l\'été".whl']
)
def test_a_lecturers_notebook_gets_the_cell(run, lessons, target, address):
    write(lessons / "mine.ipynb", "# Mine", new_code_cell("import envar_core"))
    assert run("copy", "--install-from", address) == 0
    assert addresses(target / "mine.ipynb") == [(0, address)]
    assert (
        read_notebook(target / "mine.ipynb").cells[1:]
        == read_notebook(lessons / "mine.ipynb").cells
    )


def test_a_new_address_replaces_the_old_and_no_work_is_overwritten(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    assert main(["copy", str(first), "--student", "--install-from", "old.whl"]) == 0
    assert main(["copy", str(second), "--from", str(first), "--install-from", WHEEL]) == 0
    assert all(addresses(second / path.name) == [(0, WHEEL)] for path in lesson_paths())
    before = contents(first)
    assert main(["copy", str(first), "--student", "--install-from", WHEEL]) == 0
    assert contents(first) == before


def test_a_notebook_without_cell_ids_stays_valid(run, lessons, target):
    notebook = read_notebook(write(lessons / "old.ipynb", new_code_cell("1")))
    notebook.nbformat_minor = 0  # as Colab saves it
    del notebook.cells[0]["id"]
    nbformat.write(notebook, lessons / "old.ipynb")
    assert run("copy", "--install-from", WHEEL) == 0
    assert addresses(target / "old.ipynb") == [(0, WHEEL)]


def test_notebooks_that_run_no_python_are_left_alone(run, lessons, target):
    kernel = {"name": "ir", "display_name": "R", "language": "R"}
    write(lessons / "r.ipynb", new_code_cell("x <- 1"), kernelspec=kernel)
    assert run("copy", "--install-from", WHEEL) == 0
    assert contents(target) == contents(lessons)
    assert set(contents(target)) == {*NAMES, "r.ipynb"}


@pytest.mark.parametrize("address", ["", "envar-course", "https://example.org/a/b", "-r a.whl"])
def test_an_address_that_pip_would_misread_is_refused(run, target, capsys, address):
    assert run("copy", f"--install-from={address}") == 1
    assert "git+https://" in capsys.readouterr().err
    assert not target.exists()


@pytest.mark.parametrize(
    "address", ["", "a/b", "https://github.com/a/b", "https://example.org/a/b/tree/main"]
)
def test_a_repository_must_name_its_branch_on_github(run, target, capsys, monkeypatch, address):
    monkeypatch.setattr("envar_course.command.book.TOOLS", ())
    assert run("book", "--repository", address) == 1
    assert "/tree/main" in capsys.readouterr().err
    assert not target.exists()
