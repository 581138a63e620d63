"""Pictures and animations of maps and systems. Matplotlib is imported only when one is drawn."""

from .methods import PictureMethods, SystemPictures

__all__ = ["PictureMethods", "SystemPictures"]
