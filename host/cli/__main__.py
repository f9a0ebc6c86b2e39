"""`python -m icehuff.host.cli`."""

from icehuff.host.cli import main

main()
