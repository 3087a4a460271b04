"""The path method: planning, measurements, ensembles and correlator fits."""
