"""The failures that have a name, a plain message and an exit status."""


class SfmpiError(Exception):
    """A failure that is explained by its message alone."""

    exit_status = 1


class InputError(SfmpiError, ValueError):
    """A parameter, option or file that cannot be used. Each argument is one problem."""

    exit_status = 2

    def __str__(self) -> str:
        if len(self.args) < 2:
            return super().__str__()
        return "\n  - ".join([f"{len(self.args)} problems:", *self.args])


class NotConvergedError(SfmpiError):
    """The pair potential did not reach the tolerance."""

    exit_status = 3


class StoppedError(SfmpiError):
    """A signal or the time limit ended the run; it can be resumed."""

    exit_status = 75


class AccuracyWarning(UserWarning):
    """A result may be less accurate than the documentation says."""
