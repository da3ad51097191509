"""glTF scenes for the tests, a plain reader of the GLB files that come back, and the Khronos validator."""
import json
import struct
import subprocess
import zlib
from pathlib import Path

from harness import BUILD, PATIENCE_SECONDS, environment

SIDE = 8


def png():
    def chunk(kind, data):
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", struct.pack(">IIBBBBB", 1, 1, 8, 2, 0, 0, 0)) + \
        chunk(b"IDAT", zlib.compress(b"\0\x20\x80\x20")) + chunk(b"IEND", b"")


def sheet():
    """An open, curved grid whose texture coordinates are its x and y: (points, quads)."""
    points = [(i / SIDE, j / SIDE, (i * i + j * j) / SIDE ** 2 / 4) for j in range(SIDE + 1) for i in range(SIDE + 1)]
    corners = [j * (SIDE + 1) + i for j in range(SIDE) for i in range(SIDE)]
    return points, [(c, c + 1, c + SIDE + 2, c + SIDE + 1) for c in corners]


def sheet_obj(offset=0):
    """Half of it is the group "near" in the material "brick"; the other half, "far" in "glass"."""
    points, quads = sheet()
    faces = ["f " + " ".join(f"{c + 1}/{c + 1}" for c in quad) for quad in quads]
    lines = ["mtllib looks/wall.mtl"] + [f"v {x + offset!r} {y!r} {z!r}" for x, y, z in points]
    lines += [f"vt {x!r} {y!r}" for x, y, _ in points]
    lines += ["g near", "usemtl brick", *faces[:len(faces) // 2], "g far", "usemtl glass", *faces[len(faces) // 2:]]
    return "\n".join(lines).encode() + b"\n"


SHEET_MTL = b"newmtl brick\nKd 0.5 0.25 0\nmap_Kd brick.png\n\nnewmtl glass\nd 0.25\nNs 200\n\n"


def garden():
    """A textured mesh on two nodes, one mirrored, and a coloured one with three instances: (document, buffer)."""
    points, quads = sheet()
    document = {"asset": {"version": "2.0"}, "accessors": [], "bufferViews": []}
    buffer = bytearray()

    def view(data):
        document["bufferViews"].append({"buffer": 0, "byteOffset": len(buffer), "byteLength": len(data)})
        buffer.extend(data + bytes(-len(data) % 4))
        return len(document["bufferViews"]) - 1

    def accessor(rows, code="f"):
        width = len(rows[0])
        document["accessors"].append({
            "bufferView": view(b"".join(struct.pack(f"<{width}{code}", *row) for row in rows)), "count": len(rows),
            "componentType": 5126 if code == "f" else 5123, "type": "SCALAR" if width == 1 else f"VEC{width}"})
        return len(document["accessors"]) - 1

    indices = accessor([(i,) for a, b, c, d in quads for i in (a, b, c, a, c, d)], "H")
    normals = [tuple(c / (1 + (x * x + y * y) / 4) ** 0.5 for c in (-x / 2, -y / 2, 1)) for x, y, _ in points]
    leaf = {"POSITION": accessor(points), "NORMAL": accessor(normals), "TEXCOORD_0": accessor([p[:2] for p in points])}
    stone = {"POSITION": accessor([(x, y, -2 * z) for x, y, z in points]), "COLOR_0": accessor(points)}
    moves = {"attributes": {"TRANSLATION": accessor([(3, 0, 0), (5, 0, 0), (7, 0, 1)])}}
    document.update(
        extensionsUsed=["EXT_mesh_gpu_instancing", "KHR_materials_ior"], scene=0,
        scenes=[{"name": "garden", "nodes": [0, 3]}],
        nodes=[{"name": "tree", "children": [1, 2], "translation": [0, 0.1, 2], "rotation": [0.5, 0.5, 0.5, 0.5]},
               {"name": "left\n\u00e9", "mesh": 0, "scale": [2, 1, 1], "extras": {"id": 7}},
               {"name": "right", "mesh": 0, "matrix": [-1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, -0.3, 0, 0, 1]},
               {"name": "path", "mesh": 1, "extensions": {"EXT_mesh_gpu_instancing": moves}}],
        meshes=[{"name": "leaf", "primitives": [{"attributes": leaf, "indices": indices, "material": 1}]},
                {"name": "../stone", "primitives": [{"attributes": stone, "indices": indices, "material": 0}]}],
        materials=[{"name": "granite", "doubleSided": True, "extensions": {"KHR_materials_ior": {"ior": 1.4}}},
                   {"name": "green", "pbrMetallicRoughness": {"baseColorTexture": {"index": 0}, "metallicFactor": 0}}],
        textures=[{"source": 0, "sampler": 0}], samplers=[{"wrapS": 33071}],
        images=[{"name": "veins", "bufferView": view(png()), "mimeType": "image/png"}])
    document["buffers"] = [{"byteLength": len(buffer)}]
    return document, bytes(buffer)


def to_glb(document, buffer):
    text = json.dumps(document).encode()
    text += b" " * (-len(text) % 4)
    return struct.pack("<4sIII4s", b"glTF", 2, 28 + len(text) + len(buffer), len(text), b"JSON") + text + \
        struct.pack("<I4s", len(buffer), b"BIN") + buffer


class Glb:
    def __init__(self, data):
        (length,) = struct.unpack_from("<I", data, 12)
        self.document, self.buffer = json.loads(data[20:20 + length]), data[28 + length:]

    def view(self, index):
        view = self.document["bufferViews"][index]
        return self.buffer[view["byteOffset"]:][:view["byteLength"]]

    def floats(self, index):
        accessor = self.document["accessors"][index]
        return list(struct.iter_unpack(f"<{accessor['type'][-1]}f", self.view(accessor["bufferView"])))

    def attribute(self, mesh, name):
        return self.floats(self.document["meshes"][mesh]["primitives"][0]["attributes"][name])


def validator_errors(path):
    done = subprocess.run(["node", Path(__file__).with_name("validator") / "validate.js", path], check=True,
                          stdout=subprocess.PIPE, timeout=PATIENCE_SECONDS,
                          env=environment({"NODE_PATH": str(BUILD / "validator" / "node_modules")}))
    return [message["code"] for message in json.loads(done.stdout) if message["severity"] == 0]
