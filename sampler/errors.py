"""The errors that are the user's to mend."""


class UserError(ValueError):
    """Bad input or a bad file. The message names the cause and the remedy, and is shown without a traceback."""


class Interrupted(KeyboardInterrupt):
    """A signal stopped the sampling. What was committed is kept."""

    def __init__(self, signal: int, advice: str = "") -> None:
        super().__init__(advice)
        self.signal = signal
