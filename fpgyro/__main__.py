"""``python -m fpgyro``."""

from fpgyro.cli import main

if __name__ == "__main__":
    main()
