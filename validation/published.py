"""Figures to agree with, and where they come from. Frequencies are in GHz."""

GATE_CHARGES = [0.0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5]

# f01 at GATE_CHARGES of the 40-junction fluxonium (``devices.study_1``), by reduced impedance. Tensor-network results
# from Fig. 3 of Di Paolo et al., arXiv:1912.01018, as digitized from the figure's vector paths by the
# KronFreeCircuits.jl project (github.com/eliweissler/KronFreeCircuits.jl). They lie 0.017 % above DMRG reruns.
TENSOR_NETWORK = {
    0.10: [0.31631, 0.31576, 0.31418, 0.31169, 0.30853, 0.30499, 0.30141, 0.29815, 0.29553, 0.29383, 0.29325],
    0.12: [0.36253, 0.35946, 0.35042, 0.33584, 0.31650, 0.29358, 0.26871, 0.24409, 0.22262, 0.20767, 0.20226],
    0.14: [0.58070, 0.57364, 0.55262, 0.51814, 0.47106, 0.41253, 0.34405, 0.26750, 0.18535, 0.10219, 0.04690],
}
TENSOR_NETWORK_ERROR = 1e-4

# f01 by gate charge of the devices ``devices.study_2(z, Cg)``, keyed by z and Cg in fF. Computed for this project by
# DMRG with 12 levels a junction and bond dimension 52, which was checked against diagonalization at four junctions.
# Ground capacitance needs more: those rows are from ``reference.dmrg``, with bond dimensions 133 and 209.
DMRG = {
    (0.101, 0.0): {0.0: 0.38679, 0.25: 0.36443, 0.5: 0.34058},
    (0.12, 0.0): {0.0: 0.48487, 0.25: 0.37871, 0.5: 0.22622},
    (0.135, 0.0): {0.0: 0.69663, 0.25: 0.49483, 0.5: 0.00484},
    (0.101, 0.139): {0.0: 0.337932, 0.5: 0.303862},
    (0.101, 0.695): {0.0: 0.222416, 0.5: 0.208227},
}
DMRG_ERROR = 3e-5

# σ of f01 over random gate charges, by z, from the same DMRG: the slope of f01 about Σ cos(2π n_g) = 0.
DMRG_SPREAD = {0.101: 1.772e-3, 0.12: 10.78e-3, 0.135: 30.6e-3}

# Study 1 at Δt = 5 ps and n_g = 0: the DMRG value 0.58060, plus the spacing error 3.07(27) MHz read off the figure of
# the continuum limit in arXiv:2512.05851.
STUDY_1_AT_5_PS, STUDY_1_AT_5_PS_ERROR = 0.5837, 2.7e-4

# σ by z on the lattices of arXiv:2512.05851, at Δt = 5 ps and from 1024 draws. Read off its figure "Dephasing rates",
# to 2 or 3 %.
PAPER_SPREAD = {0.101: 1.87e-3, 0.11: 4.75e-3, 0.12: 11.4e-3, 0.13: 24.5e-3, 0.135: 33.8e-3}

# The factor by which σ falls over the first six ground capacitances, given as "∼2.5" in Study 3 of the same paper.
PAPER_SPREAD_FALL = 2.5

# Transitions of ``devices.SPECTRA`` at zero gate charge, and their error. Computed for this project by a DMRG with 13
# levels a junction and bond dimension 40 to 52, which agrees with diagonalization to 10 Hz on three variables.
SPECTRA = {
    "typical": ([0.29121, 3.991071, 5.923425], 2e-5),
    "typical at 0.3": ([3.462137, 4.943267, 7.774778], 1.5e-4),
    "short": ([0.471911, 3.851475, 6.231055], 5e-6),
}

# As KronFreeCircuits.jl solves the circuit of Hensel et al., arXiv:2611.05627. The error is for rounded inductances.
THREE_FLUXONIA, THREE_FLUXONIA_ERROR = [0.4207, 0.7038, 0.8147], 0.002

# Four levels of ``devices.crowded_readout`` and two array modes, by DMRG with bond dimension 64, good to 0.2 MHz.
CROWDED_READOUT = (0.531831, 3.815404, 6.277966, 6.735318, 6.878977, 7.001646)
