"""How kernels are compiled and cached. This is the only place that uses numba's inner classes."""
