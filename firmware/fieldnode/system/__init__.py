"""Board differences, network, watchdog, flash and log."""
