"""glTF to glTF. Only the meshes pass through Blender, so all else stays exactly as it was."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix, Quaternion

from ...kernels.geometry import Array, MeshData
from ..refining import Refined
from . import formats
from .gltf_file import GltfFile, accessors_of, checking
from .gltf_meshes import GltfMesh, has_triangles


class GltfScene:
    """Replaces the open file by an object for each node that shows triangles."""

    def __init__(self, file: GltfFile) -> None:
        self._file = file
        self._meshes: dict[int, GltfMesh] = {}
        # By the object's name.
        self._nodes: dict[str, Any] = {}
        formats.start_empty()
        with checking(file.path):
            self._add_objects()

    def save(self, path: Path, refined: Sequence[Refined], warnings: list[str]) -> None:
        file, meshes = self._file, self._file.json["meshes"]
        users: dict[Any, list[Refined]] = {}
        for item in refined:
            users.setdefault(item.object.data, []).append(item)
        old = {index for item in file.primitives() for index in accessors_of(item)}
        jobs = []
        for items in users.values():
            nodes = [self._nodes[item.object.name] for item in items]
            index = nodes[0]["mesh"]
            # Nodes that were not refined, or not alike, keep the mesh that they have.
            if sum(node.get("mesh") == index for node in file.items("nodes")) > len(nodes):
                meshes.append(dict(meshes[index]))
                for node in nodes:
                    node["mesh"] = len(meshes) - 1
            mesh = meshes[nodes[0]["mesh"]]
            mesh["primitives"] = [item for item in mesh["primitives"] if not has_triangles(item)]
            jobs.append((mesh, self._meshes[index], items[0]))
        file.release(old)
        for mesh, source, item in jobs:
            assert isinstance(geometry := item.outcome.geometry, MeshData)
            mesh["primitives"] = source.primitives(item.object.data, geometry, warnings)
        file.write(path, warnings)

    def _add_objects(self) -> None:
        file, built = self._file, {}
        nodes = file.items("nodes")
        self._parents = {c: i for i, node in enumerate(nodes) for c in node.get("children", ())}
        scene: Any = bpy.context.scene
        for place, node in enumerate(nodes):
            index = node.get("mesh")
            if index is None or not any(
                map(has_triangles, file.json["meshes"][index]["primitives"])
            ):
                continue
            if index not in built:
                self._meshes[index] = GltfMesh(file, index)
                built[index] = self._meshes[index].build()
            item = bpy.data.objects.new(node.get("name") or self._meshes[index].name, built[index])
            # Only the scale matters to a tolerance and a bound.
            item.scale = (self._stretch(place),) * 3
            scene.collection.objects.link(item)
            self._nodes[item.name] = node

    def _stretch(self, place: int) -> float:
        """The most by which the scene lengthens a distance in this node's mesh."""
        file = self._file
        node, matrices = file.json["nodes"][place], [self._in_world(place)]
        if "skin" in node:  # Its joints place it, and its own transform is ignored.
            skin = file.json["skins"][node["skin"]]
            matrices = [self._in_world(joint) for joint in skin["joints"]]
            if "inverseBindMatrices" in skin:
                binds = file.read(skin["inverseBindMatrices"]).reshape(-1, 4, 4)
                matrices = [m @ bind.T for m, bind in zip(matrices, binds, strict=False)]
        stretch = max(float(np.linalg.norm(matrix[:3, :3], 2)) for matrix in matrices)
        instances = node.get("extensions", {}).get("EXT_mesh_gpu_instancing", {})
        if (scales := instances.get("attributes", {}).get("SCALE")) is not None:
            stretch *= float(abs(file.read(scales)).max())
        return stretch or 1.0

    def _in_world(self, place: int) -> Array:
        nodes = self._file.json["nodes"]
        world = np.eye(4)
        for _ in nodes:
            node = nodes[place]
            if "matrix" in node:
                own = np.reshape(node["matrix"], (4, 4)).T
            else:
                x, y, z, w = node.get("rotation", (0, 0, 0, 1))
                own = np.array(
                    Matrix.LocRotScale(None, Quaternion((w, x, y, z)), node.get("scale"))
                )
            world = own @ world
            if place not in self._parents:
                return np.asarray(world)
            place = self._parents[place]
        raise ValueError("a node is its own ancestor")
