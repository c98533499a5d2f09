"""The command line: arguments, progress, tables and exit status."""
