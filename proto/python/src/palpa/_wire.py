"""The messages of palpa.v1, and vectors to and from them.

The classes are made at import from `palpa.binpb`, the compiled schema. Unlike generated code, that
suits every version of the protobuf runtime.
"""

import math
from importlib.resources import files
from typing import Any, TypeVar

import numpy as np
from google.protobuf import descriptor_pb2, message_factory
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Scalar = TypeVar("Scalar", bound=np.generic)

SCHEMA = descriptor_pb2.FileDescriptorSet.FromString((files("palpa") / "palpa.binpb").read_bytes())
_classes: dict[str, Any] = message_factory.GetMessages(SCHEMA.file)
ClientMessage = _classes["palpa.v1.ClientMessage"]
ServerMessage = _classes["palpa.v1.ServerMessage"]


def vector(name: str, value: ArrayLike, axes: str = "xyz") -> dict[str, float]:
    """The fields of a `Vector`, or of a `Quaternion`, from the argument of that name."""
    array = np.asarray(value, dtype=np.float64)
    if array.shape != (len(axes),) or not all(map(math.isfinite, numbers := array.tolist())):
        raise ValueError(f"`{name}` must be {len(axes)} finite numbers ({', '.join(axes)}), not {value!r}")
    return dict(zip(axes, numbers, strict=True))


def array(message: Any) -> Floats:
    return np.array([message.x, message.y, message.z])


def enum_name(message: Any, field: str) -> str:
    """Without its prefix. A case that is newer than this package is `UNSPECIFIED`."""
    cases = message.DESCRIPTOR.fields_by_name[field].enum_type.values_by_number
    return str(cases.get(getattr(message, field), cases[0]).name.partition("_")[2])


def frozen(values: NDArray[Scalar]) -> NDArray[Scalar]:
    """For an array that is handed out more than once."""
    values.flags.writeable = False
    return values
