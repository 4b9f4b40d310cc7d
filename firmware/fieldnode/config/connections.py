"""How many connections a board can hold."""

from micropython import const

_MOST_HOSTS = const(250)  # a polled point names its bus in one byte


def browsers(board: str) -> int:
    """How many requests to the web page are served at once."""
    return 4 if board == "host" else 1


def connection_limit(settings: dict, hosts: int, board: str) -> tuple[int, str]:
    """The most masters that the board can hold with one socket kept free, and why."""
    if board == "host":
        return (8, "8 is the most") if hosts <= _MOST_HOSTS else (0, "250 hosts are the most")
    uses = [(1, "kept free for newcomers")]
    web, tcp = 1 if settings["web"] else 0, settings["tcp"]
    if board.startswith("pico"):
        total, kind = 5, "TCP connections"
    else:
        total, kind = 10, "sockets"
        further = web + tcp["udp"] + bool(tcp["rtu_port"]) + bool(settings["update"])
        uses.append((1 + further, "for listening"))
    uses.append((web * browsers(board), "for the web page"))
    uses.append((hosts, "for polled hosts"))
    uses.append((int(bool(settings["mqtt"])), "for MQTT"))
    spent = ", ".join([f"{count} {use}" for count, use in uses if count])
    limit = min(total - sum([count for count, _ in uses]), 8)
    return limit, f"the {board} has {total} {kind}: {spent}"
