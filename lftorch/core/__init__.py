"""The core method, which sums the few soft coordinates exactly and samples the rest."""
