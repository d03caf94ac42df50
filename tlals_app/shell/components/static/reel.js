// Painting on a clip, stepping through its frames, and playing it beside the original.

// One image for each frame, all in one file. `spans` are their places in it.
class Reel {
  set(reel) {
    if (reel?.url === this.url) return;
    Object.assign(this, { url: reel?.url, spans: reel?.spans, file: reel && this.fetched(reel.url) });
  }

  // As for `ImageSlot`, the server can lose the file for a moment.
  async fetched(url) {
    for (const wait of [200, 500, 1000, 2000, 4000, 8000]) {
      const answer = await fetch(url).catch(() => null);
      const file = answer?.ok && (await answer.blob().catch(() => null));
      if (file || this.url !== url) return file;
      await new Promise((resolve) => setTimeout(resolve, wait));
    }
  }

  async image(place) {
    const span = this.spans?.[place], file = await this.file;
    return file ? createImageBitmap(file.slice(...span)) : null;
  }
}

class ClipBrush extends Brush {
  constructor(data) {
    super(data);
    this.kept.frame ??= 0;
    this.reels = { url: new Reel(), before: new Reel(), marks: new Reel() };
    this.original = new Viewport(this.kept.view, (context) => this.paintOriginal(context), "The original, beside the result");
    Object.assign(this.original, { width: data.width, height: data.height });
    this.original.canvas.style.cssText = this.viewport.canvas.style.cssText;
    this.original.canvas.addEventListener("wheel", (event) => this.original.wheel(event));
    const pair = html("div", { style: "display: grid; grid-auto-flow: column; grid-auto-columns: minmax(0, 1fr); gap: 6px" });
    this.viewport.canvas.replaceWith(pair);
    pair.append(this.original.canvas, this.viewport.canvas);
    this.tools.compare.after((this.tools.beside = button("Side by side", () => this.choose("beside"))));
    this.playButton = button("Play", () => (this.playing ? this.step(0) : this.play()), { style: "width: 64px" });
    this.slider = html("input", {
      type: "range", min: 1, max: data.starts.length - 1, "aria-label": "Frame", style: "flex: 1",
      oninput: () => this.step(this.slider.value - 1 - this.kept.frame),
    });
    this.counter = html("span", { style: "min-width: 115px; font-variant-numeric: tabular-nums" });
    this.scopes = ["All frames", "This frame"].map((label, isOne) => button(label, () => { this.kept.paintsOne = !!isOne; this.refresh(); }));
    pair.before(html(
      "div", { class: "bar" },
      this.playButton, button("‹", () => this.step(-1), { "aria-label": "Previous frame" }), button("›", () => this.step(1), { "aria-label": "Next frame" }),
      this.slider, this.counter, html("span", {}, "Paint on"), this.scopes,
    ));
  }

  get resultTool() { return "beside"; }

  get visibleStrokes() { return super.visibleStrokes.filter(({ frame }) => frame == null || frame === this.kept.frame); }

  load(data) {
    for (const [name, reel] of Object.entries(this.reels)) reel.set(data[name]);
    this.show(this.kept.frame);
  }

  // The pictures of a frame change together, once all are decoded.
  async show(frame) {
    const request = (this.request = {}), names = Object.keys(this.reels);
    this.kept.frame = frame;
    const images = await Promise.all(names.map((name) => this.reels[name].image(frame)));
    names.forEach((name, place) => {
      if (request === this.request) [this.slots[name].image, images[place]] = [images[place], this.slots[name].image];
      images[place]?.close();
    });
    if (request !== this.request) return;
    this.viewport.canvas.dataset.frame = frame + 1;
    this.refresh();
  }

  step(frames) {
    this.playing = null;
    this.show(clamp(this.kept.frame + frames, 0, this.data.starts.length - 2));
    this.refresh();
  }

  // By the clock: a slow machine skips frames, and keeps the clip's pace.
  async play() {
    const playing = (this.playing = {}), { starts } = this.data;
    const began = performance.now() / 1000 - starts[this.kept.frame];
    this.refresh();
    while (this.playing === playing && this.root.isConnected) {
      const now = (performance.now() / 1000 - began) % starts.at(-1);
      const frame = Math.max(starts.findLastIndex((start) => start <= now), 0);
      if (frame !== this.kept.frame) await this.show(frame);
      await new Promise(requestAnimationFrame);
    }
  }

  refresh() {
    const { frame, tool, paintsOne } = this.kept;
    this.tools.beside.disabled = !this.data.before;
    this.original.canvas.hidden = tool !== "beside";
    this.playButton.textContent = this.playing ? "Pause" : "Play";
    this.slider.value = frame + 1;
    this.counter.textContent = `Frame ${frame + 1} of ${this.slider.max}`;
    this.scopes.forEach((scope, isOne) => scope.setAttribute("aria-pressed", !!isOne === !!paintsOne));
    super.refresh();
    this.original.draw();
  }

  key(event) {
    const frames = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (frames) this.step(frames);
    else super.key(event);
  }

  press(event) {
    super.press(event);
    if (this.action === "beside") this.action = "move";
    if (!this.stroke) return;
    if (this.playing) this.step(0);
    if (this.kept.paintsOne) this.stroke.frame = this.kept.frame;
  }

  paint(context) {
    if (this.kept.tool !== "beside") return super.paint(context);
    this.paintLabelled(context, this.viewport, this.slots.url.image, "After");
  }

  paintOriginal(context) {
    this.paintLabelled(context, this.original, this.slots.before.image, "Before");
  }

  paintLabelled(context, { origin }, image, label) {
    if (image) context.drawImage(image, 0, 0, this.data.width, this.data.height);
    this.toLettering(context);
    context.fillText(label, Math.max(origin.x, 0) + 10, Math.max(origin.y, 0) + 22);
  }
}
