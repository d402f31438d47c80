"""The failure of one step. If the run cannot get past it, it becomes a `SolverError`."""


class StepError(ValueError):
    """A state cannot be reached. Adaptive steps try again, and otherwise the run ends.

    At t = 0 the fault lies in the input, and so the caller gets this error as a ValueError.
    """

    def __init__(self, reason: str, remedy: str = "") -> None:
        super().__init__(f"{reason}. {remedy}" if remedy else reason)
        self.reason = reason
