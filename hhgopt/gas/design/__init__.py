"""Choosing the settings of a gas source within their ranges."""
