"""The errors that are the user's to mend."""


class UserError(ValueError):
    """Bad input or a bad file. The message names the cause and the remedy, and is shown without a traceback."""
