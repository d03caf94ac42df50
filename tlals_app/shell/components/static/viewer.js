// One image. Viewers in the same group zoom and pan together.

class Viewer {
  constructor(data) {
    this.slot = new ImageSlot();
    this.viewport = new Viewport(remembered(data.id, newView), (context) => this.paint(context), data.label);
    const viewport = this.viewport;
    const canvas = build(viewport.canvas, {
      title: "Click, then scroll to zoom. Drag to pan; double-click to zoom in or back out.",
      tabindex: 0,
      // Until an image is clicked, the wheel still scrolls the page.
      onwheel: (event) => (event.ctrlKey || canvas.matches(":focus") || viewport.view.zoom > 1) && viewport.wheel(event),
      onpointerdown: (event) => canvas.setPointerCapture(event.pointerId),
      onpointermove: (event) => canvas.hasPointerCapture(event.pointerId) && viewport.panBy(event.movementX, event.movementY),
      ondblclick: (event) => viewport.zoomBy(viewport.view.zoom > 1 ? 1e-9 : 3, viewport.inImage(event)),
      onkeydown: (event) => "+=-".includes(event.key) && viewport.zoomBy(event.key === "-" ? 1 / 1.5 : 1.5),
    }, []);
    this.root = html("div", { class: "widget" }, canvas);
  }

  paint(context) {
    const { width, height } = this.viewport;
    context.fillStyle = "#8882";
    if (this.slot.image) context.drawImage(this.slot.image, 0, 0, width, height);
    else context.fillRect(0, 0, width, height);
  }
}
