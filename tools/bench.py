"""Install the peers and run the benchmarks. Arguments go to ``python -m benchmarks``."""

import sys

import environments

if __name__ == "__main__":
    python = environments.with_blender("bench", name="bench")
    sys.exit(environments.run(python, "benchmarks", sys.argv[1:]))
