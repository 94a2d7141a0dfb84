\ Text.
