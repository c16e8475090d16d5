"""`python -m rhythmtx`."""

from rhythmtx.cli import main

main(prog_name="rhythmtx")
