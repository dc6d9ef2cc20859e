
// Charts that zoom and show values. Their data come from `Plot::chart`.

/** A pointer that moves fewer pixels than this along an axis does not zoom it. */
const LEAST_DRAG = 12;

class Chart {
  constructor(figure) {
    Object.assign(this, dataIn(figure), { figure, zoom: [null, null], pointer: null, dragStart: null });
    this.canvas = element("canvas", { role: "img", ariaLabel: this.caption });
    this.readout = element("output");
    this.reset = element("button", { onclick: () => this.setZoom([null, null]) }, "reset zoom");
    const buttons = [this.reset, ...(this.spansDecades() ? [this.logarithmButton()] : [])];
    const legend = element("div", { className: "legend" }, ...this.curves.map((curve) => this.legendButton(curve)));
    const caption = element("figcaption", {}, element("span", {}, this.caption), ...buttons);
    figure.replaceChildren(caption, this.canvas, legend, this.readout);
    this.listen();
  }

  /** Whether a logarithmic scale would show more than the linear one. */
  spansDecades() {
    const values = this.curves.flatMap((curve) => curve.y).filter((value) => value);
    const [low, high] = extent(values);
    return !this.logarithmic[1] && !this.undistorted && low > 0 && high > 20 * low;
  }

  logarithmButton() {
    const button = element("button", { ariaPressed: false, title: "A logarithmic scale" }, "log");
    button.onclick = () => {
      button.ariaPressed = this.logarithmic[1] = !this.logarithmic[1];
      this.setZoom([this.zoom[0], null]);
    };
    return button;
  }

  legendButton(curve) {
    const swatch = element("i");
    swatch.style.background = curve.colour;
    const button = element("button", { ariaPressed: true, title: "Show or hide this curve" }, swatch, curve.label);
    button.onclick = () => {
      curve.isHidden = !curve.isHidden;
      button.ariaPressed = !curve.isHidden;
      this.draw();
    };
    return button;
  }

  listen() {
    const follow = (event) => {
      this.pointer = [event.offsetX, event.offsetY];
      this.draw();
    };
    const leave = () => {
      this.pointer = this.dragStart = null;
      this.draw();
    };
    Object.assign(this.canvas, {
      onpointerdown: (event) => {
        this.canvas.setPointerCapture(event.pointerId);
        this.dragStart = [event.offsetX, event.offsetY];
        follow(event);
      },
      onpointermove: follow,
      onpointerup: () => this.endDrag(),
      onpointercancel: leave,
      // A finger leaves when it is lifted, and its value should stay.
      onpointerleave: (event) => event.pointerType === "touch" || leave(),
      ondblclick: () => this.setZoom([null, null]),
    });
  }

  /** For each axis, whether the drag so far would zoom it. */
  draggedAxes() {
    return [0, 1].map((axis) => this.dragStart && Math.abs(this.pointer[axis] - this.dragStart[axis]) >= LEAST_DRAG);
  }

  endDrag() {
    const corners = [this.dragStart, this.pointer].map((pixel) => pixel && this.axes.point(...pixel));
    const zoom = this.draggedAxes().map((isDragged, axis) => {
      const range = isDragged && extent(corners.map((corner) => corner[axis]));
      // Double precision ends here.
      return range && range[1] - range[0] > 1e-13 * Math.abs(range[1]) ? range : this.zoom[axis];
    });
    this.dragStart = null;
    this.setZoom(zoom);
  }

  setZoom(zoom) {
    this.zoom = zoom;
    this.draw();
  }

  /** The curves that are shown, each with its points on the scales. A point that has no place there is null. */
  shownCurves() {
    const scaled = (value, axis) => (value === null ? NaN : this.logarithmic[axis] ? Math.log10(value) : value);
    const place = (x, y) => [scaled(x, 0), scaled(y, 1)];
    const points = (curve) => curve.x.map((x, k) => place(x, curve.y[k])).map((at) => (at.every(Number.isFinite) ? at : null));
    return this.curves.filter((curve) => !curve.isHidden).map((curve) => ({ ...curve, points: points(curve) }));
  }

  /** The ranges to show. Unless y is zoomed itself, it fits the curves within the range of x. */
  ranges(curves) {
    const all = curves.flatMap((curve) => curve.points).filter(Boolean);
    const x = this.zoom[0] ?? widened(extent(all.map((point) => point[0])), curves.some((curve) => curve.mark) ? 0.04 : 0);
    const within = all.filter((point) => x[0] <= point[0] && point[0] <= x[1]);
    return [x, this.zoom[1] ?? widened(extent((within.length > 1 ? within : all).map((point) => point[1])), 0.05)];
  }

  layOut(curves, width, height) {
    const tall = height - 48;
    let ranges = this.ranges(curves);
    if (this.undistorted) {
      const sides = [width - 70, tall];
      const perPixel = Math.max(...ranges.map(([low, high], axis) => (high - low) / sides[axis]));
      ranges = ranges.map(([low, high], axis) => [-1, 1].map((side) => (low + high + side * perPixel * sides[axis]) / 2));
    }
    const alongY = ticks(ranges[1], tall / 42, this.logarithmic[1]);
    const left = this.undistorted ? 60 : Math.max(labelWidth(alongY) + 10, 40);
    this.axes = new Axes(left, 8, width - left - 10, tall, ranges);
    return [this.axes.ticksAlongX(this.logarithmic[0]), alongY];
  }

  draw() {
    const width = this.figure.clientWidth;
    const height = Math.round(clamp(0.62 * width, 220, 320));
    const curves = this.shownCurves();
    const context = prepare(this.canvas, width, height);
    const marks = this.layOut(curves, width, height);
    this.axes.draw(context, marks, this.x, true);
    this.axes.clipped(context, () => {
      curves.forEach((curve) => this.drawCurve(context, curve));
      this.drawDrag(context);
    });
    this.showNearest(context, curves);
    this.reset.hidden = !this.zoom.some(Boolean);
  }

  drawCurve(context, { points, colour, line, mark }) {
    const [path, dots] = [new Path2D(), new Path2D()];
    points.forEach((point, k) => {
      if (!point) return;
      const [x, y] = this.axes.pixel(...point);
      path[points[k - 1] ? "lineTo" : "moveTo"](x, y);
      if (mark) {
        dots.moveTo(x, y);
        dots.arc(x, y, 0.7 * mark + 0.5, 0, 2 * Math.PI);
      }
    });
    Object.assign(context, { strokeStyle: colour, fillStyle: colour, lineWidth: 1.8 }).fill(dots);
    if (line) context.stroke(path);
  }

  drawDrag(context) {
    const dragged = this.draggedAxes();
    if (!dragged.some(Boolean)) return;
    const [[x0, x1], [y0, y1]] = [0, 1].map((axis) => (dragged[axis] ? [this.dragStart[axis], this.pointer[axis]] : [0, 1e4]));
    Object.assign(context, { fillStyle: "#0072b230" }).fillRect(x0, y0, x1 - x0, y1 - y0);
  }

  /** Rings the point of the data that is nearest to the pointer, and prints its values. */
  showNearest(context, curves) {
    let nearest = null;
    for (const curve of this.pointer ? curves : []) {
      curve.points.forEach((point, index) => {
        const pixel = point && this.axes.pixel(...point);
        // Along a line, the reader chooses an x, and y only tells the curves apart.
        const distance = point && Math.hypot(pixel[0] - this.pointer[0], (pixel[1] - this.pointer[1]) / (curve.line ? 20 : 1));
        if (point && !(distance >= nearest?.distance)) nearest = { curve, index, pixel, distance };
      });
    }
    this.readout.classList.toggle("hint", !nearest);
    this.readout.textContent = "Point for a value. Drag to zoom.";
    if (!nearest) return;
    const { curve, index, pixel } = nearest;
    const [low, high] = extent(curve.y.filter((value) => value !== null));
    const digits = Math.max(6, 4 + Math.log10(Math.abs(high) / (high - low || Infinity)) || 0);
    this.readout.textContent = `${curve.label} = ${rounded(curve.y[index], digits)} at ${this.x} = ${rounded(curve.x[index], 6)}`;
    context.beginPath();
    context.arc(...pixel, 5, 0, 2 * Math.PI);
    Object.assign(context, { strokeStyle: INK, lineWidth: 1.5 }).stroke();
  }
}

/** A range with a margin of this share at each end. A range without a width gets one. */
function widened([low, high], share) {
  if (!(low <= high)) return [0, 1];
  const margin = high - low > 1e-13 * Math.abs(high) ? share * (high - low) : 0.01 * Math.abs(high) || 1;
  return [low - margin, high + margin];
}

for (const figure of document.querySelectorAll(".chart")) {
  const chart = new Chart(figure);
  followWidth(figure, () => chart.draw());
}
