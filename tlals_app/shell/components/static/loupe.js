// A picture with a frame on it, and below it what is in the frame. A group shares one frame.

const KEY_STEPS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

class Loupe {
  constructor(data) {
    this.shared = remembered(data.id, () => ({ moved: null, loupes: new Set() }));
    this.slot = new ImageSlot();
    this.whole = new Viewport(newView(), (context) => this.paint(context, true), data.label);
    this.crop = new Viewport(newView(), (context) => this.paint(context, false), `${data.label}, magnified`);
    const whileHeld = (viewport, move) => ({
      onpointerdown: (event) => { viewport.canvas.setPointerCapture(event.pointerId); move(event); },
      onpointermove: (event) => viewport.canvas.hasPointerCapture(event.pointerId) && move(event),
    });
    build(this.whole.canvas, {
      ...whileHeld(this.whole, (event) => {
        const [x, y] = this.whole.inImage(event), { width, height } = this.box;
        this.moveTo(x * this.data.width - width / 2, y * this.data.height - height / 2);
      }),
      tabindex: 0, onkeydown: (event) => this.key(event), ondblclick: () => this.share(null),
      title: "Drag the frame, or use the arrow keys. Double-click or Home puts it back where the diagrams differ most.",
    }, []);
    build(this.crop.canvas, whileHeld(this.crop, ({ movementX, movementY }) => {
      const { left, top } = this.shared.moved ?? this.box;
      this.moveTo(left - movementX / this.crop.scale, top - movementY / this.crop.scale);
    }), []);
    this.root = html("div", { class: "widget loupe" }, this.whole.canvas, data.magnified && this.crop.canvas);
  }

  // In the image's pixels. It is where Python suggests, until the user has moved it.
  get box() {
    const { left, top, width, height } = { ...this.data.box, ...this.shared.moved };
    return { left: Math.round(left), top: Math.round(top), width, height };
  }

  update(data) {
    this.data = data;
    this.shared.loupes.add(this);
    this.whole.canvas.setAttribute("aria-label", data.label);
    this.crop.canvas.setAttribute("aria-label", `${data.label}, magnified`);
    this.slot.set(data.url, () => this.draw());
    this.draw();
  }

  key(event) {
    if (!KEY_STEPS[event.key] && event.key !== "Home") return;
    event.preventDefault();
    if (event.key === "Home") return this.share(null);
    const [across, down] = KEY_STEPS[event.key], { left, top, width } = this.box, step = Math.ceil(width / 8);
    this.moveTo(left + across * step, top + down * step);
  }

  moveTo(left, top) {
    const { width, height, box } = this.data;
    this.share({ left: clamp(left, 0, width - box.width), top: clamp(top, 0, height - box.height) });
  }

  share(moved) {
    this.shared.moved = moved;
    for (const loupe of this.shared.loupes) {
      if (loupe.root.isConnected) loupe.draw();
      else this.shared.loupes.delete(loupe);
    }
  }

  draw() {
    const box = this.box;
    this.crop.canvas.dataset.crop = [box.left, box.top, box.width, box.height];
    Object.assign(this.whole, { width: this.data.width, height: this.data.height }).draw();
    Object.assign(this.crop, { width: box.width, height: box.height }).draw();
  }

  paint(context, isWhole) {
    const { left, top, width, height } = this.box, image = this.slot.image;
    if (!isWhole) return image && context.drawImage(image, left, top, width, height, 0, 0, width, height);
    if (image) context.drawImage(image, 0, 0, this.data.width, this.data.height);
    for (const [colour, thickness] of [["#000", 3.5], ["#fff", 1.5]]) {
      Object.assign(context, { strokeStyle: colour, lineWidth: thickness / this.whole.scale });
      context.strokeRect(left, top, width, height);
    }
  }
}
