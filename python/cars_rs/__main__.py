"""``python -m cars_rs``: the same program as ``cars-rs``."""

import sys

from cars_rs._cli import main

if __name__ == "__main__":
    sys.exit(main())
