"""Pictures and animations of maps and systems."""

__all__ = ["PictureMethods", "SystemPictures"]


class PictureMethods:
    """The methods of `Map` that draw it."""

    __slots__ = ()


class SystemPictures:
    """The methods of `System` that draw it."""

    __slots__ = ()
