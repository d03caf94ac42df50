"""Which of a tab's reruns the server has finished, as its socket tells."""

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

_WHOLE_PAGE = ForwardMsg.FINISHED_SUCCESSFULLY  # neither cut short nor a fragment's


class Reruns:
    def __init__(self, page):
        self.asked = self.finished = self._begun = 0
        page.on("websocket", self._follow)

    def _follow(self, socket):
        socket.on("framesent", self._sent)
        socket.on("framereceived", self._received)
        socket.on("close", self._closed)

    def _sent(self, frame):
        message = BackMsg.FromString(frame)
        # A fragment's poll may never be answered.
        self.asked += message.HasField("rerun_script") and not message.rerun_script.fragment_id

    def _received(self, frame):
        message = ForwardMsg.FromString(frame)
        if message.HasField("new_session"):
            self._begun = self.asked
        elif message.HasField("script_finished") and message.script_finished == _WHOLE_PAGE:
            self.finished = self._begun

    def _closed(self, _):
        self.finished = self._begun = self.asked
