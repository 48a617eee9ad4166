"""Write kernels/kernel_list.json anew, after a change to a kernel's name or arguments."""

import sys

import environments

if __name__ == "__main__":
    sys.exit(environments.run(environments.with_blender("test"), "benchmarks.kernel_list", []))
