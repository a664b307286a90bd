"""The one error that means "the user's input is wrong"."""


class InputError(ValueError):
    """Bad input. Each fault is a line that names the file, the key and the cause."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)
