"""What pdepricer raises and warns."""


class InputError(ValueError):
    """A mistake in what the user gave. The message names the field, the value and the remedy."""


class AccuracyWarning(UserWarning):
    """A figure could not be brought within its tolerance. The message gives the error reached."""
