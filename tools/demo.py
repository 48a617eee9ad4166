"""Refine Suzanne in Blender, print the bound, and save a .blend file and a picture in output/."""

import sys

import environments

if __name__ == "__main__":
    python = environments.with_blender("pictures")
    script = environments.ROOT / "tools" / "pictures" / "suzanne.py"
    sys.exit(environments.run(python, script, sys.argv[1:], cwd=None))
