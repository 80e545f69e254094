"""`python -m pdepricer` is the `pdepricer` command."""

from pdepricer.cli import main

if __name__ == "__main__":
    main()
