"""Reads the PNG files that the program and POV-Ray write."""
import struct
import zlib


def _predict(kind, left, above, corner):
    if kind < 4:
        return (0, left, above, (left + above) // 2)[kind]
    return min((left, above, corner), key=lambda value: abs(left + above - corner - value))


def read_png(data):
    """Rows of pixels: numbers for 16-bit grey, and tuples for 8-bit RGBA."""
    assert data[:8] == b"\x89PNG\r\n\x1a\n"
    width, height, depth, colour = struct.unpack(">IIBB", data[16:26])
    step = {(16, 0): 2, (8, 6): 4}[depth, colour]
    packed, at = b"", 8
    while at < len(data):
        size, kind = struct.unpack_from(">I4s", data, at)
        packed += data[at + 8:at + 8 + size] if kind == b"IDAT" else b""
        at += size + 12
    raw, length = zlib.decompress(packed), step * width + 1
    rows, above = [], bytes(step * (width + 1))
    for y in range(height):
        row = bytearray(step) + raw[y * length + 1:(y + 1) * length]
        for i in range(step, len(row)):
            row[i] = (row[i] + _predict(raw[y * length], row[i - step], above[i], above[i - step])) & 255
        above = row
        pixels = struct.unpack(f">{width}H", row[step:]) if step == 2 else struct.iter_unpack("4B", row[step:])
        rows.append(list(pixels))
    return rows


def silhouette(rows):
    return {(x, y) for y, row in enumerate(rows) for x, pixel in enumerate(row) if pixel[3] > 127}
