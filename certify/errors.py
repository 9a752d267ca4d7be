"""The one error that users see."""


class BadInput(ValueError):
    """Input that cannot be used, or a limit reached. The message names the place and the fix."""
