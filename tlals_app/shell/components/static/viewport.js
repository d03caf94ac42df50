// Zoom and pan over an image, on a canvas the size of the screen area. Views may be shared.

const newView = () => ({ zoom: 1, x: 0.5, y: 0.5, watchers: new Set() });

// Keeps showing the last image until the next has loaded, so that nothing flickers.
class ImageSlot {
  set(url, loaded) {
    if (url === this.url) return;
    this.url = url;
    if (!url) return void (this.image = null);
    const image = new Image();
    // The server can lose a file for the length of a rerun, and then offer the same address again.
    const waits = [200, 500, 1000, 2000, 4000, 8000];
    image.onerror = () => waits.length && setTimeout(() => this.url === url && (image.src = url), waits.shift());
    image.onload = () => {
      if (this.url !== url) return;
      this.image = image;
      loaded();
    };
    image.src = url;
  }
}

class Viewport {
  constructor(view, paint, label) {
    Object.assign(this, { view, paint });
    this.canvas = html("canvas", { role: "img", "aria-label": label });
    view.watchers.add(this);
    new ResizeObserver(() => this.draw()).observe(this.canvas);
  }

  // Screen pixels for each image pixel.
  get scale() {
    const { clientWidth, clientHeight } = this.canvas;
    return this.view.zoom * Math.min(clientWidth / this.width, clientHeight / this.height);
  }

  get origin() {
    const { scale, view, canvas } = this;
    return { x: canvas.clientWidth / 2 - view.x * this.width * scale, y: canvas.clientHeight / 2 - view.y * this.height * scale };
  }

  onScreen(event) {
    const frame = this.canvas.getBoundingClientRect();
    return { x: event.clientX - frame.left, y: event.clientY - frame.top };
  }

  // As shares of the image's width and height.
  inImage(event) {
    const point = this.onScreen(event), { origin, scale } = this;
    return [(point.x - origin.x) / scale / this.width, (point.y - origin.y) / scale / this.height];
  }

  zoomBy(factor, [x, y] = [this.view.x, this.view.y]) {
    const view = this.view, zoom = clamp(view.zoom * factor, 1, Math.max((40 * view.zoom) / this.scale, 1));
    const kept = view.zoom / zoom;
    Object.assign(view, { zoom, x: x + (view.x - x) * kept, y: y + (view.y - y) * kept });
    this.panBy(0, 0);
  }

  wheel(event) {
    event.preventDefault();
    this.zoomBy(Math.exp(-clamp(event.deltaY * (event.deltaMode ? 30 : 1), -150, 150) / 400), this.inImage(event));
  }

  panBy(dx, dy) {
    const { view, scale, canvas } = this;
    const limited = (centre, shift, length, room) => {
      const half = Math.min(room / length / 2, 0.5);
      return clamp(centre - shift / length, half, 1 - half);
    };
    view.x = limited(view.x, dx, this.width * scale, canvas.clientWidth);
    view.y = limited(view.y, dy, this.height * scale, canvas.clientHeight);
    for (const watcher of view.watchers) {
      if (watcher.canvas.isConnected) watcher.draw();
      else view.watchers.delete(watcher);
    }
  }

  // A cleared context whose units are the image's pixels.
  context(canvas = this.canvas) {
    const ratio = window.devicePixelRatio, { origin, scale } = this;
    canvas.width = Math.round(this.canvas.clientWidth * ratio);
    canvas.height = Math.round(this.canvas.clientHeight * ratio);
    const context = canvas.getContext("2d");
    context.setTransform(ratio * scale, 0, 0, ratio * scale, ratio * origin.x, ratio * origin.y);
    context.imageSmoothingEnabled = scale < 1;
    context.imageSmoothingQuality = "high";
    return context;
  }

  draw() {
    if (!this.canvas.clientWidth || !this.width) return;
    this.view.watchers.add(this);
    this.canvas.dataset.view = [this.view.zoom, this.view.x, this.view.y].map((value) => value.toFixed(3));
    this.paint(this.context());
  }
}
