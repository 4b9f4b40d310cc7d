"""Any name as a part of a topic. Different names stay different."""


def _escaped(character: str, mark: str) -> str:
    return "".join([f"{mark}{byte:02X}" for byte in character.encode()])


def level_of(name: str) -> str:
    """As it is, but for what MQTT or Home Assistant would read as something else, or refuse."""
    pieces = []
    for each in name:
        code = ord(each)
        is_odd = 0x7F <= code < 0xA0 or 0xFDD0 <= code < 0xFDF0 or code & 0xFFFE == 0xFFFE
        pieces.append(_escaped(each, "%") if is_odd or each in "/+#%$~" else each)
    return "".join(pieces) or "%"


def id_of(name: str) -> str:
    """In the characters that Home Assistant allows. It never has two hyphens in a row."""
    plain = [c < "\x7f" and (c.isalpha() or c.isdigit() or c == "_") for c in name]
    return "".join([c if is_plain else _escaped(c, "-") for c, is_plain in zip(name, plain)])


def node_id(name: str) -> str:
    return "fieldnode_" + id_of(name)
