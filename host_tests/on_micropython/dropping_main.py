"""A main.py that takes the node off its network twice. The emulator's access point cannot."""

from fieldnode.main import start

node = start()
radio = node.vitals.uplink.driver
for drop in (radio.disconnect, lambda: radio.active(False)):
    while not node.vitals.uplink.address:
        node.loop.step(100)
    until_s = node.loop.uptime_s + 15
    while node.loop.uptime_s < until_s:
        node.loop.step(100)
    drop()
    while node.vitals.uplink.address:
        node.loop.step(100)
node.loop.run()
