"""Topics with placeholders, such as `N/{portal}/battery/{instance}/Soc`. Their values tell batteries apart."""

import re
from collections.abc import Mapping

_PLACEHOLDER = re.compile(r"\{([A-Za-z]\w*)\}", re.ASCII)
Names = Mapping[str, str]


def placeholders(template: str) -> list[str]:
    return _PLACEHOLDER.findall(template)


def fill(template: str, names: Names) -> str:
    """Placeholders that are not among the names stay."""
    return _PLACEHOLDER.sub(lambda found: names.get(found[1], found[0]), template)


def check_topic(template: str) -> str:
    if not template or re.search(r"[+#{}\0]", _PLACEHOLDER.sub("", template)):
        raise ValueError("must be a topic with no + or #. Write a placeholder such as {battery} for a part that varies")
    if len(set(found := placeholders(template))) < len(found):
        raise ValueError("must not have the same placeholder twice")
    return template


class Pattern:
    def __init__(self, template: str, only: Names) -> None:
        """`only` fixes the values of some placeholders."""
        levels = fill(template, only).split("/")
        self.subscription = "/".join("+" if placeholders(level) else level for level in levels)
        parts = _PLACEHOLDER.split(template)
        parts[::2] = map(re.escape, parts[::2])
        parts[1::2] = [f"(?P<{name}>{re.escape(only[name]) if name in only else '[^/]*'})" for name in parts[1::2]]
        self._regex = re.compile("".join(parts))

    def match(self, topic: str) -> Names | None:
        found = self._regex.fullmatch(topic)
        return None if found is None else found.groupdict()
