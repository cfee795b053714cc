"""`python -m qbp`."""

from qbp.cli import main

if __name__ == "__main__":
    main()
