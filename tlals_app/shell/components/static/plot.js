// Lines and points that grow as a run goes on. A point can be marked, or pressed like a button.

const PLOT_MARGIN = { left: 50, right: 14, top: 8, bottom: 34 };

function linearTicks(low, high, most) {
  const rough = (high - low) / most, unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((multiple) => multiple * unit >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, at) => (first + at) * step);
}

function logTicks(low, high, most) {
  if (high < 5 * low) return linearTicks(low, high, most);
  const first = Math.floor(Math.log10(low)), count = Math.ceil(Math.log10(high)) - first + 1;
  const every = Math.ceil(count / (most + 2));
  const decades = Array.from({ length: count }, (_, at) => 10 ** (first + at)).filter((_, at) => at % every === 0);
  const multiples = 3 * Math.log10(high / low) <= most + 1 ? [1, 2, 5] : [1];
  return decades.flatMap((decade) => multiples.map((m) => m * decade)).filter((tick) => tick >= low && tick <= high);
}

function tickText(value) {
  if (Math.abs(value) >= 1000) return `${+(value / 1000).toPrecision(4)}k`;
  return value && Math.abs(value) < 0.001 ? value.toExponential(0) : `${+value.toPrecision(4)}`;
}

// `range` is what the axis spans while it has no values. A `whole` axis counts from 1.
// `margin`, in the axis's units or their logarithm, keeps near-equal values looking near-equal.
function axisOf({ log, whole, range, margin = 0 }, values, [from, to], spacing) {
  const [forth, back] = log ? [Math.log, Math.exp] : [Number, Number];
  const spanned = (whole || !values.length ? [...range, ...values] : values).map(forth);
  let low = Math.min(...spanned), high = Math.max(...spanned);
  const padding = whole ? 0.3 : Math.max(0.07 * (high - low), margin - (high - low) / 2) || 0.5;
  [low, high] = [low - padding, high + padding];
  const ticks = (log ? logTicks : linearTicks)(back(low), back(high), Math.max(Math.abs(to - from) / spacing, 3));
  return {
    ticks: whole ? ticks.filter(Number.isInteger) : ticks,
    place: (value) => from + ((forth(value) - low) / (high - low)) * (to - from),
    valueAt: (place) => back(low + ((place - from) / (to - from)) * (high - low)),
  };
}

// data: {label, x, y, lines: [{name, colour, dashed, points: [{x, y, tip, press}]}], levels: [{name, y}], mark}
class Plot {
  constructor(data) {
    this.legend = html("div", { class: "legend" });
    this.picture = svg("svg", { class: "plot", role: "group", "aria-label": data.label });
    this.picture.style.height = data.height;
    this.root = html("div", { class: "widget" }, this.legend, this.picture);
    new ResizeObserver(() => this.draw()).observe(this.picture);
  }

  update(data) {
    const text = JSON.stringify(data);
    if (text === this.shown) return;
    Object.assign(this, { data, shown: text });
    const entry = (name, style) => html("span", {}, html("i", { style }), name);
    this.legend.replaceChildren(
      ...data.lines.map(({ name, colour, dashed }) => entry(name, `border-top: 2px ${dashed ? "dashed" : "solid"} ${colour}`)));
    this.draw();
    reveal(this.root, data.reveal);
  }

  draw() {
    const { clientWidth: width, clientHeight: height } = this.picture;
    if (!width || !this.data) return;
    const { lines, levels = [], mark } = this.data, { left, right, top, bottom } = PLOT_MARGIN;
    const points = lines.flatMap((line) => line.points);
    const x = (this.x = axisOf(this.data.x, points.map((point) => point.x), [left, width - right], 60));
    const y = axisOf(this.data.y, [...points, ...levels].map((point) => point.y), [height - bottom, top], 32);
    const text = (content, attributes) => svg("text", { dy: "0.35em", "text-anchor": "middle", ...attributes }, content);
    const across = (at, kind) => svg("path", { d: `M${left},${y.place(at)} H${width - right}`, class: kind });
    const focused = this.picture.querySelector(":focus")?.dataset.press;
    this.picture.replaceChildren(
      ...y.ticks.flatMap((tick) => [across(tick, "grid"), text(tickText(tick), { x: left - 6, y: y.place(tick), "text-anchor": "end" })]),
      ...x.ticks.map((tick) => text(tickText(tick), { x: x.place(tick), y: height - bottom + 10 })),
      text(this.data.x.title, { x: (left + width - right) / 2, y: height - 8 }),
      text(this.data.y.title, { transform: `translate(7 ${(top + height - bottom) / 2}) rotate(-90)` }),
      ...levels.flatMap((level, at) => [
        across(level.y, "level"),
        // Neighbouring names go to opposite ends, so that close levels can both be read.
        text(level.name, { x: at % 2 ? width - right : left + 4, y: y.place(level.y) + 9, "text-anchor": at % 2 ? "end" : "start" }),
      ]),
      ...(mark ? [svg("path", { d: `M${x.place(mark)},${top} V${height - bottom}`, class: "level" })] : []),
      ...lines.map((line) => this.line(line, x, y)),
    );
    if (focused) this.picture.querySelector(`[data-press="${focused}"]`)?.focus({ preventScroll: true });
  }

  line({ name, colour, dashed, points }, x, y) {
    const path = points.map((point, at) => `${at ? "L" : "M"}${x.place(point.x)},${y.place(point.y)}`).join("");
    const dot = ({ tip, press: action, ...point }) => {
      const isMarked = point.x === this.data.mark, small = points.length > 60 ? 0 : 2.5;
      const asButton = action && {
        role: "button", tabindex: 0, "aria-label": tip, "data-press": action,
        onpointerdown: (event) => event.button === 0 && press(action),
        onkeydown: (event) => event.key === "Enter" && press(action),
      };
      const shape = { cx: x.place(point.x), cy: y.place(point.y), r: isMarked || action ? 5.5 : small, fill: colour };
      return svg("circle", { ...shape, "data-x": point.x, class: isMarked && "marked", ...asButton }, tip && svg("title", {}, tip));
    };
    const stroke = { d: path, fill: "none", stroke: colour, "stroke-width": 2, "stroke-dasharray": dashed && "4 3" };
    return svg("g", { "data-line": name }, svg("path", stroke), points.map(dot));
  }
}
