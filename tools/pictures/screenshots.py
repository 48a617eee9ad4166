"""Takes the manual's three screenshots in a real Blender window.

    python tools/pictures/screenshots.py BLENDER [ARGUMENT ...]

BLENDER is an executable, or a wrapper such as xvfb-run with its arguments. The screen must hold a
window of 1600 by 1000 pixels. numba is installed for Blender's Python under output/.
"""

import re
import subprocess
import sys
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
# Paths are relative to the checkout, which a sandboxed Blender may see in another place.
_SCRIPT, _WORK = "tools/pictures/screenshot_scenes.py", "output/screenshots"


def main() -> None:
    if not (blender := sys.argv[1:]) or blender[0] in ("-h", "--help"):
        sys.exit(__doc__)
    if Path(blender[0]).is_file():
        blender[0] = str(Path(blender[0]).absolute())
    blender.append("--factory-startup")
    ask = "import os, sys; print('Python is %d.%d' % sys.version_info[:2], flush=True); os._exit(0)"
    answer = subprocess.check_output([*blender, "--python-expr", ask], cwd=CHECKOUT, text=True)
    (version,) = re.findall(r"Python is (\d+\.\d+)", answer)
    site = f"{_WORK}/python-{version}"
    if not (CHECKOUT / site / "numba").exists():
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-warn-conflicts"]
        install += ["--only-binary=:all:", "--python-version", version, "--target", site, "numba"]
        subprocess.check_call(install, cwd=CHECKOUT)
    window = ["--window-geometry", "0", "0", "1600", "1000", "--enable-event-simulate"]
    sys.exit(subprocess.call([*blender, *window, "--python", _SCRIPT, "--", site], cwd=CHECKOUT))


if __name__ == "__main__":
    main()
