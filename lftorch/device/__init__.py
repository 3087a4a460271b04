"""What designers ask of a spectrum: the labels of its levels, the couplings of its modes, and their coherence."""
