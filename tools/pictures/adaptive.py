"""Makes docs/images/adaptive.jpg: the demo's cage, and its wires at two tolerances."""

from pathlib import Path

import studio
from suzanne import cage_in_millimetres, context, faces, ops, refined, wireframe

SIZE = 520


def main() -> None:
    cage = cage_in_millimetres()
    coarse, fine = (refined(cage, tolerance=tolerance) for tolerance in (0.1, 0.01))
    ops.mesh.primitive_ico_sphere_add(radius=17, location=(16, -24, 8))
    eye = context.object
    tiles = [
        (f"The cage, 100 mm wide\n{faces(cage)}", wireframe(cage, cage, SIZE, 1.2)),
        (f"Within 0.1 mm\n{faces(coarse)}", wireframe(coarse, cage, SIZE, 0.5)),
        (f"Within 0.01 mm, close up\n{faces(fine)} in all", wireframe(fine, eye, SIZE, 0.5)),
    ]
    studio.sheet(tiles, Path(__file__).parents[2] / "docs/images/adaptive.jpg")


if __name__ == "__main__":
    main()
