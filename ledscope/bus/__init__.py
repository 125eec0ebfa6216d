"""Edges to I2C and SPI transfers, vectorised, and the timing of the bus."""
