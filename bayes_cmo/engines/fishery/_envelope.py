"""Cholesky factors of a matrix whose row i is zero before the column `first[i]`.

A year's state is tied only to its neighbours and to a few parameters, which come last. So each of
these takes time in proportion to the years. Only the lower envelope is ever read or written.
"""

import math

from bayes_cmo._runtime.compile import borrowing
from bayes_cmo._runtime.types import Array


@borrowing
def factorise(matrix: Array, first: Array) -> float:
    """Replace a matrix by its factor L, with 1/L on the diagonal, and give log det L."""
    log_determinant, product = 0.0, 1.0
    for i in range(len(first)):
        for j in range(first[i], i + 1):
            total = matrix[i, j]
            for k in range(max(first[i], first[j]), j):
                total -= matrix[i, k] * matrix[j, k]
            if j < i:
                matrix[i, j] = total * matrix[j, j]
            else:
                matrix[i, i] = 1 / math.sqrt(max(total, 1e-10))
        product *= matrix[i, i]
        if i % 16 == 15:
            log_determinant, product = log_determinant - math.log(product), 1.0
    return log_determinant - math.log(product)


@borrowing
def solve_lower(factor: Array, first: Array, x: Array) -> None:
    """x becomes L^-1 x."""
    for i in range(len(first)):
        total = x[i]
        for k in range(first[i], i):
            total -= factor[i, k] * x[k]
        x[i] = total * factor[i, i]


@borrowing
def solve_upper(factor: Array, first: Array, x: Array) -> None:
    """x becomes L'^-1 x."""
    for i in range(len(first) - 1, -1, -1):
        x[i] = value = x[i] * factor[i, i]
        for k in range(first[i], i):
            x[k] -= factor[i, k] * value


@borrowing
def times_upper(factor: Array, first: Array, x: Array) -> None:
    """x becomes L' x."""
    for i in range(len(first)):
        for k in range(first[i], i):
            x[k] += factor[i, k] * x[i]
        x[i] /= factor[i, i]


@borrowing
def rows_below(first: Array, rows: Array, counts: Array) -> None:
    """For each column, the later `rows` whose envelope has it. `counts`, at first zero, of them."""
    for i in range(len(first)):
        for j in range(first[i], i):
            rows[j, counts[j]] = i
            counts[j] += 1


@borrowing
def invert(factor: Array, below: Array, counts: Array, inverse: Array) -> None:
    """The envelope of the matrix's inverse, by the recursion of Takahashi et al. (1973)."""
    for j in range(len(counts) - 1, -1, -1):
        diagonal = factor[j, j]
        for a in range(counts[j]):
            i, total = below[j, a], 0.0
            for c in range(counts[j]):
                k = below[j, c]
                total += factor[k, j] * inverse[max(i, k), min(i, k)]
            inverse[i, j] = -total * factor[j, j]
            diagonal -= factor[i, j] * inverse[i, j]
        inverse[j, j] = diagonal * factor[j, j]
