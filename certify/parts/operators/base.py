"""What can be asked of an operator. Each default is safe for any operator."""

from collections.abc import Mapping
from typing import Any, ClassVar

from certify.parts.description import Description
from refimpl.parts import Operator


class OperatorDescription(Description):
    kind = "operator"
    describes: ClassVar[type] = Operator
    part: Operator

    @classmethod
    def is_single_valued(cls, arguments: Mapping[str, Any]) -> bool:
        return bool(cls.describes.single_valued)  # type: ignore[attr-defined]
