"""The rules of `allee.lattice.rules`, tuned. Nothing here checks its arguments.

A population is three arrays, 13 bytes a site in all:

``sites``
    One byte of flags a site, row after row, so that a large lattice still fits in the cache.
``animals``
    One integer for each living individual. Every loop runs over these and none over the sites,
    so a step costs in proportion to the population.
``pairs``
    The male of each pair at the last census.

Everything compiled stays in this file, because Numba's cache misses changes to any other.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import int64, njit, uint64, void
from numba.core import cgutils
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic
from numpy.typing import NDArray

from allee._support.jit import kernel

Sites = NDArray[np.uint8]
Animals = NDArray[np.int32]
Counts = NDArray[np.int64]
Record = Any  # One element of an array of MODEL (the parameters) or STATE.
Goal = tuple[int, int, int]  # The least males, females and total of an established population.
Word = np.uint64
Stream = Word  # The generator's state. It is passed and returned, to stay in a register.

# The flags of a site. Where a sex is a number, males are 0 and females 1.
MALE, FEMALE, HELD = 1, 2, 4
MATED = 8  # A pair stood here when the step began. It is set only while adults die.
PAIR = MALE | FEMALE
TILE = 8  # Sites in a 64-bit word. `sites` has this much padding, for a word read at its end.
_LOWEST_OF_EACH_BYTE = 0x0101010101010101
# A larger population outgrows the processor's cache, so the loops fetch what they will need a few
# turns ahead. That changes no result, but would slow a smaller run.
_PREFETCH_ABOVE, _LOOKAHEAD = 1_000_000, 24

MODEL = np.dtype(
    [
        ("side", "i8"),
        ("sex_ratio", "f8"),
        ("birth_scale", "f8"),  # The `gap_scale` of reproduction.
        ("offspring_reach", "i8"),  # 0 for the four nearest sites.
        ("death_scale", "f8"),  # The `gap_scale` of the highest mortality...
        ("death_share", "f8", 2),  # ...each sex's mortality as a share of that...
        ("mated_death_share", "f8", 2),  # ...and the same for those in pairs.
        ("mating_kills", "i8"),  # Whether the two differ.
        ("faithful", "i8"),
        ("reach", "i8", 2),
        ("active", "i8", 2),
        ("hold", "i8", 2),  # HELD, or 0 for a sex whose moves hold no pair.
    ]
)
STATE = np.dtype(
    [
        ("stream", "u8"),
        ("order_stream", "u8"),
        ("step", "i8"),  # Steps completed.
        ("size", "i8"),
        ("females", "i8"),
        ("waiting", "i8"),  # Those yet to search, if a step is under way.
        ("birth_gap", "i8"),  # Pairs to pass over before the next birth.
        ("death_gap", "i8"),  # Adults to pass over before the next that may die.
    ]
)
RUNNING, EXTINCT, ESTABLISHED, UNDECIDED = range(4)

# Helpers are inlined in their callers. They allocate nothing, so they need no reference counting,
# which would otherwise cost an atomic operation for each array in each call.
_inline: Any = njit(  # type: ignore[call-overload]
    forceinline=True, error_model="numpy", _nrt=False, no_cpython_wrapper=True
)
_instruction: Any = intrinsic  # A type checker would count the first argument, which Numba fills.


# Four machine instructions for which Numba has no name.


@_instruction
def _high_product(_: Any, a: Any, b: Any) -> Any:
    """The upper half of the 128-bit product of two words."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(builder.zext(args[0], wide), builder.zext(args[1], wide))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return int64(uint64, uint64), emit


@_instruction
def _count_bits(_: Any, word: Any) -> Any:
    return int64(uint64), lambda context, builder, signature, args: builder.ctpop(args[0])


@_instruction
def _load_word(_: Any, array: Any, start: Any) -> Any:
    """Eight bytes from any position, the first lowest (Numba's platforms are little-endian)."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        view, first = context.make_array(array)(context, builder, args[0]), args[1]
        if context.enable_boundscheck:
            for index in (first, builder.add(first, first.type(TILE - 1))):
                cgutils.do_boundscheck(context, builder, index, view.nitems)
        address = builder.bitcast(builder.gep(view.data, [first]), ir.IntType(64).as_pointer())
        return builder.load(address, align=1)

    return int64(array, int64), emit


@_instruction
def _prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start bringing an element into the cache. An index out of range does no harm."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        data, flag = context.make_array(array)(context, builder, args[0]).data, ir.IntType(32)
        address = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, flag(0), flag(3), flag(1)])  # To read, and keep, as data.

    return void(array, index), emit


# Choices without a branch, for outcomes that no processor can predict. A mask is all ones (-1)
# or all zeros, and comes from copying a sign bit across the word. Left to itself, the compiler may
# turn a comparison back into a branch.


@_inline
def _mask_if_zero(n: int) -> int:
    """All ones if n, which is not negative, is 0."""
    return (n - 1) >> 63


@_inline
def _select(mask: int, chosen: int, otherwise: int) -> int:
    """``chosen if mask else otherwise``."""
    return otherwise ^ ((otherwise ^ chosen) & mask)


# Random numbers.

_INCREMENT = np.uint64(0x9E3779B97F4A7C15)  # Each draw adds this to the stream.


@_inline
def _random(stream: Stream) -> tuple[Stream, Word]:
    """Return the stream and 64 random bits, by SplitMix64 (Steele, Lea & Flood 2014)."""
    stream += _INCREMENT
    bits = (stream ^ (stream >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> uint64(27))) * uint64(0x94D049BB133111EB)
    return stream, bits ^ (bits >> uint64(31))


@_inline
def _below(n: int, bits: Word) -> tuple[int, Word]:
    """Return one of 0, ..., n - 1 and the bits left over.

    Read as a fraction and multiplied by n, the bits give a whole part and a fresh fraction. So
    one word serves several draws, with no division. No outcome's probability is out by more
    than 2**-64.
    """
    return _high_product(bits, uint64(n)), bits * uint64(n)


@_inline
def _fraction(bits: Word) -> float:
    """A number strictly between 0 and 1."""
    return (int64(bits >> uint64(12)) + 0.5) * 2.0**-52


def gap_scale(probability: float) -> float:
    """The factor that turns the logarithm of a uniform number into a geometric one."""
    if probability in (0, 1):
        return 0.0 if probability else -math.inf
    return 1 / math.log1p(-probability)


@_inline
def _gap(scale: float, stream: Stream) -> tuple[Stream, int]:
    """Draw the failures before the next success: one draw for each event, not for each trial."""
    stream, bits = _random(stream)
    return stream, int(min(math.log(_fraction(bits)) * scale, 2.0**62))


# Places.


@_inline
def _pack(sex: int, x: int, y: int) -> int:
    """An individual in 32 bits. Keeping x and y apart saves a division in each move."""
    return (x << 16) | (y << 1) | sex


@_inline
def _unpack(animal: int) -> tuple[int, int, int]:
    return animal & 1, animal >> 16, (animal & 0xFFFF) >> 1


@_inline
def _flag(sex: int) -> int:
    """MALE or FEMALE."""
    return 1 << sex


@_inline
def _has(flags: int, sex: int) -> int:
    """1 if this sex is among a site's flags, and otherwise 0."""
    return (flags >> sex) & 1


@_inline
def _site(x: int, y: int, side: int) -> Word:
    """An index into `sites`: unsigned, or Numba would test it for a negative value."""
    return uint64(x * side + y)


@_inline
def _wrap(x: int, side: int) -> int:
    """x % side with no division, for x at most a side out of range.

    Unsigned, a negative number is huge, so the least of the three candidates is the one in range.
    """
    return int(int64(min(uint64(x - side), uint64(x), uint64(x + side))))


@_inline
def _off_lattice(x: int, y: int, side: int) -> bool:
    """One comparison for all four edges, since a negative number is huge when unsigned."""
    return bool(max(uint64(x), uint64(y)) >= uint64(side))


@_inline
def _add(
    sites: Sites, animals: Animals, state: Record, sex: int, x: int, y: int, side: int
) -> bool:
    """Add an individual unless its sex holds the site, and say whether it was added."""
    if _has(sites[_site(x, y, side)], sex):
        return False
    sites[_site(x, y, side)] |= _flag(sex)
    animals[state.size] = _pack(sex, x, y)
    state.size += 1
    state.females += sex
    return True


# The rules.


@_inline
def _offspring_move(reach: int, bits: Word) -> tuple[int, int, Word]:
    """Return the rows and columns from the parents to their offspring, and the bits left over."""
    if reach == 0:
        forward, bits = _below(2, bits)
        along_x, bits = _below(2, bits)
        sign = 2 * forward - 1
        return sign * along_x, sign * (1 - along_x), bits
    width = 2 * reach + 1
    drawn, bits = _below(width * width - 1, bits)
    if drawn >= width * width // 2:  # Pass over the middle of the square, the parents' own site.
        drawn += 1
    return drawn // width - reach, drawn % width - reach, bits


@_inline
def _breed(
    sites: Sites, animals: Animals, pairs: Animals, count: int, model: Record, state: Record
) -> None:
    """Add the young of the first `count` pairs. Nobody has died yet, so the dying block them."""
    stream, i = state.stream, state.birth_gap
    while i < count:
        _, x, y = _unpack(pairs[i])
        stream, bits = _random(stream)
        dx, dy, bits = _offspring_move(model.offspring_reach, bits)
        x, y = _wrap(x + dx, model.side), _wrap(y + dy, model.side)
        sex = int64(_fraction(bits) >= model.sex_ratio)
        _add(sites, animals, state, sex, x, y, model.side)
        stream, gap = _gap(model.birth_scale, stream)
        i += 1 + gap
    # A geometric gap has no memory, so the rest of it serves the next step. Most steps of a
    # small population then draw nothing here.
    state.stream, state.birth_gap = stream, i - count


@_inline
def _toggle_mated(sites: Sites, pairs: Animals, count: int, side: int) -> None:
    """Mark the pairs' sites, or unmark them. Births and deaths would hide who had been paired."""
    for i in range(count):
        _, x, y = _unpack(pairs[i])
        sites[_site(x, y, side)] ^= MATED


@_inline
def _hold_pairs(sites: Sites, animals: Animals, size: int, side: int) -> None:
    for i in range(size):
        _, x, y = _unpack(animals[i])
        if sites[_site(x, y, side)] == PAIR:
            sites[_site(x, y, side)] |= HELD


@_inline
def _die(sites: Sites, animals: Animals, adults: int, model: Record, state: Record) -> None:
    """Kill adults, last first: whoever fills a gap in the list is newborn or already spared."""
    stream, i = state.stream, adults - 1 - state.death_gap
    while i >= 0:
        sex, x, y = _unpack(animals[i])
        stream, bits = _random(stream)
        mated = model.mating_kills and sites[_site(x, y, model.side)] & MATED
        if _fraction(bits) < (model.mated_death_share[sex] if mated else model.death_share[sex]):
            sites[_site(x, y, model.side)] ^= _flag(sex)
            state.size -= 1
            state.females -= sex
            animals[i] = animals[state.size]
        stream, gap = _gap(model.death_scale, stream)
        i -= 1 + gap
    state.stream, state.death_gap = stream, -1 - i


@_inline
def _lone_mates(sites: Sites, sex: int, x: int, y: int, rows: int, columns: int, side: int) -> Word:
    """Map a tile of up to 8 by 8 sites: bit 8j + i marks a lone mate on (x + i, y + j)."""
    mates = 0
    for i in range(rows):
        # A whole row in one read, a byte to each site. Shifts bring a sex's flag to the lowest bit.
        row = _load_word(sites, (x + i) * side + y)
        other_sex, own_sex = row >> (1 - sex), row >> sex
        mates |= (other_sex & ~own_sex & _LOWEST_OF_EACH_BYTE) << i
    columns_wanted = ~uint64(0) >> uint64(8 * (TILE - columns))  # All ones in the lowest bytes.
    return uint64(mates) & columns_wanted


@_inline
def _nth_mate(mates: Word, n: int, x: int, y: int) -> tuple[int, int]:
    """The site of the nth mate, from 0, in the tile whose corner is (x, y)."""
    for _ in range(n):
        mates &= mates - uint64(1)  # Clears the lowest bit that is set.
    bit = int64(trailing_zeros(mates))  # type: ignore[call-arg]
    return x + bit % TILE, y + bit // TILE


@_inline
def _nine_bits(mates: int) -> int:
    """Close the gaps in the map of a 3 by 3 tile, so that bit 8j + i becomes bit 3j + i."""
    return (mates & 0o007) | ((mates >> 5) & 0o070) | ((mates >> 10) & 0o700)


def _mates_first(mates: int) -> list[tuple[int, int]]:
    """The (column, row) of each site of a 3 by 3 tile, starting with those in the map `mates`."""
    return [divmod(bit, 3) for bit in sorted(range(9), key=lambda bit: not mates & (1 << bit))]


_NTH_MATE_OF_NINE = np.array([_mates_first(mates) for mates in range(2**9)], np.uint8)


@_inline
def _seek_nearest(
    sites: Sites, sex: int, x: int, y: int, u: int, v: int, side: int, bits: Word
) -> tuple[int, int]:
    """`_seek` for a reach of 1 away from the edges, the commonest case, with no branch at all.

    On a crowded lattice no processor can predict whether there is a mate, or how many.
    """
    mates = _nine_bits(int64(_lone_mates(sites, sex, x - 1, y - 1, 3, 3, side)))
    drawn, _ = _below(_count_bits(uint64(mates)), bits)
    column = int64(_NTH_MATE_OF_NINE[uint64(mates), uint64(drawn), 0])
    row = int64(_NTH_MATE_OF_NINE[uint64(mates), uint64(drawn), 1])
    no_mate = _mask_if_zero(mates)
    return _select(no_mate, u, x - 1 + row), _select(no_mate, v, y - 1 + column)


@_inline
def _seek(
    sites: Sites, sex: int, x: int, y: int, u: int, v: int, reach: int, side: int, stream: Stream
) -> tuple[Stream, int, int]:
    """Return a lone mate's site near (x, y), each equally likely, or (u, v) if there is none."""
    width = 2 * reach + 1
    if width <= TILE and reach <= min(x, y) and max(x, y) < side - reach:
        # One tile is enough.
        mates = _lone_mates(sites, sex, x - reach, y - reach, width, width, side)
        if mates:
            stream, bits = _random(stream)
            u, v = _nth_mate(mates, _below(_count_bits(mates), bits)[0], x - reach, y - reach)
        return stream, u, v

    # Otherwise tiles cover the neighbourhood. They stop at the lattice's edges, so none wraps.
    found = 0
    top, rows_left = _wrap(x - reach, side), width
    while rows_left:
        rows = min(TILE, rows_left, side - top)
        left, columns_left = _wrap(y - reach, side), width
        while columns_left:
            columns = min(TILE, columns_left, side - left)
            mates = _lone_mates(sites, sex, top, left, rows, columns, side)
            if mates:
                # Draw among all found so far; a draw outside this tile keeps the earlier choice.
                found += _count_bits(mates)
                stream, bits = _random(stream)
                drawn, _ = _below(found, bits)
                if drawn < _count_bits(mates):
                    u, v = _nth_mate(mates, drawn, top, left)
            left, columns_left = _wrap(left + columns, side), columns_left - columns
        top, rows_left = _wrap(top + rows, side), rows_left - rows
    return stream, u, v


@_inline
def _shuffle(animals: Animals, turns: int, state: Record, prefetch: bool) -> None:
    """Draw the next `turns` to act, and put them at the end of those waiting (Fisher-Yates).

    It has its own random stream, so that a step cut into slices gives the same result.
    """
    stream = state.order_stream
    for waiting in range(state.waiting, state.waiting - turns, -1):
        if prefetch and waiting > _LOOKAHEAD:
            _, later = _random(stream + uint64(_LOOKAHEAD) * _INCREMENT)  # A draw to come.
            _prefetch(animals, _below(waiting - _LOOKAHEAD, later)[0])
        stream, bits = _random(stream)
        drawn, last = uint64(_below(waiting, bits)[0]), uint64(waiting - 1)
        animals[drawn], animals[last] = animals[last], animals[drawn]
    state.order_stream = stream


@_inline
def _held_if_mate(hold: int, there: int) -> int:
    """``hold if there else 0``, where `there` is 0, MALE or FEMALE. Plainer forms are slower."""
    return hold & -there  # -MALE and -FEMALE both have the bit HELD set.


@_inline
def _search(
    sites: Sites,
    animals: Animals,
    turns: int,
    model: Record,
    state: Record,
    seeking: bool,
    prefetch: bool,
) -> None:
    """Let the last `turns` of those waiting act."""
    stream, side = state.stream, model.side
    for i in range(state.waiting - 1, state.waiting - 1 - turns, -1):
        if prefetch:
            _, x, y = _unpack(animals[uint64(max(i - _LOOKAHEAD, 0))])
            for row in range(x - 1, x + 2):
                _prefetch(sites, _site(row, y, side))
        animal = int64(animals[uint64(i)])
        sex, x, y = _unpack(animal)
        here = int64(sites[_site(x, y, side)])

        stream, bits = _random(stream)
        reach = model.reach[sex]
        dx, bits = _below(2 * reach + 1, bits)
        dy, bits = _below(2 * reach + 1, bits)
        u, v = x - reach + dx, y - reach + dy
        # Few moves cross an edge, so this test is cheaper than wrapping them all.
        if _off_lattice(u, v, side):
            u, v = _wrap(u, side), _wrap(v, side)
        if seeking and model.active[sex]:
            if reach == 1 and min(x, y) > 0 and max(x, y) < side - 1:
                u, v = _seek_nearest(sites, sex, x, y, u, v, side, bits)
            elif not (here & HELD):
                stream, u, v = _seek(sites, sex, x, y, u, v, reach, side, stream)
        there = int64(sites[_site(u, v, side)])

        # Whether a move is blocked is a coin toss that no processor can predict. So there is
        # no branch, and a blocked move writes back what it read.
        own = _flag(sex)
        moves = _mask_if_zero((here & HELD) | (there & own))
        holds = _held_if_mate(model.hold[sex], there)
        sites[_site(u, v, side)] = there | ((own | holds) & moves)
        sites[_site(x, y, side)] = here ^ (own & moves)
        animals[uint64(i)] = _select(moves, _pack(sex, u, v), animal)
    state.stream = stream
    state.waiting -= turns


@_inline
def _census(sites: Sites, animals: Animals, pairs: Animals, size: int, side: int) -> int:
    """Release the held pairs, list all pairs, and return their number."""
    count = 0
    for i in range(size):
        animal = animals[uint64(i)]
        sex, x, y = _unpack(animal)
        flags = sites[_site(x, y, side)] & PAIR
        sites[_site(x, y, side)] = flags
        pairs[uint64(count)] = animal  # No branch: all are written, and only a paired male kept.
        count += _has(flags, 1) * (1 - sex)  # A female is here, and this is a male.
    return count


# What Python calls.


@kernel
def restart(
    sites: Sites, animals: Animals, models: Record, states: Record, key: Stream, replicate: int
) -> None:
    """Empty the lattice, and seed the replicate's stream from the key and its number alone."""
    model, state = models[0], states[0]
    for i in range(state.size):
        _, x, y = _unpack(animals[i])
        sites[_site(x, y, model.side)] = 0
    state.step = state.size = state.females = state.waiting = 0
    _, stream = _random(key + uint64(replicate) * _INCREMENT)
    stream, state.order_stream = _random(stream)
    stream, state.birth_gap = _gap(model.birth_scale, stream)
    state.stream, state.death_gap = _gap(model.death_scale, stream)


@kernel
def scatter(
    sites: Sites,
    animals: Animals,
    models: Record,
    states: Record,
    sex: int,
    width: int,
    left: int,
    turns: int,
) -> None:
    """Place the next `turns` of the `left` founders of a sex, at random in a central square.

    Floyd's sampling takes one draw for each, even to fill the square.
    """
    side, state = models[0].side, states[0]
    corner, first = (side - width) // 2, width * width - left
    for last in range(first, first + min(turns, left)):
        state.stream, bits = _random(state.stream)
        for site in (_below(last + 1, bits)[0], last):
            x, y = divmod(site, width)
            if _add(sites, animals, state, sex, corner + x, corner + y, side):
                break


@kernel
def advance(
    sites: Sites,
    animals: Animals,
    pairs: Animals,
    models: Record,
    states: Record,
    counts: Counts,
    goal: Goal,
    until: int,
    turns: int,
) -> int:
    """Run to step `until`, or return RUNNING once `turns` individuals have acted.

    Compiled code ignores Ctrl-C, so the caller takes it in slices. A slice may end within a
    step, and where it ends has no effect on the result.

    If `counts` has columns, each step's males, females and pairs go there. If not, the run ends
    once a sex is gone, or once the males, the females and their total all reach `goal`.
    """
    model, state = models[0], states[0]
    while turns > 0:
        if state.waiting == 0:
            size, females, males = state.size, state.females, state.size - state.females
            paired = _census(sites, animals, pairs, size, model.side)
            if counts.size:
                counts[0, state.step] = males
                counts[1, state.step] = females
                counts[2, state.step] = paired
            elif males == 0 or females == 0:
                return EXTINCT
            elif males >= goal[0] and females >= goal[1] and size >= goal[2]:
                return ESTABLISHED
            if state.step == until:
                return UNDECIDED
            _breed(sites, animals, pairs, paired, model, state)
            at_risk = paired if model.mating_kills else 0
            _toggle_mated(sites, pairs, at_risk, model.side)
            _die(sites, animals, size, model, state)
            _toggle_mated(sites, pairs, at_risk, model.side)
            if model.faithful:
                _hold_pairs(sites, animals, state.size, model.side)
            state.waiting = state.size
        now = min(turns, state.waiting)
        # Constant flags compile to three lean copies of the loops, which fit in registers.
        if state.size > _PREFETCH_ABOVE:
            _shuffle(animals, now, state, prefetch=True)
            _search(sites, animals, now, model, state, seeking=True, prefetch=True)
        else:
            _shuffle(animals, now, state, prefetch=False)
            if model.active[0] or model.active[1]:
                _search(sites, animals, now, model, state, seeking=True, prefetch=False)
            else:
                _search(sites, animals, now, model, state, seeking=False, prefetch=False)
        state.step += int(state.waiting == 0)
        turns -= now + 1
    return RUNNING
