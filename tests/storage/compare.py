def numbers(ensemble):
    """Return every stored measurement, as bytes."""
    return [
        (each.cycles, array.shape, array.tobytes())
        for each in ensemble.lattices
        for sums in (each.sums, each.matrices)
        for array in (*(sums[name] for name in sorted(sums)), *each.sectors, *each.records, each.path)
    ]
