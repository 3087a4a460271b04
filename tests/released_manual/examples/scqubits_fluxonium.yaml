# A fluxonium in the notation of scqubits.
branches:
- [JJ, 0, 1, EJ=3.5 GHz, EC=1 GHz]
- [L, 0, 1, EL=1 GHz]
