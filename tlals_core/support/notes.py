"""A note is a string, whose parts a program can also read."""


class Note(str):
    """`finding` and then `remedy`, which names the library's arguments. `value` is its subject.

    A front end with controls of its own puts another remedy after the finding, by `kind`.
    """

    kind = finding = remedy = value = ""

    @staticmethod
    def of(kind: str, finding: str, remedy: str = "", value: str = "") -> "Note":
        note = Note(f"{finding} {remedy}".rstrip())
        note.kind, note.finding, note.remedy, note.value = kind, finding, remedy, value
        return note
