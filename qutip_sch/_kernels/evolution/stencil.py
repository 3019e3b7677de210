"""Applying K rho + rho K† + sum(L rho L†) to Hermitian matrices, or K to kets.

A *chunk* is eight neighbouring rows or columns, which is one vector of the processor. Within a
chunk of its rows an operator has a few diagonals, its *segments*. So its action from the right is a
few products of whole vectors, and its action from the left is a number times a vector.

A ket is held as its bra, a matrix of one row on which only K† acts, from the right.
"""

from typing import Any, NamedTuple

from ..._base import Integers, Reals
from ..compiler import WIDTH, inlined, load, store, threaded_piece, unsigned

PAIR = 2 * WIDTH  # doubles in a chunk of complex numbers: the real parts, and then the imaginary
_BLOCK = 32  # rows that a thread takes at a time


class Packing(NamedTuple):
    """Where the entries of a state lie, in a packed vector and in the *sheet*.

    A packed vector has, for each row, the chunks from the diagonal to the last that can be reached.
    The sheet has whole matrices, with the imaginary parts one ``plane`` after the real ones.
    """

    is_density: bool
    members: int  # matrices or kets in the state
    height: int  # the rows of each
    length: int  # the doubles of each in a packed vector
    stride: int  # from one row of the sheet to the next
    plane: int
    starts: Integers  # of each row in a packed matrix, and then its end
    mirrored: Integers  # the first column left of the diagonal that is read in each row
    ramp: Reals  # eight zeros and then eight ones, from which masks are loaded


class Stencil(NamedTuple):
    """The operators K and L, by their segments and by the elements in each of their rows."""

    segment_starts: Integers  # at [operator, chunk]
    segment_columns: Integers  # of the element in a segment's first row
    elements: Reals  # a `PAIR` for each segment
    row_starts: Integers  # of a row's terms that act from the left alone, and of its other terms
    term_elements: Integers  # where the element of the left operator is
    term_sources: Integers  # the row of the sheet that it multiplies
    term_operators: Integers  # where the right operator begins in ``segment_starts``
    products: Integers  # for each row of a rho L†: its source, its operator, and its place


@threaded_piece
def combine(
    share: int,
    shares: int,
    packing: Packing,
    vectors: Reals,
    sources: Integers,
    factors: Reals,
    count: int,
    target: int,
    sheet: Reals,
    fills_sheet: bool,
) -> None:
    """Sum ``count`` packed vectors with factors: into the ``target``, unless that is negative."""
    height, plane, zero = packing.height, packing.plane, load(packing.ramp, 0)
    blocks = (height + _BLOCK - 1) // _BLOCK
    for block in range(share, packing.members * blocks, shares):
        member = block // blocks
        first, offset = (block - member * blocks) * _BLOCK, member * packing.length
        for row in range(first, min(first + _BLOCK, height)):
            place = WIDTH + (member * height + row) * packing.stride + (row & -WIDTH)
            start, stop = packing.starts[unsigned(row)], packing.starts[unsigned(row + 1)]
            for at in range(offset + start, offset + stop, PAIR):
                real = imag = zero
                for term in range(count):
                    factor, source = factors[unsigned(term)], sources[unsigned(term)] + at
                    real = real + factor * load(vectors, source)
                    imag = imag + factor * load(vectors, source + WIDTH)
                if target >= 0:
                    store(vectors, target + at, real)
                    store(vectors, target + at + WIDTH, imag)
                if fills_sheet:
                    store(sheet, place, real)
                    store(sheet, place + plane, imag)
                place += WIDTH


@threaded_piece
def mirror(share: int, shares: int, packing: Packing, sheet: Reals) -> None:
    """Fill in the entries below the diagonal that `apply` reads."""
    height, stride, plane = packing.height, packing.stride, packing.plane
    for member in range(packing.members):
        corner = WIDTH + member * height * stride
        for row in range(share * height // shares, (share + 1) * height // shares):
            for column in range(packing.mirrored[unsigned(row)], row):
                below, above = corner + row * stride + column, corner + column * stride + row
                sheet[unsigned(below)] = sheet[unsigned(above)]
                sheet[unsigned(below + plane)] = -sheet[unsigned(above + plane)]


@inlined
def _from_right(
    stencil: Stencil, group: int, sheet: Reals, source: int, plane: int, zero: Any
) -> Any:
    """Return one chunk of a row of the sheet times an operator's adjoint, in its two parts."""
    starts, elements = stencil.segment_starts, stencil.elements
    x = more_x = y = minus_y = zero  # four sums, so that no addition waits for the one before it
    for segment in range(starts[unsigned(group)], starts[unsigned(group + 1)]):
        place = source + stencil.segment_columns[unsigned(segment)]
        p, q = load(sheet, place), load(sheet, place + plane)
        r, s = load(elements, segment * PAIR), load(elements, segment * PAIR + WIDTH)
        x, more_x, y, minus_y = x + p * r, more_x + q * s, y + q * r, minus_y + p * s
    return x + more_x, y - minus_y


@threaded_piece
def multiply(share: int, shares: int, packing: Packing, stencil: Stencil, sheet: Reals) -> None:
    """Write rho L† further down the sheet, for each L that has many diagonals.

    `apply` then lets such an L act from the left alone, for the cost of its diagonals and not of
    their square.
    """
    plane, zero = packing.plane, load(packing.ramp, 0)
    for member in range(packing.members):
        corner = WIDTH + member * packing.height * packing.stride
        for index in range(share, len(stencil.products), shares):
            source, target = (
                corner + stencil.products[index, 0],
                corner + stencil.products[index, 2],
            )
            for chunk in range((packing.height + WIDTH - 1) // WIDTH):
                x, y = _from_right(
                    stencil, stencil.products[index, 1] + chunk, sheet, source, plane, zero
                )
                store(sheet, target + chunk * WIDTH, x)
                store(sheet, target + chunk * WIDTH + plane, y)


@threaded_piece
def apply(
    share: int,
    shares: int,
    packing: Packing,
    stencil: Stencil,
    sheet: Reals,
    vectors: Reals,
    target: int,
    reach: int,
) -> None:
    """Write the rate of change of the state on the sheet into the packed vector at ``target``.

    Only the first ``reach`` doubles of each row are worked out.
    """
    _, _, elements, row_starts, left, sources, right, _ = stencil
    height, plane, zero = packing.height, packing.plane, load(packing.ramp, 0)
    blocks = (height + _BLOCK - 1) // _BLOCK
    for block in range(share, packing.members * blocks, shares):
        member = block // blocks
        first, offset = (block - member * blocks) * _BLOCK, target + member * packing.length
        corner = WIDTH + member * height * packing.stride
        for row in range(first, min(first + _BLOCK, height)):
            one_sided, two_sided = row_starts[unsigned(2 * row)], row_starts[unsigned(2 * row + 1)]
            last, chunk = row_starts[unsigned(2 * row + 2)], row >> 3
            start, stop = packing.starts[unsigned(row)], packing.starts[unsigned(row + 1)]
            for at in range(offset + start, offset + min(stop, start + reach), PAIR):
                # Four sums, so that no addition waits for the one before it.
                real = minus_real = imag = more_imag = zero
                for term in range(one_sided, two_sided):
                    place = corner + sources[unsigned(term)] + chunk * WIDTH
                    x, y = load(sheet, place), load(sheet, place + plane)
                    element = left[unsigned(term)]
                    u, v = elements[unsigned(element)], elements[unsigned(element + WIDTH)]
                    real, minus_real = real + u * x, minus_real + v * y
                    imag, more_imag = imag + u * y, more_imag + v * x
                for term in range(two_sided, last):
                    source, group = corner + sources[unsigned(term)], right[unsigned(term)] + chunk
                    x, y = _from_right(stencil, group, sheet, source, plane, zero)
                    element = left[unsigned(term)]
                    u, v = elements[unsigned(element)], elements[unsigned(element + WIDTH)]
                    real, minus_real = real + u * x, minus_real + v * y
                    imag, more_imag = imag + u * y, more_imag + v * x
                store(vectors, at, real - minus_real)
                store(vectors, at + WIDTH, imag + more_imag)
                chunk += 1
            if packing.is_density and start < stop:  # keep only j >= i, with a real diagonal
                at, lane = offset + start, row & (WIDTH - 1)
                store(vectors, at, load(packing.ramp, WIDTH - lane) * load(vectors, at))
                at += WIDTH
                store(vectors, at, load(packing.ramp, WIDTH - lane - 1) * load(vectors, at))
