// One slice of an array, before and after, and how sure. A click or an arrow key moves the point in all.

class Slices {
  constructor() {
    this.outbox = new Outbox();
    this.panels = [0, 1, 2].map(() => this.panel());
    this.legend = html("div", { class: "bar", style: "margin: 2px 0 0; font-size: 13px" });
    const row = html("div", { style: "display: flex; gap: 14px" }, this.panels.map((panel) => panel.root));
    this.root = html("div", { class: "widget" }, row, this.legend);
  }

  panel() {
    const small = "font-size: 12px; opacity: 0.7; display: flex; justify-content: space-between; gap: 8px; white-space: nowrap; overflow: hidden";
    const title = html("div", { style: "font-weight: 600; margin-bottom: 2px" });
    const image = html("img", { alt: "", draggable: "false", style: "width: 100%; height: 100%; image-rendering: pixelated; display: block" });
    const ring = html("div", {
      style: "position: absolute; width: 11px; height: 11px; margin: -7.5px; border-radius: 50%; border: 2px solid #fff; box-shadow: 0 0 0 1.5px #000; pointer-events: none",
    });
    const frame = html("div", {
      role: "img",
      tabindex: 0,
      title: "Click a point, or use the arrow keys, for its series.",
      style: "position: relative; cursor: crosshair; background: #8882; height: 210px",
      onclick: (event) => {
        const box = frame.getBoundingClientRect();
        const at = (offset, length, count) => Math.floor((offset / length) * count);
        this.pick(at(event.clientY - box.top, box.height, this.shape[0]), at(event.clientX - box.left, box.width, this.shape[1]));
      },
      onkeydown: (event) => {
        const step = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] }[event.key];
        if (!step) return;
        event.preventDefault();
        this.pick(this.point[0] + step[0], this.point[1] + step[1]);
      },
    }, image, ring);
    const down = html("div", { style: `${small}; writing-mode: vertical-rl; rotate: 180deg; flex-direction: row-reverse; height: 0; min-height: 100%; min-width: 18px` });
    const across = html("div", { style: small });
    const grid = html("div", { style: "display: grid; gap: 0 2px" }, html("div"), title, down, frame, html("div"), across);
    return { root: html("div", { style: "flex: 1; min-width: 0" }, grid), grid, title, image, ring, frame, down, across };
  }

  pick(row, column) {
    this.point = [clamp(row, 0, this.shape[0] - 1), clamp(column, 0, this.shape[1] - 1)];
    this.showPoint();
    this.outbox.send(this, this.point);
  }

  showPoint() {
    for (const { ring } of this.panels) {
      ring.style.top = `${((this.point[0] + 0.5) / this.shape[0]) * 100}%`;
      ring.style.left = `${((this.point[1] + 0.5) / this.shape[1]) * 100}%`;
    }
  }

  update(data) {
    this.shape = data.shape;
    if (this.outbox.isSettled(data)) this.point = data.point;
    const spans = (texts) => texts.map((text) => html("span", { style: "overflow: hidden; text-overflow: ellipsis" }, text));
    const width = data.isMap ? `${Math.max((210 * data.shape[1]) / data.shape[0], 120)}px` : "1fr";
    this.panels.forEach((panel, index) => (panel.root.style.display = index < data.pictures.length ? "" : "none"));
    data.pictures.forEach(({ title, url }, index) => {
      const panel = this.panels[index];
      panel.title.textContent = title;
      panel.frame.setAttribute("aria-label", title);
      panel.image.hidden = !url;
      if (url && panel.image.getAttribute("src") !== url) panel.image.src = url;
      panel.grid.style.gridTemplateColumns = `18px minmax(0, ${width})`;
      const [rows, columns] = data.shape;
      const keepsShape = data.isMap && columns / rows > 0.6 && columns / rows < 2;
      Object.assign(panel.frame.style, keepsShape ? { height: "auto", aspectRatio: columns / rows } : { height: "210px", aspectRatio: "auto" });
      panel.down.replaceChildren(...spans(data.down));
      panel.across.replaceChildren(...spans(data.across));
    });
    const swatch = (background, length) => html("span", { style: `background: ${background}; width: ${length}px; height: 10px; border: 1px solid #8886` });
    const [low, high] = spans(data.range);
    this.legend.replaceChildren(low, swatch(data.gradient, 110), high, html("span"), swatch(data.gapColour, 10), "gap");
    if (data.doubt) {
      const [none, widest] = spans(data.doubt.range);
      const style = "display: flex; gap: 8px; align-items: center; margin-left: auto";
      this.legend.append(html("span", { style }, none, swatch(data.doubt.gradient, 60), widest));
    }
    this.showPoint();
  }
}
