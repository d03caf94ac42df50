// Painting a mask on a photo of any size, and a before/after slider over the same view.
// Strokes are kept as lines, in shares of the image, so Python can draw them at full resolution.

const MARK_COLOUR = "#ff2d75";
const GUIDE_COLOUR = "#00e5ff";
const HINTS = {
  compare: "Drag to move the divider. Choose Brush to touch up. ",
  pick: "Click the colour that marks the damage. ",
  guide: "Draw along an edge or a line, from outside the marks and across them. The fill will follow it. ",
};
const TOOLS = { brush: "Brush", eraser: "Eraser", guide: "Guide line", move: "Move", pick: "Pick colour", compare: "Before / after" };

class Brush {
  constructor(data) {
    this.kept = remembered(data.id, () => ({ view: newView(), tool: "brush", size: Math.max(Math.round(data.width / 80), 3), split: 0.5, cleared: [] }));
    this.outbox = new Outbox();
    this.slots = { url: new ImageSlot(), before: new ImageSlot(), marks: new ImageSlot() };
    this.layer = document.createElement("canvas");
    this.viewport = new Viewport(this.kept.view, (context) => this.paint(context), "Photo to paint on");
    const canvas = build(this.viewport.canvas, {
      tabindex: 0,
      onwheel: (event) => this.viewport.wheel(event),
      onpointerdown: (event) => this.press(event),
      onpointermove: (event) => this.move(event),
      onpointerup: () => this.release(),
      onpointercancel: () => this.release(),
      onpointerleave: () => { this.pointer = null; this.viewport.draw(); },
      oncontextmenu: (event) => event.preventDefault(),
      onkeydown: (event) => this.key(event),
    }, []);
    canvas.style.cssText = `height: ${data.canvasHeight}; background: #8881`;
    this.tools = Object.fromEntries(Object.entries(TOOLS).map(([tool, label]) => [tool, button(label, () => this.choose(tool))]));
    this.sizeText = html("span");
    const size = html("input", {
      type: "range", min: 1, max: Math.max(Math.round(data.width / 12), 40), value: this.kept.size, "aria-label": "Brush size", style: "width: 90px",
      oninput: () => { this.kept.size = +size.value; this.refresh(); },
    });
    this.undoButton = button("Undo", () => this.undo());
    this.clearButton = button("Clear", () => this.change([]), { title: "Remove all that was drawn" });
    const peek = (isPeeking) => () => { this.isPeeking = isPeeking; this.viewport.draw(); };
    this.peekButton = button("Peek", null, {
      title: "Hold to see what is under the marks",
      onpointerdown: peek(true), onpointerup: peek(false), onpointerleave: peek(false), onkeydown: peek(true), onkeyup: peek(false), onblur: peek(false),
    });
    this.hint = html("p", { class: "hint" });
    this.root = html(
      "div", { class: "widget" },
      html(
        "div", { class: "bar" },
        Object.values(this.tools), size, this.sizeText, this.undoButton, this.clearButton, this.peekButton, html("span", { class: "gap" }),
        button("−", () => this.viewport.zoomBy(1 / 1.6), { "aria-label": "Zoom out" }),
        button("+", () => this.viewport.zoomBy(1.6), { "aria-label": "Zoom in" }),
        button("Fit", () => this.viewport.zoomBy(1e-9)),
      ),
      canvas, this.hint,
    );
  }

  get resultTool() { return "compare"; }

  get visibleStrokes() { return this.stroke ? [...this.strokes, this.stroke] : this.strokes; }

  update(data) {
    this.data = data;
    Object.assign(this.viewport, { width: data.width, height: data.height });
    if (this.outbox.isSettled(data)) this.strokes = data.strokes;
    // A new result opens on the slider; a step back returns to the brush.
    if (data.step !== this.kept.step) this.kept.cleared = [];
    if (data.step !== this.kept.step) this.kept.tool = data.before && !data.strokes.length && !data.marks ? this.resultTool : "brush";
    // Marks that were just found must be seen.
    if (data.marks && !this.kept.hadMarks && ["compare", this.resultTool].includes(this.kept.tool)) this.kept.tool = "brush";
    if (data.canPick !== this.kept.canPick && !["compare", this.resultTool].includes(this.kept.tool)) this.kept.tool = data.canPick ? "pick" : "brush";
    Object.assign(this.kept, { step: data.step, canPick: data.canPick, hadMarks: !!data.marks });
    this.load(data);
    this.refresh();
  }

  load(data) {
    for (const [name, slot] of Object.entries(this.slots)) slot.set(data[name], () => this.viewport.draw());
  }

  choose(tool) {
    this.kept.tool = tool;
    this.refresh();
  }

  change(strokes) {
    if (!strokes.length && this.strokes.length) this.kept.cleared.push(this.strokes);
    this.send(strokes);
  }

  undo() {
    if (this.undoButton.disabled) return;
    this.send(this.strokes.length ? this.strokes.slice(0, -1) : this.kept.cleared.pop());
  }

  send(strokes) {
    this.strokes = strokes;
    this.outbox.send(this, strokes);
    this.refresh();
  }

  refresh() {
    const { tool, size } = this.kept, { before, canPick, locked } = this.data;
    for (const [name, element] of Object.entries(this.tools)) element.setAttribute("aria-pressed", name === tool);
    this.peekButton.hidden = this.tools.compare.hidden = this.data.step === undefined;
    this.tools.compare.disabled = !before;
    this.tools.pick.hidden = !canPick;
    this.tools.guide.hidden = !this.data.canGuide;
    this.sizeText.textContent = `${size} px`;
    this.undoButton.disabled = locked || !(this.strokes.length || this.kept.cleared.length);
    this.clearButton.disabled = locked || !this.strokes.length;
    this.viewport.canvas.style.cursor = { move: "grab", compare: "ew-resize" }[tool] ?? "crosshair";
    this.hint.textContent = HINTS[tool] ?? "";
    if (tool === "guide" && before && !this.data.marks && this.strokes.every(({ guide }) => guide)) {
      this.hint.textContent = "A guide line needs marks to cross: press Step back to get the last ones, or paint new ones. ";
    }
    this.hint.textContent += "Scroll to zoom; drag with the right button to pan.";
    this.viewport.draw();
  }

  key(event) {
    if ((event.ctrlKey || event.metaKey) && event.key === "z") this.undo();
    if (this.kept.tool !== "compare" || !["ArrowLeft", "ArrowRight"].includes(event.key)) return;
    this.kept.split = clamp(this.kept.split + (event.key === "ArrowLeft" ? -0.05 : 0.05), 0, 1);
    this.viewport.draw();
  }

  press(event) {
    this.viewport.canvas.setPointerCapture(event.pointerId);
    const tool = this.kept.tool;
    this.action = event.button !== 0 || (this.data.locked && tool !== "compare") ? "move" : tool;
    if (this.action === "pick") this.setState("picked", [...this.viewport.inImage(event), this.kept.frame ?? 0, Math.random()]);
    if (this.action === "brush" || this.action === "eraser") {
      this.stroke = { erase: tool === "eraser", radius: this.kept.size / 2 / this.data.width, points: [] };
    }
    if (this.action === "guide") this.stroke = { erase: false, radius: 0, points: [], guide: true };
    this.move(event);
  }

  move(event) {
    this.pointer = this.viewport.inImage(event);
    this.stroke?.points.push(this.pointer.map((at) => +clamp(at, -1, 2).toFixed(6)));
    if (this.action === "compare") this.kept.split = clamp(this.viewport.onScreen(event).x / this.viewport.canvas.clientWidth, 0, 1);
    if (this.action === "move") this.viewport.panBy(event.movementX, event.movementY);
    else this.viewport.draw();
  }

  release() {
    const stroke = this.stroke;
    this.stroke = this.action = null;
    if (stroke && !(stroke.guide && stroke.points.length < 2)) this.change([...this.strokes, stroke]);
  }

  paint(context) {
    const { width, height } = this.data, { tool, size } = this.kept;
    if (this.slots.url.image) context.drawImage(this.slots.url.image, 0, 0, width, height);
    if (tool === "compare") return this.paintBefore(context);
    context.save();
    context.resetTransform();
    context.globalAlpha = this.isPeeking ? 0 : 0.55;
    context.drawImage(this.marksLayer(), 0, 0);
    context.restore();
    if (!this.isPeeking) this.paintGuides(context);
    if (!this.pointer || (tool !== "brush" && tool !== "eraser")) return;
    context.beginPath();
    context.arc(this.pointer[0] * width, this.pointer[1] * height, size / 2, 0, 2 * Math.PI);
    this.outline(context, "#fff", 1);
  }

  paintGuides(context) {
    for (const { points } of this.visibleStrokes.filter(({ guide }) => guide)) {
      context.beginPath();
      for (const [x, y] of points) context.lineTo(x * this.data.width, y * this.data.height);
      this.outline(context, GUIDE_COLOUR, 2);
    }
  }

  // Edged in black, so that it shows on any photo, and as wide at any zoom.
  outline(context, colour, width) {
    for (const [strokeStyle, thickness] of [["#000", width + 2], [colour, width]]) {
      Object.assign(context, { strokeStyle, lineWidth: thickness / this.viewport.scale, lineCap: "round", lineJoin: "round" });
      context.stroke();
    }
  }

  marksLayer() {
    const context = this.viewport.context(this.layer), { width, height, grow } = this.data;
    context.rect(0, 0, width, height);
    context.clip();
    if (this.slots.marks.image) context.drawImage(this.slots.marks.image, 0, 0, width, height);
    Object.assign(context, { lineCap: "round", lineJoin: "round", strokeStyle: MARK_COLOUR });
    for (const { erase, radius, points } of this.visibleStrokes.filter(({ guide }) => !guide)) {
      context.globalCompositeOperation = erase ? "destination-out" : "source-over";
      context.lineWidth = 2 * (radius * width + (erase ? 0 : grow));
      context.beginPath();
      context.moveTo(points[0][0] * width - 0.01, points[0][1] * height);
      for (const [x, y] of points) context.lineTo(x * width, y * height);
      context.stroke();
    }
    return this.layer;
  }

  paintBefore(context) {
    const { origin, scale, canvas } = this.viewport, { width, height } = this.data;
    const divider = clamp(this.kept.split * canvas.clientWidth, origin.x, origin.x + width * scale);
    context.save();
    context.rect(0, 0, (divider - origin.x) / scale, height);
    context.clip();
    if (this.slots.before.image) context.drawImage(this.slots.before.image, 0, 0, width, height);
    context.restore();
    this.toLettering(context);
    context.fillRect(divider - 1, 0, 2, canvas.clientHeight);
    context.beginPath();
    context.arc(divider, canvas.clientHeight / 2, 10, 0, 2 * Math.PI);
    context.fill();
    context.fillText("After", divider + 10, 22);
    context.textAlign = "right";
    context.fillText("Before", divider - 10, 22);
  }

  toLettering(context) {
    context.setTransform(window.devicePixelRatio, 0, 0, window.devicePixelRatio, 0, 0);
    Object.assign(context, { fillStyle: "#fff", shadowColor: "#000", shadowBlur: 4, font: "600 14px sans-serif" });
  }
}
