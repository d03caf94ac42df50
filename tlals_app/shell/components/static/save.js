// Saves a file that Python has just made, and then says that it is no longer needed.

class Save {
  root = html("span");

  async update({ id, url, name, done }) {
    if (sessionStorage.getItem("tlals-saved") === id) return press(done);
    if (this.isFetching) return;
    this.isFetching = true;
    const response = await fetch(url).catch(() => null);
    if (response?.ok) {
      download(name, await response.blob());
      sessionStorage.setItem("tlals-saved", id);
      press(done);
    }
    this.isFetching = false;
  }
}
