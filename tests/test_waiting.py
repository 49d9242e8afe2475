from concurrent.futures import Future
from threading import Timer

from pathcost.waiting import wait_for


def test_waits_for_the_first_or_for_all():
    quick, slow = Future(), Future()
    quick.set_exception(ValueError())
    assert wait_for([quick, slow], first=True) == {quick}
    Timer(0.3, slow.set_result, [1]).start()
    assert wait_for([quick, slow]) == {quick, slow}


def test_nothing_to_wait_for():
    assert wait_for([]) == wait_for([], first=True) == set()
