// A diagram in tensor notation: round nodes, sized bonds, and legs through their wrapper factors.

const nodeLabel = (diagram, node) => diagram.nodes[node].name || `G${node + 1}`;
const modeCaption = (modes, mode) => (modes[mode] ? `${modes[mode].role}, ${modes[mode].size}` : "no such mode");
const textAt = (point, content, kind) =>
  svg("text", { x: point.x, y: point.y, dy: "0.35em", "text-anchor": "middle", class: kind }, content);

// A long caption breaks at its first comma, so that neighbouring legs have room.
const linesOf = (caption) => (caption.length > 10 ? caption.replace(", ", ",\n").split("\n") : [caption]);

function captionAt(point, lines, isAbove) {
  const first = isAbove ? 1 - lines.length : 0;
  return lines.map((line, at) => textAt({ x: point.x, y: point.y + 17 * (first + at) }, line, "caption"));
}

function badge(point, content, scale) {
  const lines = content.split("\n"), step = 15 * scale;
  const width = (10 + 8 * Math.max(...lines.map((line) => line.length))) * scale, height = 5 * scale + step * lines.length;
  const box = { x: point.x - width / 2, y: point.y - height / 2, width, height, rx: 10 * scale, class: "badge" };
  const textOf = (line, at) => textAt({ x: point.x, y: point.y + step * (at - (lines.length - 1) / 2) }, line, "size");
  return [svg("rect", box), ...lines.map(textOf)];
}

// `usage` is what a run made of the sizes. A compact picture has larger type, shorter wires and no captions.
function drawDiagram(diagram, modes, { usage, compact, selected } = {}) {
  const scale = compact ? 1.5 : 1.1, squeeze = compact && diagram.nodes.length < 7 ? 0.7 : 1;
  const captions = diagram.legs.map((_, mode) => linesOf(compact ? "" : modeCaption(modes, mode)));
  const nodes = diagram.nodes.map((node) => toPoint(node.position.map((at) => 0.5 + squeeze * (at - 0.5))));
  const bonds = placeBonds(diagram, nodes);
  const legs = placeLegs(diagram, nodes, bonds, captions.map((lines) => 7.2 * Math.max(...lines.map((line) => line.length))));
  const part = (kind, index, title, ...children) => {
    const isSelected = selected?.kind === kind && selected.index === index;
    const isStarved = usage?.starved?.kind === kind && usage.starved.index === index;
    const attributes = { class: kind + (isSelected ? " selected" : "") + (isStarved ? " starved" : ""), "data-kind": kind, "data-index": index };
    return svg("g", attributes, svg("title", {}, title), ...children);
  };
  const wire = (d, carried = 1) =>
    [svg("path", { d, class: "reach" }), svg("path", { d, class: "wire", style: `--width: ${(1.6 + 1.2 * Math.log2(carried)).toFixed(1)}px` })];
  const sizeText = (size, use, gap = "") => (use && use.used !== size ? `${size}${gap}→${use.used}` : `${size}`);
  const usedText = (use) => (use ? `, of which ${use.used} used` : "");
  const shapes = [
    ...diagram.bonds.map(({ size }, index) => {
      const { path, label } = bonds[index], use = usage?.bonds[index];
      return part("bond", index, `Bond of size ${size}${usedText(use)}`, wire(path, use?.used), badge(label, sizeText(size, use, compact ? "\n" : ""), scale));
    }),
    ...diagram.legs.map((leg, mode) => {
      const { from, end, rank, factor, caption } = legs[mode];
      const use = usage?.legs[mode];
      return part(
        "leg", mode, `${modeCaption(modes, mode)}: rank ${leg.rank}${usedText(use)}`,
        wire(`M${from.x},${from.y} L${end.x},${end.y}`),
        svg("rect", { x: factor.x - 14, y: factor.y - 14, width: 28, height: 28, rx: 3, class: "factor" }),
        compact ? null : textAt(factor, `A${mode + 1}`, "factor-name"),
        badge(rank, sizeText(leg.rank, use), scale),
        captionAt(caption, captions[mode], caption.y < end.y - 6 && caption.y > 28),
      );
    }),
    ...nodes.map((point, node) => {
      const label = nodeLabel(diagram, node), isLong = [...label].length > 4;
      return part(
        "node", node, label,
        svg("circle", { cx: point.x, cy: point.y, r: NODE_RADIUS }),
        compact ? null : textAt(point, isLong ? `G${node + 1}` : label, "node-name"),
        isLong && !compact && textAt({ x: point.x, y: point.y - 32 }, label, "caption"),
      );
    }),
  ];
  return { shapes, points: [...nodes, ...bonds.flatMap((b) => b.points), ...legs.flatMap((leg) => leg.points)] };
}

function boxAround(points, padding) {
  const [xs, ys] = ["x", "y"].map((axis) => points.map((point) => point[axis]));
  const left = Math.min(...xs) - padding, top = Math.min(...ys) - padding;
  return [left, top, Math.max(...xs) + padding - left, Math.max(...ys) + padding - top];
}

// A file has no style sheet, so the light theme's styles are written into its attributes.
function svgFile(container, diagram, modes, usage) {
  const { shapes, points } = drawDiagram(diagram, modes, { usage: usage && { ...usage, starved: null } });
  const [x, y, width, height] = boxAround(points, 45);
  const sheet = svg(
    "svg", { class: "diagram printed", viewBox: `${x} ${y} ${width} ${height}`, width, height, "font-family": "sans-serif" },
    diagram.name && svg("title", {}, diagram.name), svg("rect", { x, y, width, height, fill: "#fff" }), shapes,
  );
  container.append(sheet);
  sheet.querySelectorAll(".reach").forEach((element) => element.remove());
  for (const element of sheet.querySelectorAll("g > :not(title)")) {
    const style = getComputedStyle(element);
    for (const name of ["fill", "stroke", "stroke-width", "font-size", "font-weight"]) {
      element.setAttribute(name, style.getPropertyValue(name));
    }
  }
  sheet.remove();
  return new XMLSerializer().serializeToString(sheet);
}

class Thumbnail {
  root = html("div", { class: "widget" });

  update({ diagram, modes, usage, compact = true }) {
    const { shapes, points } = drawDiagram(diagram, modes, { usage, compact });
    const box = compact ? boxAround(points, 26) : [0, 0, WIDTH, HEIGHT];
    const attributes = { class: `diagram ${compact ? "compact" : "framed"}`, viewBox: box.join(" "), role: "img", "aria-label": "Diagram" };
    this.root.replaceChildren(svg("svg", attributes, shapes));
  }
}
