"""From ensembles to frequencies with errors."""
