"""Division that keeps a large whole number exact, which a board's 7-digit floats would not."""


def divided(number: float, by: float, wants_whole: bool) -> float:
    if by == 1:
        return number
    if not (wants_whole and isinstance(number, int) and isinstance(by, int)):
        return number / by
    below = number // by
    excess = 2 * abs(number - below * by) - abs(by)
    return below + (excess > 0 or (excess == 0 and below & 1))  # a half goes to even, as in round()
