"""A lattice path-integral solver for superconducting circuits too large to diagonalize (arXiv:2512.05851).

The names in ``__all__`` are the stable interface. They are imported on first use, because PyTorch is slow to load.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from lftorch.results.display import Displayed

if TYPE_CHECKING:
    from lftorch.circuit.builder import Circuit
    from lftorch.circuit.capacitance import CapacitanceMatrix
    from lftorch.circuit.fluxonium import fluxonium
    from lftorch.circuit.hamiltonian import Hamiltonian
    from lftorch.device.answers import analyze, analyze_sweep
    from lftorch.device.dynamics import to_qutip
    from lftorch.device.fitting.fit import fit
    from lftorch.device.gradients.tensors import TensorSpectrum, tensor_spectrum
    from lftorch.device.spectra import spectrum
    from lftorch.driver.parameter_sweep import sweep
    from lftorch.driver.solver import sample, solve
    from lftorch.errors import InputError, InputWarning, Interrupted, StorageError
    from lftorch.job import Job
    from lftorch.paths.analysis.analyze import effective_frequencies
    from lftorch.paths.ensemble.ensemble import Ensemble
    from lftorch.readers.capacitance import read_capacitance
    from lftorch.readers.run_file import load
    from lftorch.report.explanation import explain
    from lftorch.report.page import write_report
    from lftorch.report.plots import plot
    from lftorch.results.estimate import Estimate
    from lftorch.results.fit import FitResult
    from lftorch.results.result import Result
    from lftorch.results.rows import to_csv
    from lftorch.results.spectrum import Spectrum
    from lftorch.results.sweep import SweepResult
    from lftorch.storage.opening import open_ensemble
    from lftorch.storage.run_file import write_run_file

_HOMES = {
    "spectrum": "device.spectra",
    "Spectrum": "results.spectrum",
    "fit": "device.fitting.fit",
    "FitResult": "results.fit",
    "write_run_file": "storage.run_file",
    "tensor_spectrum": "device.gradients.tensors",
    "TensorSpectrum": "device.gradients.tensors",
    "analyze": "device.answers",
    "effective_frequencies": "paths.analysis.analyze",
    "Estimate": "results.estimate",
    "Result": "results.result",
    "Circuit": "circuit.builder",
    "CapacitanceMatrix": "circuit.capacitance",
    "fluxonium": "circuit.fluxonium",
    "Hamiltonian": "circuit.hamiltonian",
    "Ensemble": "paths.ensemble.ensemble",
    "InputError": "errors",
    "InputWarning": "errors",
    "Interrupted": "errors",
    "StorageError": "errors",
    "Job": "job",
    "open_ensemble": "storage.opening",
    "read_capacitance": "readers.capacitance",
    "load": "readers.run_file",
    "explain": "report.explanation",
    "sample": "driver.solver",
    "solve": "driver.solver",
    "plot": "report.plots",
    "write_report": "report.page",
    "to_csv": "results.rows",
    "to_qutip": "device.dynamics",
    "sweep": "driver.parameter_sweep",
    "analyze_sweep": "device.answers",
    "SweepResult": "results.sweep",
}
__all__ = [
    "CapacitanceMatrix",
    "Circuit",
    "Ensemble",
    "Estimate",
    "FitResult",
    "Hamiltonian",
    "InputError",
    "InputWarning",
    "Interrupted",
    "Job",
    "Result",
    "Spectrum",
    "StorageError",
    "SweepResult",
    "TensorSpectrum",
    "analyze",
    "analyze_sweep",
    "effective_frequencies",
    "explain",
    "fit",
    "fluxonium",
    "load",
    "open_ensemble",
    "plot",
    "read_capacitance",
    "sample",
    "solve",
    "spectrum",
    "sweep",
    "tensor_spectrum",
    "to_csv",
    "to_qutip",
    "write_report",
    "write_run_file",
]

Displayed.html_of = lambda result: import_module("lftorch.report.cell").cell(result)


def __getattr__(name: str) -> object:
    if name == "__version__":
        return import_module("importlib.metadata").version("lftorch")
    if name not in _HOMES:
        raise AttributeError(f"module 'lftorch' has no attribute {name!r}")
    return getattr(import_module(f"lftorch.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
