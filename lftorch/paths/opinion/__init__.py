"""A second opinion on the levels, found without sampling. It guides and checks a run, and is never reported."""
