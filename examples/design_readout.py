"""Find the junction and the coupler that give a transmon 5 GHz and a dispersive shift of −1 MHz, by autograd."""

from pathlib import Path

import torch

import lftorch

FREQUENCY, SHIFT = 5.0, -1e-3

job = lftorch.load(Path(__file__).with_suffix(".toml"))
logarithms = torch.tensor([12.0, 4.0], dtype=torch.float64).log().requires_grad_()
optimizer = torch.optim.LBFGS([logarithms], max_iter=40, line_search_fn="strong_wolfe")


def design() -> tuple[torch.Tensor, torch.Tensor]:
    EJ, C = logarithms.exp()
    spectrum = lftorch.tensor_spectrum(job, {"qubit.EJ": EJ, "coupler.C": C})
    return spectrum.frequency({"qubit": 1}), spectrum.shift("qubit", "resonator")


def loss() -> torch.Tensor:
    optimizer.zero_grad()
    frequency, shift = design()
    total = (frequency / FREQUENCY).log() ** 2 + (0.1 * (shift / SHIFT).log()) ** 2
    total.backward()
    return total


optimizer.step(loss)
(EJ, C), (frequency, shift) = logarithms.exp().tolist(), (each.item() for each in design())
print(f"E_J = {EJ:.3f} GHz and C = {C:.3f} fF give {frequency:.4f} GHz and {1e3 * shift:.3f} MHz")
