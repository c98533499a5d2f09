"""Fitting the model to a laboratory's own scans."""
