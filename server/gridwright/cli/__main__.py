"""`python -m gridwright.cli` is the `gridwright` command."""

from gridwright.cli import main

main()
