"""Messages for those who write no Python: at the command line, or reading the page.

A message holds users' text in quotes, and what is in quotes is never reworded.
"""

import re

_QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_SENTENCE = re.compile(rf"(?:{_QUOTED}|.)+?(?:\.\s+|$)", re.DOTALL)
_CODE = re.compile(r"`|\w=|\w\(|\b(?:pandas|pd|numpy)\b")
_ARGUMENT = re.compile(
    rf"{_QUOTED}|(?:, )?\b(as_of|date_format|relative_to"
    r"|(?:column|decimal|drop|encoding|sheet|years)(?==| must\b))(?:= ?)?"
)


def in_flags(message: str) -> str:
    """Spell the arguments that a message names as the command takes them."""

    def flag(match: re.Match[str]) -> str:
        if not match[1]:
            return match[0]
        before, after = match[0].split(match[1])
        return f"{before and ' '}--{match[1].replace('_', '-')}{after and ' '}"

    return _ARGUMENT.sub(flag, message)


def without_code(message: str) -> str:
    """Leave out the remedies that are given in Python. The first sentence is none."""
    first, *others = _SENTENCE.findall(message) or [""]
    kept = [s for s in others if not _CODE.search(re.sub(_QUOTED, "", s))]
    return "".join([first, *kept]).strip()
