"""Lead students to a hosted kernel, such as Colab's, by the addresses that a lecturer gives."""

import json
import re
from copy import deepcopy

from envar_course.command.errors import CommandError
from envar_course.command.lesson_files import lesson_paths, read_notebook
from envar_course.command.material import Material

INSTALL_TAG = "install-course"
# Never a bare name: the course is not on PyPI, so pip would fetch nothing, or a stranger's package.
ADDRESS = re.compile(r"git\+\w+://\S+|[^-\s].*\.(whl|zip|tar\.gz)([?#]\S*)?")
GITHUB_FOLDER = re.compile(r"(https://github\.com/[\w.-]+/[\w.-]+)/tree/([^/\s?#]+)([^\s?#]*)")


def install_from(material: Material, address: str) -> None:
    """Start each notebook in Python with the lessons' own first cell, given pip's `address`."""
    if not ADDRESS.fullmatch(address):
        raise CommandError(
            f"--install-from {address}: give the address of a wheel, which ends in .whl, or that"
            " of a repository with git+ before it, as in git+https://HOST/OWNER/NAME"
        )
    first = read_notebook(lesson_paths()[0]).cells[0]
    first.source = first.source.replace('""', json.dumps(address, ensure_ascii=False), 1)
    first.execution_count = None
    for notebook in (lesson.notebook for lesson in material.lessons):
        cells = [c for c in notebook.cells if INSTALL_TAG not in (c.metadata.get("tags") or [])]
        language = notebook.metadata.get("kernelspec", {}).get("language", "python")
        if language.lower().startswith("python") and any(c.cell_type == "code" for c in cells):
            notebook.cells = [deepcopy(first), *cells]
            if "id" not in cells[0]:  # an older format, which forbids ids
                del notebook.cells[0]["id"]


def launch_buttons(repository: str) -> dict[str, object]:
    """Return the theme's options for buttons that open the notebooks of a folder on GitHub."""
    if not (parts := GITHUB_FOLDER.fullmatch(repository)):
        raise CommandError(
            f"--repository {repository}: give the address of the notebooks' folder on GitHub, with"
            " its branch, as in https://github.com/OWNER/NAME/tree/main or .../tree/main/FOLDER"
        )
    options = ("repository_url", "repository_branch", "path_to_docs")
    hosts = {
        "colab_url": "https://colab.research.google.com",
        "binderhub_url": "https://mybinder.org",
        "notebook_interface": "jupyterlab",
    }
    return {"launch_buttons": hosts, **dict(zip(options, parts.groups(), strict=True))}
