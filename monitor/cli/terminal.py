"""Text from users and the network, made safe to print."""


def printable(text: str, stand_in: str = " ") -> str:
    """Without the control characters that would steer a terminal."""
    return "".join(char if char.isprintable() else stand_in for char in text)
