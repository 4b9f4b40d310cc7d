"""Write to a Modbus TCP slave and read it back. Put in its address."""

from fieldnode import DeviceException, TcpClient

client = TcpClient("127.0.0.1", 5020)
client.write_register(1, 0, -1.5, type="f32")
print(client.read_holding_registers(1, 0, type="f32"))
try:
    client.read_holding_registers(1, 60000)
except DeviceException as refusal:
    print("exception", refusal.code)
