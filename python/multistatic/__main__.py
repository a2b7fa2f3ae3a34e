"""`python -m multistatic` is the `multistatic` command."""

from .cli import main

if __name__ == "__main__":
    main()
