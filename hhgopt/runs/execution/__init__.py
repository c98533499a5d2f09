"""Where the work runs, and how it reports."""
