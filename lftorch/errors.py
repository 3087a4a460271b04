"""The one exception that means "the input is at fault"."""


class InputError(ValueError):
    """A circuit, run file or option that cannot be used. The message names the place, the rule and the value."""
