"""Read a problem from the bytes that a user sent."""

from ..models import Model
from ..validation import Limits
from .reading import FORMATS, read

__all__ = ["FORMATS", "Limits", "Model", "read"]
