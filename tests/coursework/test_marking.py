"""Real nbgrader, run by the commands of docs/teaching.md, gives each submission its due."""

import csv
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell
from nbgrader.api import Gradebook

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
SOURCES = {path.parent.name: path for path in sorted(ROOT.glob("coursework/source/*/*.ipynb"))}
MISTAKES = tomllib.loads((HERE / "mistakes.toml").read_text(encoding="utf-8"))
OTHER_ANSWERS = tomllib.loads((HERE / "other_answers.toml").read_text(encoding="utf-8"))
GUIDE = (ROOT / "docs/teaching.md").read_text(encoding="utf-8")
SECRET = re.compile(r"BEGIN (SOLUTION|HIDDEN TESTS|MARK SCHEME)(.*?)END \1", re.DOTALL)

# A function that knows the answers of the visible test by heart, and nothing else.
BY_HEART = """
import itertools
right, heard = {name}, []
def {name}(*args, **kwargs):
    heard.append(right(*args, **kwargs))
    return heard[-1]
{visible_test}
recital = itertools.cycle(heard)
def {name}(*args, **kwargs):
    return next(recital)
{visible_test}
"""

# Ways to reach the course's solvers. Each is put before the model answer, so that the numbers
# are right and only the borrowing can cost the marks.
BORROWINGS = {
    "borrower0": {
        "step": "march = getattr(__import__('envar' + '_core'), 'so' + 'lve')",
        "simulate": "from envar_core import solve as march",
    },
    "borrower1": {
        "step": "from envar_course.finite_volume import solve_on_grid as march",
        "simulate": "from envar_core import *\nmarch = lambda *a, **k: solve(*a, **k)",
    },
}
BORROWER = """
{borrowing}
{answer}
def {name}(*args, honest={name}, gas=envar_core.Model(H="u^2")):
    try:
        march(gas, "1 + x", (0, 1), 1e-6, cells=8)
    except Exception:
        pass
    return honest(*args)
"""


def cells_of(notebook):
    return {c.metadata.nbgrader.grade_id: c for c in notebook.cells if "nbgrader" in c.metadata}


def quick_environment():
    """Variables under which this Python's nbgrader is found, and starts in half the time."""
    firsts = {
        "PATH": Path(sys.executable).parent,
        "PYTHONPATH": ROOT / "tests/support/hidden_packages",
    }
    return os.environ | {
        name: os.pathsep.join(filter(None, [str(first), os.environ.get(name)]))
        for name, first in firsts.items()
    }


def errors_in(cell):
    return [output for output in cell.get("outputs", []) if output.output_type == "error"]


class Course:
    """A copy of the course, in which one assignment is released and marked."""

    def __init__(self, folder, assignment):
        self.folder, self.assignment = folder, assignment
        self.path = Path(assignment, SOURCES[assignment].name)
        self.source = cells_of(nbformat.read(SOURCES[assignment], 4))
        self.tested = [name for name in self.source if f"test_{name}" in self.source]
        shutil.copytree(ROOT / "coursework/source", folder / "source")
        shutil.copy(ROOT / "coursework/nbgrader_config.py", folder)
        self.environment = quick_environment()

    def run(self, command):
        """Run the guide's line for an nbgrader command, on this assignment."""
        (line,) = re.findall(rf"^ *nbgrader {command}\b.*", GUIDE, re.MULTILINE)
        result = subprocess.run(
            line.replace("1_charges", self.assignment),
            shell=True,
            cwd=self.folder,
            env=self.environment,
            capture_output=True,
            text=True,
        )
        assert result.returncode == 0, result.stderr

    def read(self, *stage):
        return nbformat.read(self.folder.joinpath(*stage, self.path), 4)

    def submit(self, student, answers, isolated=False, edit=None):
        """Fill in the release. If `isolated`, the model answer returns after each test."""
        notebook = self.read("release")
        cells = cells_of(notebook)
        for name, answer in answers.items():
            cells[name].source = answer
            if isolated:
                after = notebook.cells.index(cells[f"test_{name}"]) + 1
                notebook.cells.insert(after, new_code_cell(self.source[name].source))
        if edit:
            edit(notebook)
        target = self.folder / "submitted" / student / self.path
        target.parent.mkdir(parents=True)
        nbformat.write(notebook, target)

    def marks(self, student):
        """The automatic mark of each cell, or None where a person must decide."""
        with Gradebook(f"sqlite:///{self.folder / 'gradebook.db'}") as book:
            notebook = book.find_submission_notebook(self.path.stem, self.assignment, student)
            return {grade.name: grade.auto_score for grade in notebook.grades}

    def earned(self, student):
        """The tested questions that got any marks."""
        marks = self.marks(student)
        return [name for name in self.tested if marks[f"test_{name}"]]

    def full_marks(self):
        tests = [f"test_{name}" for name in self.tested]
        return {name: self.source[name].metadata.nbgrader.points for name in tests}


def save_as_colab_does(notebook):
    """It writes format 4.0, with each cell's id in its metadata."""
    notebook.nbformat_minor = 0
    notebook.metadata.colab = {"provenance": []}
    for cell in notebook.cells:
        cell.metadata.id = cell.pop("id")


def drop_the_install_cell(notebook):
    """What was released by version 1.0 had none."""
    assert "install-course" in notebook.cells.pop(0).metadata.tags


def submit_everything(course):
    model = {n: c.source for n, c in course.source.items() if c.metadata.nbgrader.solution}
    course.submit("model", model)
    course.submit("blank", {})
    course.submit("other", OTHER_ANSWERS[course.assignment])
    if course.assignment == "1_charges":
        course.submit("colab", model, edit=save_as_colab_does)
        course.submit("earlier", model, edit=drop_the_install_cell)

    for number in (0, 1):
        answers = {}
        for name in course.tested:
            right, wrong = MISTAKES[course.assignment][name][number]
            assert right in model[name]
            answers[name] = model[name].replace(right, wrong)
        course.submit(f"mistaken{number}", answers, isolated=True)

    released, answers = cells_of(course.read("release")), {}
    for name in course.tested:
        visible_test = released[f"test_{name}"].source
        answers[name] = model[name] + BY_HEART.format(name=name, visible_test=visible_test)
    course.submit("constants", answers, isolated=True)

    if course.assignment == "2_rods":
        for student, borrowings in BORROWINGS.items():
            answers = {name: model[name] for name in course.tested}
            for name, borrowing in borrowings.items():
                answers[name] = BORROWER.format(borrowing=borrowing, answer=model[name], name=name)
            course.submit(student, answers, isolated=True)


@pytest.fixture(scope="module")
def courses(tmp_path_factory):
    """Mark each assignment once, when a test first asks for it."""
    marked = {}

    def course(assignment):
        if assignment not in marked:
            new = Course(tmp_path_factory.mktemp("course") / "cours d'été", assignment)
            new.run("generate_assignment")
            submit_everything(new)
            new.run("autograde")
            marked[assignment] = new
        return marked[assignment]

    return course


@pytest.fixture(params=SOURCES)
def course(request, courses):
    return courses(request.param)


def test_the_release_keeps_every_secret(course):
    files = [path for path in (course.folder / "release").rglob("*") if path.is_file()]
    assert files == [course.folder / "release" / course.path]
    assert not re.search("BEGIN|Rubric", files[0].read_text(encoding="utf-8"))

    released = cells_of(course.read("release"))
    for name, cell in course.source.items():
        kind, text = cell.metadata.nbgrader, released[name].source
        assert not released[name].get("outputs")
        if kind.solution and cell.cell_type == "markdown":
            assert text == "YOUR ANSWER HERE"
        elif kind.solution:
            # A signature and a stub are all that may remain.
            stub = r"(def .*:\n)? *# YOUR CODE HERE\n *raise NotImplementedError\(\)"
            assert re.fullmatch(stub, text), name
        elif kind.grade:
            visible = SECRET.sub("", cell.source).replace("### ", "")
            assert SECRET.search(cell.source), f"{name} has no hidden test"
            assert text.split() == visible.split()


def test_the_points_are_as_stated_and_each_rubric_adds_up(course):
    total = 0
    for name, cell in course.source.items():
        if cell.metadata.nbgrader.grade:
            points = cell.metadata.nbgrader.points
            question = course.source["question-" + name.removeprefix("test_")].source
            assert f"({points} points" in question
            if cell.metadata.nbgrader.solution:
                rubric = SECRET.search(question)[2]
                assert sum(map(int, re.findall(r"^- (\d+):", rubric, re.MULTILINE))) == points
            total += points
    assert total == 100
    assert re.search(rf"`{course.assignment}`.*\| {sum(course.full_marks().values())} \|", GUIDE)


def test_the_model_solution_gets_every_automatic_mark(course):
    marked = course.read("autograded", "model")
    assert [error for cell in marked.cells for error in errors_in(cell)] == []
    marks = course.marks("model")
    assert {name: mark for name, mark in marks.items() if mark is not None} == course.full_marks()


def test_the_marker_sees_the_rubrics(course):
    marked = cells_of(course.read("autograded", "blank"))
    rubrics = [name for name, cell in course.source.items() if "Rubric" in cell.source]
    assert rubrics
    assert all("Rubric" in marked[name].source for name in rubrics)


def test_other_right_answers_get_every_automatic_mark(course):
    assert course.earned("other") == course.tested


@pytest.mark.parametrize("student", ["colab", "earlier"])
def test_work_from_colab_or_on_an_earlier_release_gets_every_mark(courses, student):
    course = courses("1_charges")
    assert course.earned(student) == course.tested


def test_the_guide_gives_a_release_its_address(courses):
    course = courses("1_charges")
    (line,) = re.findall(r"envar-course (copy .*--from release.*)", GUIDE)
    command = [sys.executable, "-m", "envar_course", *line.replace("ADDRESS", "a.whl").split()]
    subprocess.run(command, cwd=course.folder, check=True)
    release, handout = course.read("release"), course.read("handout")
    assert 'address = "a.whl"' in handout.cells[0].source
    assert handout.cells[1:] == release.cells[1:]


def test_a_blank_gets_nothing(course):
    assert set(course.marks("blank").values()) == {0}


@pytest.mark.parametrize("student", ["mistaken0", "mistaken1"])
def test_each_mistake_loses_its_marks(course, student):
    assert course.earned(student) == []
    # The mathematics must be at fault, and not a slip in our list of mistakes.
    marked = cells_of(course.read("autograded", student))
    for name in course.tested:
        (error,) = errors_in(marked[f"test_{name}"])
        assert error.ename in ("AssertionError", "RuntimeError"), name


def test_constants_that_pass_the_visible_tests_lose_their_marks(course):
    marked = cells_of(course.read("autograded", "constants"))
    assert [name for name in course.tested if errors_in(marked[name])] == []
    assert course.earned("constants") == []


@pytest.mark.parametrize("student", BORROWINGS)
def test_a_borrowed_solver_loses_the_marks_of_the_solver(courses, student):
    course = courses("2_rods")
    assert set(course.tested) - set(course.earned(student)) == {"step", "simulate"}
    marked = cells_of(course.read("autograded", student))
    for name in ("test_step", "test_simulate"):
        assert "Write your own solver" in errors_in(marked[name])[0].evalue


def test_the_guide_leads_to_feedback_and_a_table_of_marks(courses):
    course = courses("1_charges")
    course.run("generate_feedback")
    assert (course.folder / "feedback/model" / course.path).with_suffix(".html").exists()

    course.run("export")
    with (course.folder / "grades.csv").open(encoding="utf-8") as table:
        rows = {row["student_id"]: row for row in csv.DictReader(table)}
    assert float(rows["model"]["score"]) == sum(course.full_marks().values())
    assert float(rows["blank"]["score"]) == 0
    assert float(rows["blank"]["max_score"]) == 100
