// A run's picture and curve, with a slider through its iterations, beside pictures to judge it by.

class Replay {
  slots = new Map();
  chosen = null; // an iteration, or null to follow the run

  constructor(data) {
    const viewerOf = (label) => new Viewer({ id: data.id, label });
    this.main = viewerOf("Recovered");
    this.others = data.others.map(({ label }, index) => {
      const viewer = viewerOf(label), caption = html("span");
      viewer.viewport.canvas.removeAttribute("tabindex");
      const toggle = () => { this.swapped = this.swapped === index ? null : index; this.refresh(); };
      const tile = html("button", { type: "button", title: "Show this in the large frame", onclick: toggle }, viewer.viewport.canvas, caption);
      return { viewer, caption, tile };
    });
    this.title = html("strong");
    this.score = html("output", { "aria-label": "PSNR of the picture" });
    this.slider = html("input", {
      type: "range", min: 0, "aria-label": "Iteration",
      oninput: () => this.choose(this.data.frames[this.slider.value].iteration),
    });
    this.playButton = button("Replay", () => this.play());
    this.position = html("span", { class: "hint" });
    this.plot = new Plot(data.plot);
    const seek = (event) => event.buttons === 1 && this.choose(this.plot.x.valueAt(event.clientX - this.plot.picture.getBoundingClientRect().left));
    build(this.plot.picture, { onpointerdown: seek, onpointermove: seek }, []);
    this.root = html(
      "div", { class: "widget replay" },
      html("div", { class: "heading" }, this.title, this.score),
      html("div", { class: "stage" }, this.main.root, html("div", { class: "tiles" }, this.others.map((other) => other.tile))),
      html("div", { class: "bar" }, this.playButton, this.slider, this.position),
      this.plot.root,
    );
  }

  update(data) {
    if (data.run !== this.data?.run) {
      clearInterval(this.playing);
      this.chosen = this.swapped = null;
    }
    this.data = data;
    // All are loaded ahead, so that the slider never waits for the network.
    const urls = [...data.frames, ...data.others].map(({ url }) => url).filter(Boolean);
    this.slots = new Map(urls.map((url) => [url, this.slots.get(url) ?? new ImageSlot()]));
    for (const [url, slot] of this.slots) slot.set(url, () => this.refresh());
    this.refresh();
  }

  get frame() {
    const { frames, kept } = this.data, wanted = this.chosen ?? kept;
    if (wanted == null) return frames.findLast(({ url }) => this.slots.get(url).image) ?? frames[0];
    const gap = (frame) => Math.abs(frame.iteration - wanted);
    return frames.reduce((best, frame) => (gap(frame) < gap(best) ? frame : best), frames[0]);
  }

  choose(iteration) {
    clearInterval(this.playing);
    const isAtEnd = this.data.kept == null && iteration >= this.data.frames.at(-1)?.iteration;
    Object.assign(this, { chosen: isAtEnd ? null : iteration, swapped: null });
    this.refresh();
  }

  play() {
    const { frames, kept } = this.data, queue = frames.map((frame) => frame.iteration).filter((at) => at <= (kept ?? at));
    const pause = clamp(3000 / queue.length, 60, 500);
    this.choose(queue.shift());
    this.playing = setInterval(() => {
      this.chosen = queue.shift() ?? null;
      if (this.chosen === null) clearInterval(this.playing);
      this.refresh();
    }, pause);
  }

  refresh() {
    const { frames, others, kept, plot, state } = this.data, frame = this.frame, other = others[this.swapped];
    this.show(this.main, (other ?? frame ?? others[this.data.placeholder]).url);
    this.others.forEach(({ viewer, caption, tile }, index) => {
      this.show(viewer, others[index].url);
      caption.textContent = others[index].caption;
      tile.disabled = !others[index].url;
      tile.setAttribute("aria-pressed", index === this.swapped);
    });
    this.title.replaceChildren(other?.label ?? (frame ? "Recovered" : others[this.data.placeholder].label), html("small", {}, other ? "" : state));
    this.score.textContent = (other ?? frame)?.score ?? "";
    this.slider.max = Math.max(frames.length - 1, 0);
    this.slider.value = frames.indexOf(frame);
    this.slider.disabled = this.playButton.disabled = frames.length < 2;
    this.position.textContent = frame ? `Iteration ${frame.iteration} of ${frames.at(-1).iteration}${frame.iteration === kept ? ", the result" : ""}` : "";
    this.slider.setAttribute("aria-valuetext", this.position.textContent);
    this.plot.update({ ...plot, mark: frame?.iteration });
  }

  // The last picture stays until the next has loaded.
  show(viewer, url) {
    const image = url && this.slots.get(url).image;
    if (image || !url) viewer.slot.image = image;
    Object.assign(viewer.viewport, { width: this.data.width, height: this.data.height }).draw();
  }
}
