"""`python -m studies` is the `alm` command."""

from studies.cli import main

main()
