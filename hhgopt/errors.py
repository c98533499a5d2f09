"""The errors that a user can cause or must act on. Each message names the cause."""


class HhgoptError(Exception):
    """Base of every error that hhgopt raises on purpose."""


class InputError(HhgoptError):
    """A setting, argument or file cannot be used."""


class RunError(HhgoptError):
    """The work started, but cannot give a trustworthy result."""


class NoLightError(InputError):
    """A laser is too weak for its target. A fit takes it as a set-up that gives no light."""


class DamagedFileError(InputError):
    """A file was read to its end, and is no whole result."""


class DivergedError(RunError):
    """A gas's grid could not hold its laser. A search takes it as a set-up that is refused."""
