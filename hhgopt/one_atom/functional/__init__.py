"""The functional J, with its penalties and its gradient."""
