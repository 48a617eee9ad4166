"""Refine a 100 mm Suzanne to 0.01 mm, print the bound, and save a .blend and a picture."""

import sys

import environments

if __name__ == "__main__":
    python = environments.with_blender("pictures")
    script = environments.ROOT / "tools" / "pictures" / "suzanne.py"
    sys.exit(environments.run(python, script, sys.argv[1:], cwd=None))
