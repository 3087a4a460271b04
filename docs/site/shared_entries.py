"""Let one entry of a docstring describe several arguments, as in ``seed, threads: for sampling``."""

import re
from typing import Any

import griffe

_NAMES = re.compile(r"^ +\w+(, \w+)+:", re.MULTILINE)


class SharedEntries(griffe.Extension):
    """Join such names by spaces that do not break, since Griffe takes what follows a plain one for a type."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = _NAMES.sub(lambda names: names[0].replace(", ", ",\u00a0"), obj.docstring.value)
