"""/api/config. The file is served and stored as it was written, but for its passwords."""

import gc
import json

from .. import config
from .._loop import Task
from ..system import _board, _boot, _files
from ._http import JSON
from ._request import HttpError

if False:
    from typing import Any

# What stands in a download for each section's password, and in an upload for "as it is".
_KEPT = {"network": b'"(network password kept)"', "web": b'"(web password kept)"'}


def _password_spans(data: bytes) -> list[tuple[int, int]]:
    """Where the string after each "password" key begins and ends."""
    spans = []
    at = data.find(b'"password"')
    while at >= 0:
        start = end = data.find(b'"', at + 10)
        if start > 0 and data[at + 10 : start].strip() == b":":
            end += 1
            while end < len(data) and data[end] != 0x22:
                end += 2 if data[end] == 0x5C else 1
            spans.append((start, end + 1))
        at = data.find(b'"password"', max(at + 10, spans[-1][1] if spans else 0))
    return spans


class Settings(Task):
    def __init__(self, node: "Any") -> None:
        self._node = node
        self._passwords = {key: (node._config[key] or {}).get("password", "") for key in _KEPT}
        # A broken config is not served: there is no telling where its passwords are.
        broken = node._safe_cause and not _boot.crash_loop
        self._path = _boot.GOOD_CONFIG if broken else _boot.CONFIG
        self._masks = self._find_masks()  # now, as a request has no time to search the file
        self._saved = False
        node._loop.add(self)

    def tick(self, now: int) -> int:
        if self._saved:
            self._node._stop()
            _boot.restart()
        return 86_400_000

    def download(self, client: "Any") -> "Any":
        if self._saved:
            raise HttpError(503, "The node is restarting.")
        if self._masks is None:
            raise HttpError(409, "There is no config that can be shown. Upload one.")
        with open(self._path, "rb") as file:
            for start, literal, _ in self._masks:
                file.seek(start)
                if file.read(len(literal)) != literal:
                    raise HttpError(409, "config.json was changed behind the node. Restart it.")
            file.seek(0)
            yield JSON
            at = 0
            for start, literal, mask in self._masks + [(1 << 29, b"", b"")]:
                while piece := file.read(min(start - at, 512)):
                    at += len(piece)
                    yield piece
                at += len(file.read(len(literal)))
                yield mask

    def upload(self, client: "Any") -> "Any":
        node = self._node
        if self._saved:
            raise HttpError(503, "The node is restarting.")
        node._loop.settle()
        try:
            data, client.request.body = self._unmasked(bytes(client.request.body)), b""
            gc.collect()
            network = config.validate(config.parse(data), _board.NAME)["network"]
            on_trial = bool(network) and network != node._config["network"]
            if on_trial and not _files.exists(_boot.ROLLBACK_CONFIG):
                _files.replace(_boot.ROLLBACK_CONFIG, self._fallback())
            _files.replace(_boot.CONFIG, data)
            if not network:
                _files.remove(_boot.ROLLBACK_CONFIG)
        except config.ConfigError as error:
            raise HttpError(422, "The config has faults. Nothing was changed.", error.faults[:20])
        except MemoryError:
            raise HttpError(
                413, "Too large to check beside the running node. Use fieldnode deploy."
            )
        except OSError:
            raise HttpError(507, "The flash is full. Nothing was changed.")
        self._saved = True
        node._loop.wake(self, 1000)  # time for the answer to leave
        yield JSON
        yield json.dumps({"restarting": True, "network_on_trial": on_trial})

    def _fallback(self) -> bytes:
        """The config to return to. With none, one that opens the access point again."""
        bare = {"format": 1, "web": self._node._config["web"]}
        return _files.read(self._path) or json.dumps(bare).encode()

    def _find_masks(self) -> list | None:
        """(position, password as written, what replaces it). None unless all were found."""
        try:
            data = _files.read(self._path) or b""
            masks = []
            for start, end in _password_spans(data):
                text = json.loads(data[start:end])
                if text:
                    # The section that has this password; if both do, the one it stands in.
                    ranks = [
                        (
                            self._passwords[key] == text,
                            data.rfind(json.dumps(key).encode(), 0, start),
                            key,
                        )
                        for key in _KEPT
                    ]
                    masks.append((start, data[start:end], _KEPT[max(ranks)[2]]))
        except (ValueError, MemoryError):
            return None
        found = [mask[2] for mask in masks]
        return (
            masks
            if data and all([_KEPT[key] in found for key in _KEPT if self._passwords[key]])
            else None
        )

    def _unmasked(self, data: bytes) -> bytes:
        for start, end in reversed(_password_spans(data)):
            for key in _KEPT:
                if data[start:end] == _KEPT[key]:
                    data = data[:start] + json.dumps(self._passwords[key]).encode() + data[end:]
        return data
