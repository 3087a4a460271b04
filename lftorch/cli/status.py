"""The exit statuses other than success."""

BAD_INPUT, DOUBTFUL, INTERRUPTED = 2, 3, 130
