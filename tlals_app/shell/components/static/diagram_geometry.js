// Where a diagram's bonds and legs go, given where its nodes are.

const WIDTH = 720, HEIGHT = 400, MARGIN = 30, NODE_RADIUS = 20;
const FACTOR_AT = 74, LEG_END = 106;

const toPoint = ([x, y]) => ({ x: MARGIN + x * (WIDTH - 2 * MARGIN), y: MARGIN + y * (HEIGHT - 2 * MARGIN) });
const toPosition = ({ x, y }) =>
  [(x - MARGIN) / (WIDTH - 2 * MARGIN), (y - MARGIN) / (HEIGHT - 2 * MARGIN)].map((at) => +clamp(at, 0, 1).toFixed(3));
const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);
const clearance = (point, others) => Math.min(...others.map((other) => distance(point, other)));
const along = (from, angle, length) => ({ x: from.x + length * Math.cos(angle), y: from.y + length * Math.sin(angle) });
const isInside = ({ x, y }) => x > 8 && x < WIDTH - 8 && y > 10 && y < HEIGHT - 10;
const middleOf = (points) => ({
  x: points.reduce((sum, point) => sum + point.x, 0) / points.length,
  y: points.reduce((sum, point) => sum + point.y, 0) / points.length,
});

function curve(from, to, bend) {
  const control = along(middleOf([from, to]), Math.atan2(to.y - from.y, to.x - from.x) + Math.PI / 2, 2 * bend);
  const at = (t, axis) => (1 - t) ** 2 * from[axis] + 2 * t * (1 - t) * control[axis] + t ** 2 * to[axis];
  const points = Array.from({ length: 25 }, (_, step) => ({ x: at(step / 24, "x"), y: at(step / 24, "y") }));
  return { path: `M${from.x},${from.y} Q${control.x},${control.y} ${to.x},${to.y}`, points, label: points[12] };
}

// A bond is straight unless it would run through a node or lie on another bond.
function placeBonds(diagram, nodes) {
  const labels = [];
  return diagram.bonds.map((bond) => {
    const ends = bond.nodes.map((node) => nodes[node]).sort((a, b) => a.x - b.x);
    const others = nodes.filter((_, node) => !bond.nodes.includes(node));
    let placed;
    if (ends.length > 2) {
      const hub = middleOf(ends);
      if (clearance(hub, nodes) < 2.5 * NODE_RADIUS) hub.y += hub.y > HEIGHT / 3 ? -75 : 75;
      const spokes = ends.map((end) => curve(end, hub, 0));
      placed = { path: spokes.map((s) => s.path).join(" "), points: spokes.flatMap((s) => s.points), label: hub };
    } else {
      const options = [0, -40, 40, -70, 70, -110, 110].map((bend) => curve(...ends, bend));
      const isClear = ({ points, label }) =>
        points.every((point) => isInside(point) && clearance(point, others) > 1.6 * NODE_RADIUS) &&
        clearance(label, labels) > 26;
      placed = options.find(isClear) ?? options[0];
    }
    labels.push(placed.label);
    return placed;
  });
}

function legAt(from, angle, captionWidth) {
  const end = along(from, angle, LEG_END);
  const caption = {
    x: end.x + clamp(1.5 * Math.cos(angle), -1, 1) * (captionWidth / 2 + 5),
    y: end.y + 13 * Math.sin(angle),
  };
  const points = [48, FACTOR_AT, LEG_END].map((length) => along(from, angle, length));
  points.push(...[-0.5, -0.25, 0, 0.25, 0.5].map((share) => ({ x: caption.x + share * captionWidth, y: caption.y })));
  return { from, end, caption, points, rank: along(from, angle, 41), factor: along(from, angle, FACTOR_AT) };
}

// Each leg takes the direction with the most room, and among equals the one most away from the rest.
function placeLegs(diagram, nodes, bonds, captionWidths) {
  const taken = [...nodes, ...bonds.flatMap((bond) => bond.points)];
  const centre = middleOf(nodes);
  return diagram.legs.map((leg, mode) => {
    const from = nodes[leg.node];
    const siblings = diagram.legs.filter((other) => other.node === leg.node);
    const isAlone = !diagram.bonds.some((bond) => bond.nodes.includes(leg.node));
    const row = nodes.filter((other) => Math.abs(other.y - from.y) < 12);
    const isLevel = Math.abs(from.y - centre.y) < 12 || row.length > 2;
    let wanted = isLevel ? Math.PI / 2 : Math.atan2(from.y - centre.y, from.x - centre.x);
    const turn = siblings.indexOf(leg) - (siblings.length - 1) / 2;
    wanted -= turn * (isAlone ? (2 * Math.PI) / siblings.length : 0.9);
    const obstacles = taken.filter((point) => distance(point, from) > NODE_RADIUS);
    // The first three points are the leg itself; its caption needs less room.
    const options = Array.from({ length: 36 }, (_, step) => {
      const offset = ((step % 2 ? 1 : -1) * Math.ceil(step / 2) * Math.PI) / 18;
      const placed = legAt(from, wanted + offset, captionWidths[mode]);
      const room = Math.min(26, ...placed.points.map((point, at) => clearance(point, obstacles) * (at < 3 ? 1 : 1.7)));
      return { placed, score: room - 2 * Math.abs(offset) - 20 * placed.points.filter((p) => !isInside(p)).length };
    });
    const { placed } = options.reduce((best, option) => (option.score > best.score ? option : best));
    taken.push(...placed.points);
    return placed;
  });
}

function roomiestPosition(diagram) {
  const nodes = diagram.nodes.map((node) => toPoint(node.position));
  const spots = [0.06, 0.35, 0.95, 0.6].flatMap((y) => [0.3, 0.7, 0.1, 0.9, 0.5].map((x) => [x, y]));
  const room = (spot) => Math.min(clearance(toPoint(spot), nodes), 115);
  return spots.reduce((best, spot) => (room(spot) > room(best) ? spot : best));
}
