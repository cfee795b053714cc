"""`python -m qbp`."""

from qbp.cli import run

if __name__ == "__main__":
    run()
