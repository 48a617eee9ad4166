"""Run the tests, on the bpy that fits this Python. Arguments go to pytest."""

import sys

import environments

if __name__ == "__main__":
    sys.exit(environments.run(environments.with_blender("test"), "pytest", sys.argv[1:]))
