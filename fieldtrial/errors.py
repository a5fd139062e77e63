"""The one exception that faults in a user's data raise."""


class TrialError(ValueError):
    """The data or the options cannot give a sound result. The message says why, and what to do."""
