// The diagram editor: pointer and keys in, edits out.

const DRAG_THRESHOLD = 5;
const HINT =
  "Double-click to add a node. Drag a node to move it, or onto another to bond them. " +
  "Drag a leg's square onto a node to move the leg. Click anything to change it.";

const fingerprint = (diagram) =>
  JSON.stringify([
    diagram.name,
    diagram.nodes.map((node) => [node.name, node.position]),
    diagram.bonds.map((bond) => [bond.nodes, bond.size]),
    diagram.legs.map((leg) => [leg.node, leg.rank]),
  ]);

// A preset is remembered by name too, so that undoing back to it lets it follow the image again.
const stateOf = ({ diagram, preset }) => ({ diagram, preset });

class Editor {
  constructor(data) {
    this.history = remembered(data.id, () => ({ past: [], now: stateOf(data), future: [], revision: data.revision }));
    this.outbox = new Outbox();
    this.picture = svg("svg", {
      class: "diagram", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, tabindex: -1, "aria-label": "Diagram editor",
      onpointerdown: (event) => this.press(event),
      onpointermove: (event) => this.move(event),
      onpointerup: (event) => this.release(event),
      onpointercancel: () => { this.drag = null; this.draw(); },
      ondblclick: (event) => this.pressedEmpty && this.apply("addNode", toPosition(this.pointOf(event))),
    });
    this.popover = html("div", { class: "popover", hidden: true });
    this.undoButton = button("Undo", () => this.travel("past", "future"));
    this.redoButton = button("Redo", () => this.travel("future", "past"));
    this.name = html("input", {
      type: "text", placeholder: "Name", style: "width: 6.5em", "aria-label": "Diagram name",
      onchange: () => this.apply("rename", null, this.name.value),
    });
    this.status = html("p", { class: "status", role: "status" });
    this.problem = html("p", { class: "problem", role: "alert" });
    this.note = html("p", { class: "note" });
    this.advice = html("div", { class: "bar advice" });
    this.tables = html("div", { class: "tables" });
    this.root = html(
      "div", { class: "widget", onkeydown: (event) => this.key(event) },
      html(
        "div", { class: "bar" },
        button("Add node", () => this.apply("addNode")), this.undoButton, this.redoButton,
        html("span", { class: "gap" }), this.name,
        button("Save JSON", () => download("diagram.json", new Blob([JSON.stringify(this.diagram, null, 2) + "\n"], { type: "application/json" }))),
        button("Export SVG", () => download("diagram.svg", new Blob([svgFile(this.root, this.diagram, this.data.modes, this.usage)], { type: "image/svg+xml" }))),
      ),
      this.note, html("div", { class: "sheet" }, this.picture, this.popover),
      this.advice, this.status, this.problem, html("p", { class: "hint" }, HINT),
      html("details", {}, html("summary", {}, "Edit as a table"), this.tables),
    );
  }

  get diagram() {
    return this.history.now.diagram;
  }

  get usage() {
    return this.outbox.ticket ? null : this.data.usage;
  }

  update(data) {
    this.data = data;
    const isAnswer = Boolean(this.outbox.ticket);
    if (this.outbox.isSettled(data)) {
      if (fingerprint(data.diagram) !== fingerprint(this.diagram)) this.select(null);
      // Sizes that merely follow the image or the mask are not a step to undo.
      if (!isAnswer && data.revision !== this.history.revision) this.record(stateOf(data));
      Object.assign(this.history, { now: stateOf(data), revision: data.revision });
    }
    this.refresh();
    reveal(this.root, data.reveal);
  }

  record(state) {
    if (fingerprint(state.diagram) === fingerprint(this.diagram)) return false;
    this.history.past.push(this.history.now);
    Object.assign(this.history, { now: state, future: [] });
    return true;
  }

  apply(edit, ...values) {
    const changed = structuredClone(this.diagram);
    this.refusal = edits[edit](changed, ...values);
    if (!this.refusal && this.record({ diagram: changed })) this.outbox.send(this, changed);
    if (edit.startsWith("delete")) this.select(null);
    this.shownTables = null;
    this.refresh();
  }

  travel(from, to) {
    if (!this.history[from].length) return;
    this.select(null);
    this.history[to].push(this.history.now);
    this.history.now = this.history[from].pop();
    this.outbox.send(this, this.history.now.preset ?? this.diagram);
    this.refusal = null;
    this.refresh();
  }

  refresh() {
    const isWaiting = Boolean(this.outbox.ticket);
    if (!this.drag?.moved) this.draw();
    this.undoButton.disabled = !this.history.past.length;
    this.redoButton.disabled = !this.history.future.length;
    if (!this.name.matches(":focus")) this.name.value = this.name.defaultValue = this.diagram.name;
    this.status.replaceChildren(html("strong", {}, this.data.kind), ` · ${this.data.summary}`);
    this.status.classList.toggle("waiting", isWaiting);
    this.problem.textContent = this.refusal ?? this.data.problem ?? "";
    this.problem.hidden = !this.problem.textContent;
    this.note.textContent = this.data.note ?? "";
    this.note.hidden = !this.data.note;
    this.advise();
    // After a Tab, focus has yet to arrive in the next field.
    setTimeout(() => this.fillTables());
  }

  // Built anew only when it changes, or a poll could replace a button in the middle of a click.
  advise() {
    const state = JSON.stringify(this.usage);
    if (state === this.advised) return;
    this.advised = state;
    this.advice.hidden = !this.usage;
    this.advice.replaceChildren(...(this.usage ? adviceOn(this.diagram, this.usage, (...edit) => this.apply(...edit)) : []));
    if (!this.usage) this.popover.querySelector(".spectrum")?.remove();
  }

  fillTables() {
    const state = fingerprint(this.diagram) + JSON.stringify(this.data.modes);
    if (state === this.shownTables) return;
    this.shownTables = state;
    const focused = this.tables.querySelector(":focus")?.getAttribute("aria-label");
    this.tables.replaceChildren(...diagramTables(this.diagram, this.data.modes, (...edit) => this.apply(...edit)));
    if (!focused) return;
    const field = this.tables.querySelector(`[aria-label="${focused}"]`) ?? this.tables.querySelector("button");
    field.focus();
    field.select?.();
  }

  draw(diagram = this.diagram, band = null) {
    const { shapes } = drawDiagram(diagram, this.data.modes, { usage: this.usage, selected: this.selected });
    if (band) shapes.push(svg("path", { class: "band", d: `M${band[0].x},${band[0].y} L${band[1].x},${band[1].y}` }));
    this.picture.replaceChildren(...shapes);
  }

  pointOf(event) {
    return new DOMPoint(event.clientX, event.clientY).matrixTransform(this.picture.getScreenCTM().inverse());
  }

  nodeAt(point, except) {
    return this.diagram.nodes.findIndex(
      (node, index) => index !== except && distance(toPoint(node.position), point) < 1.5 * NODE_RADIUS);
  }

  press(event) {
    if (event.button !== 0) return;
    const { kind, index } = event.target.closest("[data-kind]")?.dataset ?? {};
    event.preventDefault();
    this.picture.focus({ preventScroll: true });
    this.picture.setPointerCapture(event.pointerId);
    this.pressedEmpty = !kind;
    this.drag = kind && { kind, index: +index, start: this.pointOf(event) };
    this.select(null);
  }

  move(event) {
    if (!this.drag) return;
    const { kind, index, start } = this.drag, point = this.pointOf(event);
    this.drag.moved ||= kind !== "bond" && distance(start, point) > DRAG_THRESHOLD;
    if (!this.drag.moved) return;
    const target = this.nodeAt(point, kind === "node" ? index : -1);
    const preview = structuredClone(this.diagram);
    if (kind === "node" && target < 0) {
      edits.moveNode(preview, index, toPosition(point));
      this.draw(preview);
    } else {
      this.draw(preview, [start, target < 0 ? point : toPoint(preview.nodes[target].position)]);
    }
  }

  release(event) {
    const drag = this.drag, point = this.pointOf(event);
    this.drag = null;
    if (!drag) return this.draw();
    const target = this.nodeAt(point, drag.kind === "node" ? drag.index : -1);
    if (!drag.moved) this.select(drag, event);
    else if (drag.kind === "node" && target < 0) this.apply("moveNode", drag.index, toPosition(point));
    else if (drag.kind === "node") this.apply("addBond", drag.index, target);
    else if (target >= 0) this.apply("moveLeg", drag.index, target);
    this.draw();
  }

  select(part, event) {
    this.selected = part;
    if (!part && this.popover.matches(":focus-within")) this.picture.focus({ preventScroll: true });
    this.popover.hidden = !part;
    if (!part) return;
    const { kind, index } = part, size = this.data.modes[index]?.size;
    const [label, attributes, edit] = {
      node: () => ["Name", { type: "text", value: this.diagram.nodes[index].name, placeholder: `G${index + 1}` }, "rename"],
      bond: () => ["Size", { type: "number", min: 1, value: this.diagram.bonds[index].size }, "resizeBond"],
      leg: () => [`Rank (1 to ${size ?? "?"})`, { type: "number", min: 1, max: size, value: this.diagram.legs[index].rank }, "resizeLeg"],
    }[kind]();
    const input = html("input", { ...attributes, onchange: () => this.apply(edit, index, input.value, size) });
    this.popover.replaceChildren(html("label", {}, `${label} `, input));
    if (kind !== "leg") this.popover.append(button("Delete", () => this.deleteSelected()));
    const use = useOf(this.usage, part);
    if (use) this.popover.append(spectrumOf(use, sizeOf(this.diagram, part)));
    else if (kind !== "node" && this.data.noSpectra) this.popover.append(html("div", { class: "spectrum" }, html("p", {}, this.data.noSpectra)));
    const frame = this.picture.getBoundingClientRect(), half = this.popover.offsetWidth / 2;
    this.popover.style.left = `${clamp(event.clientX - frame.left, half, frame.width - half)}px`;
    const height = this.popover.offsetHeight + 44, isLow = event.clientY + height > innerHeight;
    this.popover.style.top = `${event.clientY - frame.top - (isLow ? height : 0)}px`;
    // A node keeps the focus on the picture, so that the Delete key removes it.
    if (kind !== "node") {
      input.focus({ preventScroll: true });
      input.select();
    }
  }

  deleteSelected() {
    const edit = { node: "deleteNode", bond: "deleteBond" }[this.selected?.kind];
    if (edit) this.apply(edit, this.selected.index);
  }

  key(event) {
    // Streamlit's own shortcuts cannot see that the focus is in one of our fields.
    event.stopPropagation();
    const isTyping = event.target.matches("input"), key = event.key.toLowerCase();
    if (key === "escape" || (key === "enter" && isTyping && this.popover.contains(event.target))) {
      if (key === "escape" && isTyping) event.target.value = event.target.defaultValue;
      this.select(null);
      this.draw();
    } else if (!isTyping && (key === "delete" || key === "backspace")) {
      this.deleteSelected();
    } else if (!isTyping && (event.ctrlKey || event.metaKey) && (key === "z" || key === "y")) {
      event.preventDefault();
      if (key === "z" && !event.shiftKey) this.travel("past", "future");
      else this.travel("future", "past");
    }
  }
}
