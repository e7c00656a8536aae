"""DS18B20 thermometers, one or several to a pin."""
