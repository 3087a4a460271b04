"""The topological moves as NVIDIA Warp kernels: one launch each, on a GPU or on a CPU. They need ``warp-lang``."""
