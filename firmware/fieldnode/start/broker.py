"""Wires the MQTT client."""

from ..mqtt.client import Client
from ..mqtt.inbox import Inbox
from ..mqtt.states import States
from ..mqtt.topics import Topics
from ..system import files
from ..tcp.channel import Channel

if False:
    from ..config.plan import Plan
    from ..points.services import Services


def wire_mqtt(node: "Services", plan: "Plan") -> list:
    """Returns its parts."""
    settings, packed = plan.header["settings"]["mqtt"], plan.header["mqtt"]
    file = files.opened(plan.source)  # for good, as it is read every second
    states = States(node, file, packed)
    topics = Topics(node, file, packed, states)
    channel, inbox = Channel(settings["host"], settings["port"]), Inbox()
    node.vitals.broker_trouble = "not connected yet"
    node.loop.add(Client(node, channel, inbox, topics))
    return [states, topics, channel, inbox]
