"""``python -m subdivkit`` is the ``subdivkit`` command."""

from .addon.command_line import main

if __name__ == "__main__":
    main()
