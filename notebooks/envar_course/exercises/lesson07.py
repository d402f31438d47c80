"""Checks for lesson 07."""

from typing import Any

from envar_course.exercises.toolkit import expect_close


def exercise_2(right_share: Any) -> None:
    """Compare with tabulated values of the normal distribution."""
    hints = {
        0.92135: "The argument of erf is the distance divided by σ√2.",
        0.15866: "That is the left-hand share.",
    }
    for shift, sigma, share in ((0, 0.3, 0.5), (0.2, 0.2, 0.84134), (-0.1, 0.2, 0.30854)):
        what = f"right_share({shift}, {sigma})"
        expect_close(right_share(shift, sigma), share, what, rtol=0.005, hints=hints)


def exercise_3(level: Any) -> None:
    """Compare with two pools whose masses were integrated between their exact fronts."""
    hints = {-0.2104: "You have shared the mass between both wells."}
    for mass, height in ((0.0212585, -3 / 16), (0.0906353, -0.09)):
        expect_close(level(mass), height, f"level({mass})", rtol=0.005, hints=hints)
