"""`python -m fishmse` is the `fishmse` command."""

from fishmse.batch.cli import main

if __name__ == "__main__":
    main()
