"""Exception codes, and what a master raises."""

from micropython import const

ILLEGAL_FUNCTION = const(1)
ILLEGAL_ADDRESS = const(2)
ILLEGAL_VALUE = const(3)
DEVICE_FAILURE = const(4)
BUSY = const(6)
NO_PATH = const(10)
NO_ANSWER = const(11)


class ModbusError(Exception):
    """A request did not get the reply it asked for."""


class ModbusTimeout(ModbusError):
    """Nothing came back."""


class GarbledReply(ModbusError):
    """Bytes came back, but no reply to this request."""


class DeviceException(ModbusError):
    """The device answered with exception `code`. A slave's callback raises it to do the same."""

    @property
    def code(self) -> int:
        return self.args[0]
