// The diagram as a form, for the keyboard. `apply(name, ...arguments)` makes one of the edits.

function diagramTables(diagram, modes, apply) {
  const field = (label, attributes, change) =>
    html("input", { "aria-label": label, ...attributes, onchange: (event) => change(event.target.value) });
  const nodeChoice = (label, chosen, change) =>
    html(
      "select", { "aria-label": label, onchange: (event) => change?.(+event.target.value) },
      diagram.nodes.map((_, node) => html("option", { value: node, selected: node === chosen }, nodeLabel(diagram, node))),
    );
  const row = (...cells) => html("tr", {}, cells.map((cell) => html("td", {}, cell)));
  const table = (headings, rows, ...footer) =>
    html("div", {}, html("table", {}, html("tr", {}, headings.map((text) => html("th", {}, text))), rows), html("div", { class: "bar" }, footer));

  const nodes = diagram.nodes.map(({ name }, node) =>
    row(
      `${node + 1}`,
      field(`Name of node ${node + 1}`, { type: "text", value: name, placeholder: `G${node + 1}` }, (text) => apply("rename", node, text)),
      button("Delete", () => apply("deleteNode", node), { "aria-label": `Delete node ${node + 1}` }),
    ));
  const bonds = diagram.bonds.map((bond, index) =>
    row(
      field(`Nodes of bond ${index + 1}`, { type: "text", value: bond.nodes.map((node) => node + 1).join(", ") }, (text) => apply("rejoinBond", index, text)),
      field(`Size of bond ${index + 1}`, { type: "number", min: 1, value: bond.size }, (text) => apply("resizeBond", index, text)),
      button("Delete", () => apply("deleteBond", index), { "aria-label": `Delete bond ${index + 1}` }),
    ));
  const legs = diagram.legs.map((leg, mode) =>
    row(
      modeCaption(modes, mode),
      nodeChoice(`Node of leg ${mode + 1}`, leg.node, (node) => apply("moveLeg", mode, node)),
      field(`Rank of leg ${mode + 1}`, { type: "number", min: 1, max: modes[mode]?.size, value: leg.rank }, (text) => apply("resizeLeg", mode, text, modes[mode]?.size)),
    ));
  const ends = [nodeChoice("New bond from", 0), nodeChoice("New bond to", diagram.nodes.length - 1)];
  return [
    table(["Node", "Name", ""], nodes, button("Add a node", () => apply("addNode"), { "aria-label": "Add a node to the table" })),
    table(["Bond joins", "Size", ""], bonds, ...ends, button("Add a bond", () => apply("addBond", ...ends.map((end) => +end.value)), { "aria-label": "Add a bond" })),
    table(["Leg", "Node", "Rank"], legs),
  ];
}
