"""Drives the outputs to their safe state, completes a deploy, and picks normal or safe mode.

A deploy copies into deploy.new, and renames that once all is verified: to deploy.ready by cable, to
deploy.offer over the network. The move into place happens here, in steps that can be repeated after
a power cut. It uses nothing from /lib, which is what it replaces.

What an offer replaces waits in deploy.back. If the new release has not removed that by the next
start, it has failed its trial.
"""

import os
import sys

import machine


def _exists(path: str) -> bool:
    try:
        os.stat(path)
    except OSError:
        return False
    return True


def _remove(path: str) -> None:
    if not _exists(path):
        return
    if os.stat(path)[0] & 0x4000:
        for name in os.listdir(path):
            _remove(f"{path}/{name}")
        os.rmdir(path)
    else:
        os.remove(path)


def _install(path: str, keep: bool) -> None:
    """NAME.remove stands for no file of that name."""
    for name in ("lib", "deploy.back") if keep else ("lib",):
        if not _exists(name):
            os.mkdir(name)
    for name in os.listdir(path):
        base = name[:-7] if name.endswith(".remove") else name
        target = "lib/fieldnode" if base == "fieldnode" else base
        copy = "deploy.back/" + base
        if keep and not (_exists(copy) or _exists(copy + ".remove")):
            if _exists(target):
                os.rename(target, copy)
            else:
                open(copy + ".remove", "wb").close()
        if base != name or base == "fieldnode":
            _remove(target)
        if base == name:
            os.rename(f"{path}/{name}", target)
        else:
            os.remove(f"{path}/{name}")
    os.rmdir(path)


def _fail(text: str) -> None:
    try:
        with open("deploy.failed", "ab") as file:
            file.write(text.encode())
    except OSError:
        pass  # the flash is full


def _make_outputs_safe() -> None:
    try:
        from fieldnode.start.boot import make_outputs_safe
    except ImportError:  # the release that is about to be replaced is 0.1
        from fieldnode.system._boot import make_outputs_safe  # type: ignore
    make_outputs_safe()


def _boot() -> None:
    if _exists("deploy.ready"):
        try:
            _make_outputs_safe()
        except Exception:
            pass  # that release may be half gone
        for name in ("deploy.offer", "deploy.back"):
            _remove(name)
        _install("deploy.ready", False)
        machine.reset()
    trial = _exists("deploy.offer")
    if trial:
        try:
            _install("deploy.offer", True)
            machine.WDT(timeout=30_000 if sys.platform == "esp32" else 8388)
        except OSError:
            trial = False
            os.rename("deploy.offer", "deploy.new")
            _remove("deploy.new")
            _fail("the flash is full")
    if _exists("deploy.back") and not trial:
        _fail("")
        _install("deploy.back", False)
    try:
        from fieldnode.start.boot import count_start, make_outputs_safe

        make_outputs_safe()
        count_start()
    except Exception as error:
        if not trial:
            raise
        _fail(repr(error))
        machine.reset()


_boot()
# main.py runs among these same names, which would keep their code in RAM.
for name in ("_boot", "_make_outputs_safe", "_fail", "_install", "_remove", "_exists"):
    del globals()[name]
