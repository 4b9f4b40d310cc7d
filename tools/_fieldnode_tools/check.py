"""`fieldnode check`."""

import argparse

from . import configs


def check(args: argparse.Namespace) -> None:
    settings = configs.load(args.config).settings
    count = len(settings["points"])
    print(f"{args.config}: ok, {count} point{'' if count == 1 else 's'}")
