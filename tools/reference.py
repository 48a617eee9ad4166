"""Write docs/parameters.md again, after a change to a parameter or its tooltip."""

import sys

import environments

if __name__ == "__main__":
    python = environments.with_blender("pictures")
    sys.exit(environments.run(python, environments.ROOT / "tools" / "parameter_page.py", []))
