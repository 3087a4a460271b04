"""``python -m lftorch.cli``: the same as ``lftorch``, in the form that torchrun starts."""

from lftorch.cli.arguments import main

if __name__ == "__main__":
    main()
