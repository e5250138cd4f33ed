import sys
from concurrent.futures import ThreadPoolExecutor

import sympy as sp

from srgm_symbolic.symbolic.budget import within_budget

x, a = sp.symbols("x a")


def endless():
    power = 1
    while True:
        power += 1
        sp.expand((x + a + power) ** 3)


def test_work_within_the_budget_gives_its_result():
    assert within_budget(lambda: sp.integrate(2 * x, x), 10**6) == x**2


def test_endless_work_is_stopped_in_any_thread_and_leaves_no_trace():
    before = sys.gettrace()
    assert within_budget(endless, 20_000) is None
    assert sys.gettrace() is before
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(within_budget, endless, 20_000).result() is None
