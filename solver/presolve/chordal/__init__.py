from .decomposition import decompose

__all__ = ["decompose"]
