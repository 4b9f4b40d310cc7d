"""The `fieldnode` command's arguments. Each command's module is imported when it runs."""

import argparse
import importlib
import os
import signal
import sys
from collections.abc import Callable
from pathlib import Path

from fieldnode import __version__
from fieldnode._rules.schema import BOARDS

from .errors import Failure


def whole(low: int, high: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not (text.isascii() and text.isdigit() and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(f'"{text}" is not a whole number from {low} to {high}')
        return int(text)

    return convert


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fieldnode", description="Set up and test Modbus field nodes."
    )
    parser.add_argument("--version", action="version", version=f"fieldnode {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, module: str, help: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=help, description=help)
        sub.set_defaults(module=module, function=f"{name}_" if name in ("import", "map") else name)
        return sub

    sub = command("run", "run", "run the firmware on this computer, on 127.0.0.1")
    source = sub.add_mutually_exclusive_group()
    source.add_argument("config", nargs="?", type=Path, metavar="CONFIG")
    source.add_argument("--profile", metavar="NAME", help="a shipped config (default: demo)")
    sub.add_argument(
        "--port", type=whole(0, 65535), metavar="N", help="for Modbus TCP; 0 picks one"
    )
    sub.add_argument("--serial", metavar="DEVICE", help="an adapter or pty, not the simulated bus")
    sub.add_argument("--state", type=Path, metavar="DIR", help="stands for the board's flash")
    sub.add_argument("--runtime", choices=("micropython", "cpython"))

    sub = command("check", "check", "check a config and list every fault")
    sub.add_argument("config", type=Path, metavar="CONFIG")
    sub.add_argument("--board", choices=BOARDS, help="check its pins against this board")

    sub = command("init", "init", "write a config to start from")
    sub.add_argument("--profile", metavar="NAME", default="gateway", help="default: gateway")
    sub.add_argument("--board", choices=BOARDS, default="pico-w", help="default: pico-w")
    sub.add_argument("--out", type=Path, metavar="FILE", default=Path("config.json"))

    sub = command("build", "deploy.build", "compile all that goes onto a board into a folder")
    sub.add_argument("config", nargs="?", type=Path, metavar="CONFIG")
    sub.add_argument("--board", choices=BOARDS, required=True)
    sub.add_argument("--out", type=Path, metavar="DIR", required=True)

    sub = command("deploy", "deploy.deploy", "put firmware, config and app.py onto a board")
    sub.add_argument("config", type=Path, metavar="CONFIG")
    sub.add_argument("--device", metavar="PORT", help="default: the one board that is plugged in")
    sub.add_argument("--remove-app", action="store_true", help="take app.py off the board")
    sub.add_argument("--wait", type=whole(0, 3600), default=60, metavar="S", help="for its address")

    sub = command("emulate", "emulator.emulate", "deploy to an emulated Pico W and serve its ports")
    sub.add_argument("config", type=Path, metavar="CONFIG")
    sub.add_argument("--uf2", type=Path, metavar="FILE", required=True, help="a stock Pico W image")
    sub.add_argument("--port", type=whole(0, 65535), metavar="N", default=5020)
    return parser


def main(argv: list[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    # As Ctrl-C does, so that whatever was started is ended on the way out.
    for number in (signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):
        signal.signal(number, signal.default_int_handler)
    try:
        getattr(importlib.import_module(f".{args.module}", __package__), args.function)(args)
        sys.stdout.flush()
    except Failure as failure:
        print(failure, file=sys.stderr)
        return failure.exit_code
    except KeyboardInterrupt:
        return 0 if args.function in ("run", "watch", "emulate") else 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        print(f"{error.filename or 'fieldnode'}: {error.strerror or error}.", file=sys.stderr)
        return 1
    return 0
