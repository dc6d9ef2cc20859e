// What the charts and the viewer share: elements, numbers and axes. A page joins these files into one script.

const INK = "#232830";
const FONT = "13px system-ui, sans-serif";

/** A new element. Strings among its children become text, and never markup. */
function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** The data that the page holds within an element. */
const dataIn = (node) => JSON.parse(node.querySelector("script").textContent);

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** The least and the largest of some numbers. */
const extent = (values) => values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);

/** A number to so many significant digits. */
function rounded(value, digits) {
  const short = Number(value.toPrecision(clamp(Math.round(digits), 1, 15)));
  const isPlain = short === 0 || (Math.abs(short) >= 1e-4 && Math.abs(short) < 1e7);
  return (isPlain ? String(short) : short.toExponential().replace("e+", "e")).replace(/^-/, "−");
}

/** A number with the digits that tell it from one that is `step` away. */
function resolved(value, step) {
  const digits = Math.floor(Math.log10(Math.abs(value))) - Math.floor(Math.log10(step)) + 1;
  return Math.abs(value) < step / 2 ? "0" : rounded(value, step > 0 ? digits : 7);
}

/** About `count` round places along an axis, each with its label. The range of a logarithmic axis is in decades. */
function ticks([low, high], count, isLogarithmic = false) {
  if (isLogarithmic && high - low < 1) {
    return ticks([10 ** low, 10 ** high], count).map(({ at, label }) => ({ at: Math.log10(at), label }));
  }
  const rough = (high - low) / Math.max(count, 2);
  const unit = 10 ** Math.floor(Math.log10(rough));
  const even = unit * [1, 2, 5, 10].find((factor) => 1.4 * factor * unit >= rough);
  const step = isLogarithmic ? Math.max(even, 1) : even;
  const first = Math.ceil(low / step - 1e-9);
  const places = Array.from({ length: clamp(Math.floor(high / step + 1e-9) - first + 1, 0, 40) }, (_, k) => (first + k) * step);
  if (!isLogarithmic) return places.map((at) => ({ at, label: resolved(at, step) }));
  const within = high - low < 2.5 ? [first - 1, ...places].flatMap((at) => [at + Math.log10(2), at + Math.log10(5)]) : [];
  return [...places, ...within].filter((at) => low <= at && at <= high).map((at) => ({ at, label: rounded(10 ** at, 1) }));
}

/** Clears a canvas, gives it a size in CSS pixels, and returns a context that is sharp on any screen. */
function prepare(canvas, width, height) {
  [canvas.width, canvas.height] = [width, height].map((side) => Math.round(side * devicePixelRatio));
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  return Object.assign(context, { font: FONT, fillStyle: INK, textBaseline: "middle", lineJoin: "round" });
}

const measurer = Object.assign(document.createElement("canvas").getContext("2d"), { font: FONT });

/** The width of the widest label of some ticks. */
const labelWidth = (marks) => Math.max(0, ...marks.map(({ label }) => measurer.measureText(label).width));

/** A rectangle of a canvas, which shows a range of x and one of y. */
class Axes {
  constructor(left, top, width, height, ranges) {
    Object.assign(this, { left, top, width, height, ranges });
  }

  /** The pixel of a point. */
  pixel(x, y) {
    const [[x0, x1], [y0, y1]] = this.ranges;
    return [this.left + (this.width * (x - x0)) / (x1 - x0), this.top + (this.height * (y1 - y)) / (y1 - y0)];
  }

  /** The point at a pixel. */
  point(column, row) {
    const [[x0, x1], [y0, y1]] = this.ranges;
    return [x0 + ((column - this.left) / this.width) * (x1 - x0), y1 - ((row - this.top) / this.height) * (y1 - y0)];
  }

  /** The ticks along x, as many as their labels leave room for. */
  ticksAlongX(isLogarithmic) {
    const some = ticks(this.ranges[0], this.width / 70, isLogarithmic);
    return ticks(this.ranges[0], this.width / Math.max(70, 1.4 * (labelWidth(some) + 10)), isLogarithmic);
  }

  /** Draws the border, the ticks and the name of x. With `hasGrid`, the ticks reach across the rectangle. */
  draw(context, [alongX, alongY], name, hasGrid) {
    const [right, bottom] = [this.left + this.width, this.top + this.height];
    const lines = new Path2D();
    context.textAlign = "center";
    for (const { at, label } of alongX) {
      const [x] = this.pixel(at, 0);
      lines.moveTo(x, hasGrid ? this.top : bottom);
      lines.lineTo(x, bottom + 4);
      const half = labelWidth([{ label }]) / 2;
      context.fillText(label, Math.min(x, context.canvas.width / devicePixelRatio - half), bottom + 14);
    }
    context.fillText(name, this.left + this.width / 2, bottom + 31);
    context.textAlign = "right";
    for (const { at, label } of alongY) {
      const [, y] = this.pixel(0, at);
      lines.moveTo(hasGrid ? right : this.left, y);
      lines.lineTo(this.left - 4, y);
      context.fillText(label, this.left - 7, y);
    }
    Object.assign(context, { lineWidth: 1, strokeStyle: hasGrid ? "#e3e6ea" : "#7b838c" }).stroke(lines);
    Object.assign(context, { strokeStyle: "#7b838c" }).strokeRect(this.left, this.top, this.width, this.height);
  }

  /** Calls `draw`, and lets nothing that it draws leave the rectangle. */
  clipped(context, draw) {
    context.save();
    context.beginPath();
    context.rect(this.left, this.top, this.width, this.height);
    context.clip();
    draw();
    context.restore();
  }
}

/** Calls `draw` now, and whenever the width of an element changes. */
function followWidth(node, draw) {
  let width;
  const redraw = () => width !== node.clientWidth && (width = node.clientWidth) > 0 && draw();
  redraw();
  addEventListener("resize", redraw);
  addEventListener("load", redraw);
}
