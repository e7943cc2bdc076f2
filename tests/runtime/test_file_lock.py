import threading

from reachcurve.runtime.file_lock import taking_turns


def waiter(lock_file, patience):
    entered = threading.Event()

    def enter():
        with taking_turns(lock_file, patience):
            entered.set()

    threading.Thread(target=enter).start()
    return entered


def test_the_second_waits_for_the_first(tmp_path):
    with taking_turns(tmp_path / "lock"):
        entered = waiter(tmp_path / "lock", patience=600)
        assert not entered.wait(0.1)
    assert entered.wait(60)


def test_a_holder_that_never_leaves_is_passed(tmp_path):
    with taking_turns(tmp_path / "lock"):
        assert waiter(tmp_path / "lock", patience=0.05).wait(60)


def test_work_goes_ahead_where_no_lock_can_be_made(tmp_path):
    assert waiter(tmp_path / "no such folder" / "lock", patience=600).wait(60)
