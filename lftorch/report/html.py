"""What the pages share: the templates, embedded figures, and writing a file whole or not at all."""

import base64
import io
import os
import secrets
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import matplotlib.style
from matplotlib.figure import Figure

from lftorch.circuit.units import show
from lftorch.errors import InputError
from lftorch.results.result import Dephasing, DephasingUnits, Result
from lftorch.results.rows import to_csv
from lftorch.results.spectrum import Spectrum
from lftorch.results.spelling import spell_charge, spell_draws, spell_element, spell_frequency
from lftorch.results.sweep import SweepResult


class Panel(NamedTuple):
    """A figure with the warnings and dephasing that only its own analysis has, or the ``reason`` why there is none."""

    image: str = ""
    warnings: tuple[str, ...] = ()
    dephasing: Dephasing | None = None
    reason: str = ""


def write_page(path: str | os.PathLike[str], page: Callable[[], str]) -> None:
    """Write a page. An earlier file is replaced only by a complete one."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"path must name a file, but is {show(path)}.")
    target = Path(os.path.realpath(path))
    draft = target.parent / f".lftorch-{secrets.token_hex(8)}.tmp"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: the report cannot be written, because this is not a regular file.")
        # Opening comes first, so that a bad path costs no analysis.
        stream = draft.open("x", encoding="utf-8", errors="replace")
        try:
            with stream:
                stream.write(page())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as fault:
        raise InputError(f"{path}: the report cannot be written: {fault.strerror}.") from None


def rendered(name: str, result: Result | Spectrum | SweepResult[Any], title: str | None, **values: object) -> str:
    """Return the page of a result."""
    csv = data_address("text/csv;charset=utf-8", to_csv(result).encode(errors="replace"))
    return template(name).render(values, result=result, title=title or "lftorch report", csv=csv)


def template(name: str) -> jinja2.Template:
    """Return a template of this package, which escapes all that is put into it."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("lftorch.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(charge=spell_charge, draws=spell_draws, element=spell_element, frequency=spell_frequency)
    environment.filters.update(dephasing_units=DephasingUnits.of)
    return environment.get_template(name)


@contextmanager
def drawing(kind: str) -> Iterator[None]:
    """Have a figure look the same whatever the user's matplotlibrc says."""
    with matplotlib.style.context(["default", {"svg.hashsalt": kind}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")  # the tables spell such a name
        yield


def svg_address(figure: Figure) -> str:
    """Return a figure as the source of an image."""
    image = io.BytesIO()
    figure.savefig(image, format="svg", metadata={"Date": None})
    return data_address("image/svg+xml", image.getvalue())


def data_address(media_type: str, content: bytes) -> str:
    """Return an address that holds its content."""
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
