"""What the Repair page is working on, and the upload that is to take its place."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from tlals_app.repair import clip_work
from tlals_app.repair.clip_mending import ClipMending
from tlals_app.repair.mending import Mending
from tlals_app.shell.jobs import Job
from tlals_app.shell.workspace import Desk
from tlals_core.imaging.clip_files.clip import Clip
from tlals_core.imaging.clip_files.reader import has_several_frames
from tlals_core.imaging.files import Picture, read_image


@dataclass(eq=False)
class RepairState(Desk):
    """A clip is checked from end to end, by the job `opening`, before it is taken."""

    mending: Mending | None = None
    opening: Job[Any] | None = None
    refusal: str | None = None
    _upload: clip_work.Upload | None = None

    def take(self, name: str, content: bytes) -> None:
        self._drop_upload()
        self.refusal = None
        if has_several_frames(content):
            self._upload = clip_work.Upload(name, content)
            self.opening = Job(self.owner, "repair-opening", partial(_opened, self._upload))
        else:
            self._replace(_of_photo(name, read_image(content)))

    def collect(self) -> bool:
        """Whether a clip that has been checked was taken."""
        job, upload = self.opening, self._upload
        if not (job and upload) or job.active:
            return False
        self.refusal = job.error and f"{upload.name}: {job.error}"
        if isinstance(job.result, ClipMending):
            self._upload = None
        self._drop_upload()
        if job.result:
            self._replace(job.result)
        return job.result is not None

    def close(self) -> None:
        self._drop_upload()
        if self.mending:
            self.mending.close()
        super().close()

    def _replace(self, mending: Mending) -> None:
        if self.mending:
            self.mending.close()
        self.mending = mending

    def _drop_upload(self) -> None:
        if self.opening:
            self.opening.stop()
        if self._upload:
            self._upload.close()
        self.opening = self._upload = None


def _opened(upload: clip_work.Upload, job: Job[Any]) -> Mending | None:
    source = clip_work.check(upload, job)
    if not isinstance(source, Clip):
        return _of_photo(upload.name, source) if source else None
    mending = ClipMending(upload, source)
    mending.version.on_screen  # noqa: B018  (made here, so that the page need not wait for it)
    return mending


def _of_photo(name: str, picture: Picture) -> Mending:
    mending = Mending(name, picture)
    mending.marks = replace(mending.marks, transparent=mending.version.has_transparency)
    return mending
