def critical_delays(space, delay, order):
    return None
