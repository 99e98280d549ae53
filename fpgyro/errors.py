"""What fpgyro raises and warns."""


class InputError(ValueError):
    """An argument or a file cannot be used. The message names it and the remedy."""


class ToleranceError(RuntimeError):
    """The accuracy that was asked for is out of reach.

    Attributes
    ----------
    achievable : float or None
        A tolerance that the same call can meet, if one is known.
    """

    def __init__(self, message: str, achievable: float | None = None) -> None:
        super().__init__(message)
        self.achievable = achievable


class ResultWarning(UserWarning):
    """A result was returned, but should not be used before the message is read."""
