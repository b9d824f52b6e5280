"""Users' text, without the characters that would steer a terminal."""

import re

# Controls, line separators, overrides of the text's direction, and what is no Unicode.
_STEERING = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(value: object) -> str:
    """Return a value as one line of text, with a space for each such character."""
    return _STEERING.sub(" ", str(value))
