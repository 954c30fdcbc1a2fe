"""`python -m fastrel` is the `fastrel` command."""

from .cli import main

main()
