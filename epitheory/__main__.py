"""``python -m epitheory``."""

from epitheory.cli import main

main()
