"""Each figure and panel has a sentence for a reader who cannot see it."""

import pytest
from lesson_checks import LESSONS, read


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_each_figure_has_a_sentence_of_its_own(path):
    sentences = []
    for cell in read(path).cells:
        if figures := sum("image/png" in o.get("data", {}) for o in cell.get("outputs", [])):
            assert figures == 1, f"cell {cell.id} has room for only one figure's text"
            sentences.append(cell.metadata.get("mystnb", {}).get("image", {}).get("alt", ""))
            assert sentences[-1].endswith("."), f"cell {cell.id} needs a sentence: see CONTRIBUTING"
    assert len(set(sentences)) == len(sentences) > 0
