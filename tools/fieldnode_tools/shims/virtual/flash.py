"""A file system in memory whose power can be cut at any operation.

It is harsher than littlefs: a file is truncated on opening and torn by a cut while it is
written. Only a rename is atomic.
"""

import errno
import io
import random
from types import SimpleNamespace
from typing import Any

_DIRECTORY, _FILE = 0x4000, 0x8000


class PowerCut(BaseException):
    pass


class _Writer(io.RawIOBase):
    def __init__(self, flash: "Flash", path: str) -> None:
        self._flash = flash
        self._path = path

    def write(self, data: Any) -> int:
        files = self._flash.files
        data = data.encode() if isinstance(data, str) else bytes(data)
        if sum(map(len, files.values())) + len(data) > self._flash.capacity:
            raise OSError(errno.ENOSPC, "no space")
        for part in (data[: len(data) // 2], data[len(data) // 2 :]):
            self._flash.operate()
            files[self._path] += part
        return len(data)


class Flash:
    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}
        self.directories = {""}
        self.capacity = 800_000
        self.operations = 0  # that change something
        self.cut_at: int | None = None
        self.module = SimpleNamespace(
            stat=self._stat,
            listdir=self._listdir,
            mkdir=self._mkdir,
            rmdir=self._rmdir,
            remove=self._remove,
            rename=self._rename,
            statvfs=lambda path: (64, 64, self.capacity // 64, *[self._free() // 64] * 2),
            urandom=random.Random(1).randbytes,
        )

    def operate(self) -> None:
        if self.cut_at is not None and self.operations >= self.cut_at:
            raise PowerCut
        self.operations += 1

    def open(self, path: str, mode: str = "r") -> Any:
        path = path.strip("/")
        if "r" in mode:
            self._need(path in self.files)
            return (
                io.BytesIO(self.files[path])
                if "b" in mode
                else io.StringIO(self.files[path].decode())
            )
        self._need(path.rpartition("/")[0] in self.directories)
        self.operate()
        self.files[path] = self.files.get(path, b"") if "a" in mode else b""
        return _Writer(self, path)

    def _free(self) -> int:
        return self.capacity - sum(map(len, self.files.values()))

    def _need(self, condition: bool, code: int = errno.ENOENT) -> None:
        if not condition:
            raise OSError(code, errno.errorcode[code])

    def _stat(self, path: str) -> tuple:
        path = path.strip("/")
        self._need(path in self.files or path in self.directories)
        kind, size = _FILE if path in self.files else _DIRECTORY, len(self.files.get(path, b""))
        return (kind, 0, 0, 0, 0, 0, size, 0, 0, 0)

    def _listdir(self, path: str = "") -> list[str]:
        path = path.strip("/")
        self._need(path in self.directories)
        parts = [name.rpartition("/") for name in (*self.files, *self.directories) if name]
        return sorted(name for parent, _, name in parts if parent == path)

    def _mkdir(self, path: str) -> None:
        self._need(path not in self.directories, errno.EEXIST)
        self._need(path.rpartition("/")[0] in self.directories)
        self.operate()
        self.directories.add(path)

    def _rmdir(self, path: str) -> None:
        self._need(not self._listdir(path), errno.ENOTEMPTY)
        self.operate()
        self.directories.remove(path)

    def _remove(self, path: str) -> None:
        self._need(path in self.files)
        self.operate()
        del self.files[path]

    def _rename(self, old: str, new: str) -> None:
        self._stat(old)
        self._need(new.rpartition("/")[0] in self.directories)
        self._need(new not in self.directories, errno.ENOTEMPTY)
        self.operate()

        def moved(name: str) -> str:
            return new + name[len(old) :] if name == old or name.startswith(old + "/") else name

        self.files.pop(new, None)
        self.files = {moved(name): data for name, data in self.files.items()}
        self.directories = {moved(name) for name in self.directories}
