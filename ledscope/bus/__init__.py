"""Decodes edges into I2C and SPI transfers with numpy, and measures the timing of the bus."""
