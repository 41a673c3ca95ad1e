"""A machine's physics, served over real Modbus and serial lines.

It shares no code with the monitor, so that its ground truth is an independent check.
"""
