"""``python -m effgates``."""

import sys

from effgates.cli import main

if __name__ == "__main__":
    sys.exit(main())
