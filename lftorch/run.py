"""``python -m lftorch.run FILE``: the same as ``lftorch run FILE``."""

import sys

from lftorch.cli import main

if __name__ == "__main__":
    main(["run", *sys.argv[1:]])
