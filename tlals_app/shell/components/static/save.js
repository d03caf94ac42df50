// Saves a file that Python has just made, and then says that it is no longer needed.

const PIECE_BYTES = 2 ** 24;

// The server holds a copy of whatever it has yet to send, and a clip can have gigabytes.
async function fetchInPieces(url) {
  const pieces = [];
  for (let first = 0, length = 1; first < length; first += PIECE_BYTES) {
    const response = await fetch(url, { headers: { Range: `bytes=${first}-${first + PIECE_BYTES - 1}` } });
    if (!response.ok) return null;
    length = response.status === 206 ? +response.headers.get("Content-Range").split("/")[1] : 0;
    pieces.push(await response.blob());
  }
  return new Blob(pieces, { type: pieces[0].type });
}

class Save {
  root = html("span");

  async update({ id, url, name, done }) {
    if (sessionStorage.getItem("tlals-saved") === id) return press(done);
    if (this.isFetching) return;
    this.isFetching = true;
    const file = await fetchInPieces(url).catch(() => null);
    if (file) {
      download(name, file);
      sessionStorage.setItem("tlals-saved", id);
      press(done);
    }
    this.isFetching = false;
  }
}
