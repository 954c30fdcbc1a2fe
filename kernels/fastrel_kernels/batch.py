"""Scoring many selections at once.

Short selections on plain regions are scored a block of rows at a time, with one row to a vector
lane, so that neither sorting nor the pass has a branch that depends on the data.
"""

from typing import NamedTuple

import numpy as np

from ._jit import Floats, Ints, Records, allocating, inlined, kernel
from ._simd import bit_count, lowest_bit, nonzero_bits
from .model import Model
from .scoring import Workspace, score

#: Rows in a block.
BLOCK = 64
#: The most slots that a row in a block may take. The work a row grows with their square.
WIDEST = 32
#: The fewest rows for which a block pays.
FEWEST = 16

_SLOT, _END, _REGION_END = range(3)
_HOURS, _LOAD, _RELIEF, _REGION_HOURS, _REGION_LOAD = range(5)


class Block(NamedTuple):
    """Working memory for a block of rows. The last axis is the row."""

    numbers: Ints
    amounts: Floats


@allocating
def block() -> Block:
    return Block(np.zeros((WIDEST, 3, BLOCK), np.int32), np.zeros((WIDEST, 5, BLOCK), np.float64))


@kernel
def _score_block(slots: Records, base: float, work: Block, width: int, out: Floats) -> None:
    numbers, amounts = work.numbers, work.amounts
    for i in range(1, width):
        for j in range(i, 0, -1):
            left, right = numbers[j - 1, _SLOT], numbers[j, _SLOT]
            for r in range(BLOCK):
                left[r], right[r] = min(left[r], right[r]), max(left[r], right[r])
    for i in range(width):
        number, amount = numbers[i], amounts[i]
        for r in range(BLOCK):
            slot = slots[np.uint32(number[_SLOT, r])]
            head = slots[np.uint32(slot["head"])]
            number[_END, r] = slot["end"]
            number[_REGION_END, r] = head["end"]
            amount[_HOURS, r] = slot["hours"]
            amount[_LOAD, r] = slot["load"]
            amount[_RELIEF, r] = slot["relief"]
            amount[_REGION_HOURS, r] = head["hours"]
            amount[_REGION_LOAD, r] = head["load"]
    for r in range(len(out)):
        out[r] = base
    # From the last slot to the first, take what the later ones cut away from this slot and from
    # its region. What is left is then cut from the zone at the region's head.
    for i in range(width - 1, -1, -1):
        number, amount = numbers[i], amounts[i]
        for j in range(i + 1, width):
            later, cut = numbers[j], amounts[j]
            for r in range(BLOCK):
                hours, relief = cut[_HOURS, r], cut[_RELIEF, r]
                below = later[_SLOT, r] < number[_END, r]
                beside = later[_SLOT, r] < number[_REGION_END, r]
                amount[_HOURS, r] -= hours if below else 0.0
                amount[_LOAD, r] -= relief if below else 0.0
                amount[_RELIEF, r] -= relief if below else 0.0
                amount[_REGION_HOURS, r] -= hours if beside else 0.0
                amount[_REGION_LOAD, r] -= relief if beside else 0.0
        for r in range(len(out)):
            slope = amount[_LOAD, r] + amount[_RELIEF, r] - amount[_REGION_LOAD, r]
            out[r] += slope * amount[_HOURS, r] - amount[_REGION_HOURS, r] * amount[_RELIEF, r]
    for r in range(len(out)):
        out[r] = max(out[r], 0.0)


@kernel
def score_short_rows(model: Model, work: Block, rows: Ints, out: Floats) -> None:
    """Score int64 (rows, p) on a model without tangles, if p slots a position fit in WIDEST.

    Raises IndexError if an index is out of range.
    """
    slot_of = model.slot_of
    positions, takes = np.uint64(slot_of.shape[0]), slot_of.shape[1]
    for start in range(0, len(rows), BLOCK):
        part = rows[start : start + BLOCK]
        for i in range(rows.shape[1]):
            for k in range(takes):
                column = work.numbers[i * takes + k, _SLOT]
                for r in range(len(part)):
                    position = np.uint64(part[r, i])
                    if position >= positions:
                        raise IndexError("a position index is out of range")
                    column[r] = slot_of[position, k]
        width = rows.shape[1] * takes
        _score_block(model.slots, model.base, work, width, out[start : start + BLOCK])


@kernel
def score_rows(model: Model, work: Workspace, rows: Ints, out: Floats) -> None:
    """Score int64 (rows, p) on any model, one row at a time."""
    for r in range(len(rows)):
        out[r] = score(model, work, rows[r])


@inlined
def _list_flags(flags: Ints, start: int, length: int, found: Ints) -> int:
    """List the set bytes in part of a flat array. `found` needs room for 4 more than `length`."""
    count = 0
    for offset in range(0, length, 64):
        if start + offset + 64 <= len(flags):
            bits = nonzero_bits(flags, start + offset)
            if length - offset < 64:
                bits &= (np.uint64(1) << np.uint64(length - offset)) - np.uint64(1)
        else:
            bits = np.uint64(0)
            for i in range(min(64, length - offset)):
                bits |= np.uint64(flags[start + offset + i] != 0) << np.uint64(i)
        at = np.uint64(count)
        count += bit_count(bits)
        while True:  # four at a time, so that the number of turns is easy to predict
            for k in range(4):
                found[at + np.uint64(k)] = offset + lowest_bit(bits)
                bits &= bits - np.uint64(1)
            at += np.uint64(4)
            if bits == 0:
                break
    return count


@kernel
def score_flags(
    model: Model, work: Workspace, lanes: Block, flags: Ints, found: Ints, out: Floats
) -> None:
    """Score boolean rows, given as flat uint8 (rows * positions). found: int64 (positions + 4)."""
    slot_of, numbers = model.slot_of, lanes.numbers
    length, takes = slot_of.shape
    most = WIDEST // takes if len(model.tangles) == 0 else -1
    for start in range(0, len(out), BLOCK):
        part = out[start : start + BLOCK]
        width = 0
        long_rows = np.uint64(0)
        for r in range(len(part)):
            count = _list_flags(flags, (start + r) * length, length, found)
            if count > most:
                long_rows |= np.uint64(1) << np.uint64(r)
                continue
            while width < count * takes:
                for lane in range(BLOCK):
                    numbers[width, _SLOT, lane] = 0
                width += 1
            for k in range(takes):
                for i in range(count):
                    numbers[np.uint64(i * takes + k), _SLOT, r] = slot_of[np.uint64(found[i]), k]
        _score_block(model.slots, model.base, lanes, width, part)
        while long_rows:
            r = lowest_bit(long_rows)
            long_rows &= long_rows - np.uint64(1)
            count = _list_flags(flags, (start + r) * length, length, found)
            part[r] = score(model, work, found[:count])
