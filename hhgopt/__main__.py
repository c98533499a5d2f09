"""`python -m hhgopt`."""

from hhgopt.cli.app import main

main()
