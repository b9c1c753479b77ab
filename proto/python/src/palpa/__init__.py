"""A client of the Palpa soft-tissue server. All quantities are in SI units, and a name says its unit.

>>> with palpa.start() as server, server.session(server.build("liver.toml")) as session:
...     probe = session.add_tool(palpa.Sphere(0.005), [0.1, 0.1, 0.2])
...     session.step(30)
...     print(probe.force_n, session.surface.positions_m)
"""

from pkgutil import extend_path

from ._errors import PalpaError, Refused
from ._frame import Frame, SpringState, ToolState
from ._instruments import Capsule, Cylinder, Kind, Sphere, Spring, Tool, aim
from ._mesh import Mesh
from ._scene import Tets, Voxels
from ._server import Model, Server, connect, start
from ._session import Session
from ._surface import Surface, Tissue

__all__ = [
    "Capsule",
    "Cylinder",
    "Frame",
    "Kind",
    "Mesh",
    "Model",
    "PalpaError",
    "Refused",
    "Server",
    "Session",
    "Sphere",
    "Spring",
    "SpringState",
    "Surface",
    "Tets",
    "Tissue",
    "Tool",
    "ToolState",
    "Voxels",
    "aim",
    "connect",
    "start",
]

# Code that is generated from palpa.proto is named `palpa.v1`, and this package must not hide it.
__path__ = extend_path(__path__, __name__)
