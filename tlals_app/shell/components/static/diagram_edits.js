// Each edit changes a copy of the diagram in place. One that is refused returns the reason.

const MAX_NODES = 32, MAX_BONDS = 64, MAX_SIZE = 100000, NEW_BOND_SIZE = 4;

const sizeOr = (text, current) => (text.trim() && Number.isFinite(+text) ? clamp(Math.round(+text), 1, MAX_SIZE) : current);

const edits = {
  addNode(diagram, position) {
    if (diagram.nodes.length >= MAX_NODES) return `A diagram has at most ${MAX_NODES} nodes.`;
    diagram.nodes.push({ name: "", position: position ?? roomiestPosition(diagram) });
  },

  moveNode(diagram, node, position) {
    diagram.nodes[node].position = position;
  },

  // Without a node, the diagram itself is renamed.
  rename(diagram, node, name) {
    (diagram.nodes[node] ?? diagram).name = [...name.replace(/[\p{Cc}\p{Cs}]/gu, " ").trim()].slice(0, 80).join("");
  },

  // Every mode needs its leg, so a neighbour takes over the node's.
  deleteNode(diagram, node) {
    if (diagram.nodes.length === 1) return "A diagram needs at least one node.";
    const neighbours = diagram.bonds.filter((bond) => bond.nodes.includes(node)).flatMap((bond) => bond.nodes);
    const heir = [...neighbours, 0, 1].find((other) => other !== node);
    const renumbered = (other) => other - (other > node);
    diagram.nodes.splice(node, 1);
    for (const leg of diagram.legs) leg.node = renumbered(leg.node === node ? heir : leg.node);
    for (const bond of diagram.bonds) bond.nodes = bond.nodes.filter((end) => end !== node).map(renumbered);
    diagram.bonds = diagram.bonds.filter((bond) => bond.nodes.length > 1);
  },

  addBond(diagram, from, to) {
    if (from === to) return "A bond joins two different nodes.";
    if (diagram.bonds.length >= MAX_BONDS) return `A diagram has at most ${MAX_BONDS} bonds.`;
    if (diagram.bonds.some(({ nodes }) => nodes.length === 2 && nodes.includes(from) && nodes.includes(to))) {
      return "Those nodes already have a bond: click it to change its size.";
    }
    diagram.bonds.push({ nodes: [from, to], size: NEW_BOND_SIZE });
  },

  // `text` lists node numbers, counted from 1. More than two share the bond, as in CP.
  rejoinBond(diagram, bond, text) {
    const nodes = [...new Set((text.match(/\d+/g) ?? []).map((number) => number - 1))];
    if (nodes.length < 2 || nodes.some((node) => !diagram.nodes[node])) {
      return `List two or more node numbers from 1 to ${diagram.nodes.length}, such as 1, 2.`;
    }
    diagram.bonds[bond].nodes = nodes;
  },

  resizeBond(diagram, bond, text) {
    diagram.bonds[bond].size = sizeOr(text, diagram.bonds[bond].size);
  },

  deleteBond(diagram, bond) {
    diagram.bonds.splice(bond, 1);
  },

  trim(diagram, usage) {
    diagram.bonds.forEach((bond, index) => (bond.size = usage.bonds[index].used));
    diagram.legs.forEach((leg, mode) => (leg.rank = usage.legs[mode].used));
  },

  moveLeg(diagram, mode, node) {
    diagram.legs[mode].node = node;
  },

  resizeLeg(diagram, mode, text, most) {
    if (+text > most) return `A rank cannot exceed the size of its mode, here ${most}.`;
    diagram.legs[mode].rank = sizeOr(text, diagram.legs[mode].rank);
  },
};
