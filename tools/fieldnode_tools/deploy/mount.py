"""The end of a built package's __init__: from here on, its modules come from one archive.

A file takes whole blocks of 4 KB, and a Pico W's flash would not hold two releases of single
modules. The build puts the packages' names in place of PACKAGES.
"""

from binascii import crc32

import vfs

if False:
    from typing import BinaryIO

    PACKAGES: tuple[str, ...] = ()


class Archive:
    """As much of a file system as `import` needs."""

    def stat(self, path: str) -> tuple:
        # It needs no memory, as `import` would take any failure here for a missing file.
        if path in PACKAGES:
            return (0x4000, 0, 0, 0, 0, 0, 0, 0, 0, 0)
        if path.endswith(".mpy") and not path.endswith("_.mpy"):
            return (0x8000, 0, 0, 0, 0, 0, 0, 0, 0, 0)
        raise OSError(2)

    def open(self, path: str, mode: str) -> "BinaryIO":
        """The archive, from where the module begins. Its loader knows where it ends."""
        mark = crc32(path.encode()).to_bytes(4, "little")
        file = open(__file__[:-12] + "modules.bin", "rb")
        for _ in range(8):
            entries = file.read(256)
            at = entries.find(mark)
            if at >= 0:
                file.seek(int.from_bytes(entries[at + 4 : at + 8], "little"))
                return file
        file.close()
        raise ImportError(path)

    def mount(self, *args: object) -> tuple:
        return ()

    def statvfs(self, path: str) -> tuple:
        return (0, 0, 0, 0, 0, 0, 0, 0, 0, 0)

    ilistdir = umount = mount  # so that it looks empty to mpremote and Thonny


__path__ = "/.f"
try:
    vfs.umount(__path__)  # of an earlier import
except OSError:
    pass
vfs.mount(Archive(), __path__)
del vfs, Archive
