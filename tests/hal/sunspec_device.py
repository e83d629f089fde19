"""The registers of a SunSpec device, laid out by the SunSpec Alliance's own library from its published models."""

import struct

from sunspec2.device import Model


def sunspec_registers(models, base=40_000, *, end_marker=True):
    """`models` gives the values of points by each model's id. All other points are "not implemented"."""
    image = b"SunS"
    for model_id, points in ({1: {}} | models).items():
        points = dict(points)
        modules = points.pop("module", [])
        model = Model(model_id, data={"N": len(modules), "module": modules} if modules else None)
        for name, value in ({"ID": model_id, "L": model.len - 2} | points).items():
            model.points[name].value = value
        image += bytes(model.get_mb())
    image += b"\xff\xff\0\0" * end_marker
    return dict(enumerate(struct.unpack(f">{len(image) // 2}H", image), base))
