import threading

import pytest

from tlals_app.shell.inbox import Inbox


def test_what_an_interrupted_callback_missed_is_taken_in():
    inbox, interruptions, taken = Inbox(), [InterruptedError], []

    def receive():
        if interruptions:
            raise interruptions.pop()
        taken.append("edit")

    with pytest.raises(InterruptedError):
        inbox.callback("editor", receive)()
    inbox.catch_up()
    assert taken == ["edit"]


def test_a_page_waits_for_a_callback_under_way():
    inbox, waiting, taken = Inbox(), ["photo"], []
    begun, decoded = threading.Event(), threading.Event()

    def receive():
        if waiting:
            file = waiting.pop()
            begun.set()
            decoded.wait()
            taken.append(file)

    threading.Thread(target=inbox.callback("upload", receive)).start()
    begun.wait()
    threading.Timer(0.1, decoded.set).start()
    inbox.catch_up()
    assert taken == ["photo"]
