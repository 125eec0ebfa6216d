"""The times measured on each transfer, in the order of `Transfer.timing`."""

CLOCK = {
    "period": "clock period",
    "low": "clock low time",
    "high": "clock high time",
}

MEASURES = {
    "i2c": {
        **CLOCK,
        "data_setup": "data setup time",
        "start_hold": "START hold time",
        "start_setup": "repeated START setup time",
        "stop_setup": "STOP setup time",
        "bus_free": "bus free time",
    },
    "spi": {
        **CLOCK,
        "select_setup": "chip select setup time",
        "select_hold": "chip select hold time",
        "deselect": "chip select idle time",
    },
}
