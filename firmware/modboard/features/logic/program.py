"""Runs a checked expression. It has no loop and no call, and jumps only forwards.

Each step is an operation, plus 32 times its argument. The top of the stack is in `top` and `under`,
a fraction's two halves. Small numbers allocate nothing.
"""

from modbus.core.platform import const

from .numbers import Number, nearest

if False:  # for the type checker
    from collections.abc import Sequence

# The parser knows the operations by these words, which are in the order of the numbers below.
OPERATIONS = (
    "value own good and or if skip not negate abs compare min max + - * / // % round & | ^ << >>"
)
_VALUE = const(0)  # these three take an operand's index
_OWN = const(1)
_GOOD = const(2)
_AND = const(3)  # these four take how many steps to skip
_OR = const(4)
_IF = const(5)
_SKIP = const(6)
_NOT = const(7)
_NEGATE = const(8)
_ABS = const(9)
_COMPARE = const(10)  # 1 for less, 2 equal, 4 greater; plus 8 times the rest of a chain's steps
_MIN = const(11)
_MAX = const(12)
_ADD = const(13)
_SUBTRACT = const(14)
_MULTIPLY = const(15)
_DIVIDE = const(16)
_FLOOR_DIVIDE = const(17)
_MODULO = const(18)
_ROUND = const(19)
_BIT_AND = const(20)
_BIT_OR = const(21)
_BIT_XOR = const(22)
_SHIFT_LEFT = const(23)

_SMALL = const(0x3FFFFFFF)
_LARGEST_BITS = const(128)  # the range of a float32
_FINEST = 1 << 224  # a denominator beyond this loses its lowest bits
_stack = [0] * 200  # 200 characters name at most 100 numbers


class Program(Number):
    """It is its own latest result, which is to be used at once: several steps may share it."""

    def __init__(self, steps: "Sequence[int]", operands: "Sequence[Number]") -> None:
        super().__init__()
        self._steps = steps
        self.operands = operands

    def evaluate(self) -> bool:
        """False if the result is lost. One function, since a call costs as much as a step."""
        steps, stack = self._steps, _stack
        at = depth = top = 0
        under, end = 1, len(steps)
        while at < end:
            step = steps[at]
            operation = step & 31
            at += 1
            if operation <= _GOOD:
                stack[depth], stack[depth + 1] = top, under
                depth += 2
                operand = self.operands[step >> 5]
                if operation == _GOOD:
                    top, under = 1 if operand.good else 0, 1
                elif operand.good or operation == _OWN:
                    top, under = operand.numerator, operand.denominator
                else:
                    return False
            elif operation <= _SKIP:
                if operation == _SKIP or (top != 0) == (operation == _OR):
                    at += step >> 5
                    if operation != _IF:
                        continue
                depth -= 2
                top, under = stack[depth], stack[depth + 1]
            elif operation == _NOT:
                top, under = 0 if top else 1, 1
            elif operation <= _ABS:
                if operation == _NEGATE or top < 0:
                    top = -top
            else:
                depth -= 2
                left, left_under = stack[depth], stack[depth + 1]
                if operation <= _MAX:
                    first, second = left * under, top * left_under
                    if operation != _COMPARE:
                        if (first < second) == (operation == _MIN):
                            top, under = left, left_under
                    elif not step & (32 if first < second else 64 if first == second else 128):
                        top, under = 0, 1
                        at += step >> 8
                    elif step < 256:  # within a chain, the right side stays for the next link
                        top = under = 1
                    continue
                if operation <= _SUBTRACT:
                    if operation == _SUBTRACT:
                        top = -top
                    if under % left_under == 0:
                        top += left * (under // left_under)
                    elif left_under % under == 0:
                        top, under = left + top * (left_under // under), left_under
                    else:
                        top, under = left * under + top * left_under, under * left_under
                elif operation == _MULTIPLY:
                    top, under = left * top, left_under * under
                elif operation <= _MODULO:
                    if not top:
                        return False
                    left, top = left * under, top * left_under
                    if operation == _FLOOR_DIVIDE:
                        top, under = left // top, 1
                    elif operation == _MODULO:
                        top, under = left % top, left_under * under
                    else:
                        top, under = (left, top) if top > 0 else (-left, -top)
                elif operation == _ROUND:
                    if not -40 <= top <= 40:
                        return False
                    tens, under = (1, 10**top) if top >= 0 else (10**-top, 1)
                    top = nearest(left * under, left_under * tens) * tens
                    if left_under == 1:  # a whole number stays one
                        top, under = top // under, 1
                # The parser lets only whole numbers reach the rest.
                elif operation == _BIT_AND:
                    top &= left
                elif operation == _BIT_OR:
                    top |= left
                elif operation == _BIT_XOR:
                    top ^= left
                elif top < 0:
                    return False
                else:
                    top = min(top, 256)  # any more gives the same
                    top = left << top if operation == _SHIFT_LEFT else left >> top
                if top > _SMALL or top < -_SMALL or under > _SMALL:
                    if abs(top) >> _LARGEST_BITS >= under:
                        return False
                    while under > _FINEST:
                        top, under = top >> 32, under >> 32
        self.numerator, self.denominator = top, under
        return True
