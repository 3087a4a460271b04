"""The key of the kernel's cache on disk changes with all that is compiled into the kernel."""

import inspect
import math

import pytest
from numba import njit

from lftorch.sampling.compiled import control, elementary, first_stage, slips, sweep


def key():
    return inspect.getclosurevars(sweep._entry_point().py_func).nonlocals["digest"]


def test_the_key_is_the_same_each_time():
    assert key() == key() == inspect.getclosurevars(sweep._sweep_chains.py_func).nonlocals["digest"]


@pytest.mark.parametrize(
    ("module", "name"),
    [(elementary, "TWO_PI"), (first_stage, "TWO_PI"), (control, "CONTROL_LEVELS"), (slips, "CROWDING")],
)
def test_the_key_changes_with_a_constant_from_another_folder(module, name, monkeypatch):
    before = key()
    monkeypatch.setattr(module, name, 2 * getattr(module, name))
    assert key() != before


SCALE = 1.0


def test_the_key_follows_a_function_from_another_folder_and_its_constants(monkeypatch):
    @njit
    def first(x):
        return SCALE * math.sin(x)

    @njit
    def second(x):
        return SCALE * math.cos(x)

    keys = []
    for function, scale in ((first, 1.0), (second, 1.0), (second, 2.0)):
        monkeypatch.setitem(globals(), "SCALE", scale)
        monkeypatch.setattr(slips, "imported", function, raising=False)
        keys.append(key())
    assert len(set(keys)) == 3


def test_another_kernel_has_another_index_file(monkeypatch):
    """Numba unpickles a whole index, and fails on an earlier release's if that names a class which is gone."""
    before = sweep._entry_point()._cache._cache_file._index_path
    monkeypatch.setattr(slips, "CROWDING", 2 * slips.CROWDING)
    assert sweep._entry_point()._cache._cache_file._index_path != before
