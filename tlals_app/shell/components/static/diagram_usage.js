// What a fit made of each bond and leg: its spectrum, and what to try next.

const SPECTRUM = { width: 270, height: 84, left: 38, top: 6, bottom: 16 };
const MEANINGS = {
  cut: "The tensor's singular values across this bond.",
  loop: "This bond is on a loop, so no cut crosses it alone. These are its weights given the rest of the loop: a rough guide to what dropping each would cost.",
  shared: "The norms of the terms that this bond adds up. Terms can cancel, so they are a rough guide.",
  leg: "The tensor's singular values along this mode.",
};

const useOf = (usage, { kind, index }) => usage?.[`${kind}s`]?.[index];
const sizeOf = (diagram, { kind, index }) => (kind === "bond" ? diagram.bonds[index].size : diagram.legs[index].rank);

// Bars on a logarithmic scale, as shares of the tensor's norm.
function spectrumOf({ weights, floor, used, meaning }, size) {
  const { width, height, left, top, bottom } = SPECTRUM;
  const high = Math.max(weights[0], floor), low = Math.max(Math.min(weights.at(-1), floor) / 2, floor / 100);
  const y = (weight) => top + (height - top - bottom) * clamp(Math.log(high / weight) / Math.log(high / low), 0, 1);
  const step = (width - left) / size, gap = step > 4 ? 1 : 0;
  const label = (content, x, at, anchor) => svg("text", { x, y: at, dy: "0.35em", "text-anchor": anchor }, content);
  const bars = weights.map((weight, at) =>
    svg(
      "rect", { x: left + at * step, y: y(weight), width: step - gap, height: y(low) - y(weight) + 1, class: at < used ? "used" : "spare" },
      svg("title", {}, `${at + 1}: ${weight}`),
    ));
  return html(
    "div", { class: "spectrum" },
    html("strong", {}, `${used} of ${size} used`),
    svg(
      "svg", { width, height, role: "img", "aria-label": "Spectrum" }, bars,
      svg("path", { d: `M${left},${y(floor)} H${width}` }),
      y(floor) > top + 12 && label(+high.toPrecision(2), left - 4, top, "end"), label("noise", left - 4, y(floor), "end"),
      label(1, left, height - 6, "start"), size > 1 && label(size, width, height - 6, "end"),
    ),
    html("p", {}, MEANINGS[meaning]),
  );
}

// A sentence, and buttons that make one of the edits.
function adviceOn(diagram, usage, apply) {
  const { starved, trimmed } = usage, parts = [];
  if (trimmed) {
    const hint = `Lowers each size to what was used, which leaves ${trimmed.toLocaleString("en")} parameters. Undo brings it back.`;
    parts.push(button("Trim to what is used", () => apply("trim", usage), { title: hint }));
  }
  if (!starved) return [...parts, html("span", {}, "Click a bond or a leg to see its spectrum.")];
  const resize = () => apply(starved.kind === "bond" ? "resizeBond" : "resizeLeg", starved.index, `${starved.wider}`);
  const hint = "Even its weakest direction carries much more than noise would, so a larger size may fit better.";
  return [...parts, html("span", { class: "starved", title: hint }, `${starved.name} looks starved.`), button(`Widen it to ${starved.wider}`, resize, { title: hint })];
}
