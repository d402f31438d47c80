"""What ``copy`` takes from a lecturer's folder, and what it says of the rest."""

import json
import ntpath
import os
import re
from importlib.metadata import version
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import pytest
from nbformat.v4 import new_markdown_cell, new_notebook
from notebook_folders import NAMES, contents, png, put, write

from envar_course.command import copying, material
from envar_course.command.cli import main
from envar_course.command.errors import CommandError
from envar_course.command.lesson_files import read_notebook
from envar_course.command.survey import survey


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"envar-course {version('envar-course')}\n"


def test_copy_keeps_a_changed_file_and_restores_a_missing_one(run, lessons, target, capsys):
    assert run("copy") == 0
    assert contents(target) == contents(lessons)
    (target / NAMES[0]).write_text("my work")
    (target / NAMES[1]).unlink()
    assert run("copy") == 0
    assert contents(target) == contents(lessons) | {NAMES[0]: b"my work"}
    assert f"Kept {NAMES[0]}" in capsys.readouterr().out


def test_student_copy_has_questions_and_no_solutions(run, target, capsys):
    assert run("copy", "--student") == 0
    assert sorted(contents(target)) == NAMES
    for content in contents(target).values():
        assert "Question θ" in content.decode()
        assert b"SECRET" not in content
    assert run("copy", "--student") == 0
    assert "0 written, 2 up to date, 0 kept" in capsys.readouterr().out


@pytest.mark.parametrize("name", [NAMES[0], ".ipynb_checkpoints/00_first-checkpoint.ipynb"])
@pytest.mark.parametrize("end", [None, -20], ids=["whole", "damaged"])
def test_student_copy_refuses_a_folder_with_solutions(run, lessons, target, capsys, name, end):
    leak = target / name
    leak.parent.mkdir(parents=True)
    leak.write_bytes((lessons / NAMES[0]).read_bytes()[:end])
    before = contents(target)
    assert run("copy", "--student") == 1
    assert leak.name in capsys.readouterr().err
    assert contents(target) == before


@pytest.mark.parametrize("command", ["copy", "book"])
def test_a_file_is_no_destination(run, target, capsys, command):
    target.parent.mkdir()
    target.write_text("mine")
    assert run(command) == 1
    assert "is a file" in capsys.readouterr().err


def test_a_folder_without_lessons_is_reported(tmp_path, target, capsys):
    assert main(["copy", str(target), "--from", str(tmp_path)]) == 1
    assert "no lessons" in capsys.readouterr().err


def test_notebooks_of_any_name_are_copied_under_that_name_and_read_in_order(run, lessons, target):
    names = ["6_x.ipynb", "06b_extra.ipynb", "07 Two wells.ipynb", "09_X.IPYNB", "10_y.ipynb"]
    names += ["homework.ipynb", "week 2/sheet.ipynb", "week 10/sheet.ipynb"]
    for name in names:
        write(lessons / name, "# Question")
    assert run("copy", "--student") == 0
    assert set(contents(target)) == {*NAMES, *names}
    assert survey(lessons).notebooks == [Path(name) for name in NAMES + names]


@pytest.mark.parametrize("options", [[], ["--student"]])
def test_figures_data_and_code_go_with_the_notebooks(run, lessons, target, capsys, options):
    files = {"fig.png": png(5), "data.csv": b"1,2", "helper.py": b"a = 1", "img/é b.png": png(6)}
    for name, content in files.items():
        put(lessons / name, content)
    assert run("copy", *options) == 0
    assert contents(target).items() >= files.items()
    assert "data.csv, fig.png, helper.py" in capsys.readouterr().out
    put(target / "helper.py", "a = 2")
    assert run("copy", *options) == 0
    assert (target / "helper.py").read_text() == "a = 2"
    assert "Kept helper.py" in capsys.readouterr().out


@pytest.mark.parametrize(
    "name",
    [
        "00_first-Copy1.ipynb",
        "00_first-Copy1-Copy2.ipynb",
        "00_first - Copy (2).ipynb",
        "00_first copy.ipynb",
        "00_first (1).ipynb",
        "00_first (Lab's conflicted copy 2025-01-01).ipynb",
        "00_first.ipynb.bak",
        "00_first.ipynb~",
        "Untitled3.ipynb",
        "._00_first.ipynb",
        ".ipynb_checkpoints/00_first-checkpoint.ipynb",
        ".git/config",
        "__pycache__/helper.pyc",
        "env/pyvenv.cfg",
        "notes/.envar-course-book",
        "last year/00_first.ipynb",
    ],
)
def test_clutter_is_left_out_and_named(run, lessons, target, capsys, name):
    put(lessons / name, (lessons / NAMES[0]).read_bytes())
    assert run("copy") == 0
    assert sorted(contents(target)) == NAMES
    assert re.search(f"Left out.*: {re.escape(name.split('/')[0])}$", capsys.readouterr().out, re.M)
    assert run("copy", "--include", name) == 0
    assert name in contents(target)


def test_a_copy_that_has_outlived_its_original_is_the_lesson(run, lessons, target):
    write(lessons / "06_one_well-Copy1.ipynb", "# Question")
    assert run("copy") == 0
    assert "06_one_well-Copy1.ipynb" in contents(target)


def test_copies_inside_the_lecturers_folder_do_not_nest(lessons, monkeypatch):
    monkeypatch.chdir(lessons)
    put(lessons / "data.csv")
    for name in ("handout", "handout", "second"):
        assert main(["copy", name, "--student", "--from", "."]) == 0
        assert sorted(contents(lessons / name)) == [*NAMES, "data.csv"]


@pytest.mark.skipif(os.name == "nt", reason="symbolic links need a privilege")
def test_symbolic_links_are_followed_if_they_lead_somewhere(run, lessons, target, tmp_path, capsys):
    (lessons / "data").symlink_to(put(tmp_path / "shared/a.csv").parent)
    (lessons / "loop").symlink_to(lessons)
    (lessons / "lost.csv").symlink_to(tmp_path / "nowhere")
    assert run("copy") == 0
    assert sorted(contents(target)) == [*NAMES, "data/a.csv"]
    assert "loop, lost.csv" in capsys.readouterr().out


def test_links_that_will_not_work_in_the_copy_are_named(run, lessons, tmp_path, capsys):
    put(tmp_path / "outside.png")
    put(lessons / "my fig.png")
    text = (
        "![](../outside.png) <img src='lost.png'> ![](my%20fig.png?raw=1) [a](00_first.ipynb#Top)"
    )
    write(lessons / "links.ipynb", text)
    assert run("copy") == 0
    assert re.findall("links to (.*),", capsys.readouterr().out) == ["../outside.png", "lost.png"]


@pytest.mark.parametrize("content", ["", "[]", '{"nbformat": 4, "cells": [1], "metadata": {}}'])
def test_a_damaged_notebook_stops_the_copy(run, lessons, target, capsys, content):
    put(lessons / "homework.ipynb", content)
    assert run("copy") == 1
    assert "homework.ipynb is not a notebook" in capsys.readouterr().err
    assert not target.exists()


def test_a_notebook_in_the_old_format_is_copied_the_same_way_twice(run, lessons, target, capsys):
    cells = [{"cell_type": "markdown", "source": ["Old"], "metadata": {}}]
    sheets = [{"cells": cells, "metadata": {}}]
    put(
        lessons / "old.ipynb",
        json.dumps({"nbformat": 3, "nbformat_minor": 0, "metadata": {}, "worksheets": sheets}),
    )
    assert run("copy") == run("copy") == 0
    assert read_notebook(target / "old.ipynb").cells[0].source == "Old"
    assert "3 up to date" in capsys.readouterr().out


def test_a_mistyped_name_is_reported(run, lessons, target, capsys):
    assert run("copy", "--include", "nothing.csv") == 1
    assert "nothing.csv: there is no such file" in capsys.readouterr().err
    assert main(["copy", str(target), "--from", str(lessons / NAMES[0])]) == 1
    assert "is not a folder" in capsys.readouterr().err


class WindowsPath(PureWindowsPath):
    def exists(self):
        return True


@pytest.fixture
def windows(monkeypatch):
    """Give the command the paths of Windows, on drives where every file exists."""
    monkeypatch.setattr(ntpath, "exists", WindowsPath.exists)
    for module in (copying, material):
        monkeypatch.setattr(module, "os", SimpleNamespace(path=ntpath))
        monkeypatch.setattr(module, "Path", WindowsPath)


@pytest.mark.parametrize("name", ["D:/course/a.csv", "//server/share/a.csv", "C:/a.csv"])
def test_a_file_on_another_drive_cannot_be_included(windows, name):
    with pytest.raises(CommandError, match="no such file or folder in C:"):
        material.from_folder(
            WindowsPath("C:/course"), WindowsPath("out"), student=False, include=[WindowsPath(name)]
        )


@pytest.mark.parametrize("name", ["data/a.csv", "c:/Course/data/a.csv", "../course/data/a.csv"])
def test_a_file_on_the_same_drive_can(windows, name):
    assert material._inside(WindowsPath("C:/course"), WindowsPath(name)).parts == ("data", "a.csv")


def test_a_link_to_a_drive_or_its_root_leads_out_of_the_copy(windows):
    notebook = new_notebook(cells=[new_markdown_cell("![](a.png) ![](/b.png) ![](D:c.png)")])
    lesson = material.Lesson(WindowsPath("a.ipynb"), WindowsPath("C:/course/a.ipynb"), notebook)
    said = "\n".join(
        copying.broken_links(material.Material(False, [lesson]), WindowsPath("C:/out"))
    )
    assert re.findall("links to (.*),", said) == ["/b.png", "D:c.png"]
