"""An MQTT 3.1.1 client that shares the loop."""
