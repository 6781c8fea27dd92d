"""Lengths of time as people read them."""


def format_duration(seconds: float) -> str:
    """A length of time as `45 s`, `12 min 05 s` or `2 h 03 min`."""
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return "{} h {:02} min".format(*divmod(minutes, 60))
    return f"{minutes} min {rest:02} s" if minutes else f"{rest} s"


def format_clock(seconds: float) -> str:
    """The time since a run began as `1:02:03`, in whole seconds."""
    return format_moment(int(seconds), 0)


def format_moment(seconds: float, decimals: int = 1) -> str:
    """When something happened in a run, as `1:02:03.4`."""
    whole, fraction = divmod(round(abs(seconds) * 10**decimals), 10**decimals)
    minutes, rest = divmod(whole, 60)
    sign = "-" if seconds < 0 else ""
    text = f"{sign}{minutes // 60}:{minutes % 60:02}:{rest:02}"
    return f"{text}.{fraction:0{decimals}}" if decimals else text
