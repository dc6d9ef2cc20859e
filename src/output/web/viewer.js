
// The viewer, which plays the film of a run. Its data come from `viewer.rs`, and `frame.rs` explains the packing.

/** The positions of the fields in a frame, as in `raster.rs`. Each of the first six has a style. */
const [PHI, SPEED, PRESSURE, SCHLIEREN, DENSITY, VORTICITY, RIGHTWARD, UPWARD] = Array(8).keys();

/** The steps from the least value of a field in a frame to its largest. */
const STEPS = 254;
const MILLISECONDS_PER_FRAME = 110;
const PIXELS_BETWEEN_ARROWS = 24;
/** The colours of a signed field leave out this share of its largest values, which are spikes. */
const SPIKES = 0.003;

/** One field of one frame. */
class Picture {
  constructor(levels, [width, height], [low, high]) {
    Object.assign(this, { levels, width, height, low, high, step: (high - low) / STEPS });
  }

  /** The value of a pixel, which is NaN outside the mesh. */
  value(column, row) {
    const level = this.levels[clamp(row, 0, this.height - 1) * this.width + clamp(column, 0, this.width - 1)];
    return level ? this.low + (level - 1) * this.step : NaN;
  }

  /** The value at shares of the width and the height from the top left, between the pixels that lie in the mesh. */
  at(right, down) {
    const [x, y] = [right * this.width - 0.5, down * this.height - 0.5];
    const [column, row] = [Math.floor(x), Math.floor(y)];
    let [sum, weights] = [0, 0];
    for (let corner = 0; corner < 4; corner++) {
      const value = this.value(column + (corner & 1), row + (corner >> 1));
      const weight = (corner & 1 ? x - column : 1 - x + column) * (corner >> 1 ? y - row : 1 - y + row);
      if (!Number.isNaN(value)) {
        sum += weight * value;
        weights += weight;
      }
    }
    return weights >= 0.5 ? sum / weights : NaN;
  }

  /** The size that only the spikes exceed. */
  sizeWithoutSpikes() {
    const counts = new Uint32Array(256);
    this.levels.forEach((level) => counts[level]++);
    const sizes = Array.from(counts.subarray(1), (count, level) => ({ count, size: Math.abs(this.low + level * this.step) }));
    let left = SPIKES * (this.levels.length - counts[0]);
    return sizes.sort((a, b) => b.size - a.size).find(({ count }) => (left -= count) < 0)?.size ?? 0;
  }

  /** The pieces of the line at which the field has a value, by marching squares. Ends are shares, as for `at`. */
  contour(target) {
    const pieces = [];
    for (let row = -1; row < this.height; row++) {
      for (let column = -1; column < this.width; column++) {
        const corners = [[column, row], [column + 1, row], [column + 1, row + 1], [column, row + 1]];
        const excess = corners.map(([x, y]) => this.value(x, y) - target);
        const ends = [];
        for (let from = 0; from < 4; from++) {
          const to = (from + 1) % 4;
          if (excess[from] < 0 === excess[to] < 0 || Number.isNaN(excess[from] + excess[to])) continue;
          const share = excess[from] / (excess[from] - excess[to]);
          const between = (axis) => corners[from][axis] + share * (corners[to][axis] - corners[from][axis]) + 0.5;
          ends.push([between(0) / this.width, between(1) / this.height]);
        }
        while (ends.length >= 2) pieces.push(ends.splice(0, 2).flat());
      }
    }
    return pieces;
  }
}

/** A frame with a picture for each field that it has. */
async function unpack({ time, size, ranges, packed }) {
  const bytes = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  let rest = new Uint8Array(await new Response(stream).arrayBuffer());
  const [width, height] = size;
  const next = (range) => {
    const levels = rest.subarray(0, width * height);
    rest = rest.subarray(width * height);
    // Undoes the forecast left + above - above_left, by a sum along each row and then one down each column.
    for (let index = 1; index < levels.length; index++) levels[index] += index % width ? levels[index - 1] : 0;
    for (let index = width; index < levels.length; index++) levels[index] += levels[index - width];
    return new Picture(levels, size, range);
  };
  return { time, fields: ranges.map((range) => range && next(range)) };
}

/** 256 colours along a palette. */
function gradient(palette) {
  return Array.from({ length: 256 }, (_, level) => {
    const position = (level / 255) * (palette.length - 1);
    const index = Math.min(Math.floor(position), palette.length - 2);
    return palette[index].map((from, k) => from + (position - index) * (palette[index + 1][k] - from));
  });
}

class Viewer {
  constructor(section, film) {
    Object.assign(this, film, { section, timer: null, pointer: null });
    const draw = () => this.draw();
    const last = this.frames.length - 1;
    this.slider = element("input", { type: "range", min: 0, max: last, ariaLabel: "time", oninput: draw });
    Object.assign(this.slider, { value: last, onpointerdown: () => this.pause() });
    this.playButton = element("button", { disabled: !last, onclick: () => (this.timer ? this.pause() : this.play()) }, "play");
    this.clock = element("output", { className: "clock" });
    const fields = [PHI, SPEED, PRESSURE, DENSITY, VORTICITY, SCHLIEREN].filter((field) => this.pictures(field).length);
    this.choice = element("select", { ariaLabel: "field", onchange: draw }, ...fields.map((field) => new Option(this.nameOf(field), field)));
    this.choice.value = this.lead;
    const checkbox = (checked) => element("input", { type: "checkbox", checked, onchange: draw });
    this.shows = { interface: checkbox(true), arrows: checkbox(false), mesh: checkbox(false), "scale to this frame": checkbox(false) };
    this.shows.mesh.disabled = !this.mesh.lines.length;
    const labels = Object.entries(this.shows).map(([name, box]) => element("label", {}, box, name));
    this.canvas = element("canvas", { role: "img" });
    this.canvas.onpointermove = this.canvas.onpointerdown = (event) => this.point([event.offsetX, event.offsetY]);
    this.canvas.onpointerleave = (event) => event.pointerType === "touch" || this.point(null);
    this.caption = element("figcaption");
    this.readout = element("output", { className: "readout" });
    section.replaceChildren(
      element("div", { className: "controls" }, this.playButton, this.slider, this.clock),
      element("div", { className: "controls" }, this.choice, ...labels),
      element("figure", {}, this.canvas, this.readout, this.caption),
    );
  }

  get frame() {
    return this.frames[this.slider.valueAsNumber];
  }

  get field() {
    return Number(this.choice.value);
  }

  nameOf(field) {
    return field === PHI ? "φ" : this.styles[field].name;
  }

  /** A field's pictures in some frames, as far as they have it. */
  pictures(field, frames = this.frames) {
    return frames.map((frame) => frame.fields[field]).filter(Boolean);
  }

  play() {
    const next = () => {
      this.slider.value = (this.slider.valueAsNumber + 1) % this.frames.length;
      this.draw();
      if (this.frame === this.frames.at(-1)) this.pause();
    };
    this.timer = setInterval(next, MILLISECONDS_PER_FRAME);
    this.playButton.textContent = "pause";
    next();
  }

  pause() {
    clearInterval(this.timer);
    this.timer = null;
    this.playButton.textContent = "play";
  }

  /** The values at the ends of a field's colour bar. */
  range(field) {
    const { fixed_range, is_signed } = this.styles[field];
    const pictures = this.pictures(field, this.shows["scale to this frame"].checked ? [this.frame] : this.frames);
    if (fixed_range) return fixed_range;
    const size = is_signed && Math.max(...pictures.map((picture) => (picture.size ??= picture.sizeWithoutSpikes())));
    const [low, high] = is_signed ? [-size || -1, size || 1] : extent(pictures.flatMap(({ low, high }) => [low, high]));
    // Round-off in a uniform field is not worth a colour.
    return [low, low + (Math.max(high - low, 1e-5 * Math.abs(high)) || 1)];
  }

  /** Gives the picture the largest size at which it fits the page's width and most of the window's height. */
  layOut() {
    const ranges = this.axes.map((axis) => axis.range);
    const left = labelWidth(ticks(ranges[1], 8)) + 26;
    const room = [this.section.clientWidth - left - 12, clamp(innerHeight - 380, 300, 640)];
    const scale = Math.min(...room.map((side, axis) => side / this.shape[axis]));
    const [width, height] = this.shape.map((side) => Math.max(Math.round(side * scale), 1));
    const canvasWidth = Math.min(Math.max(left + width + 12, 340), this.section.clientWidth);
    this.box = new Axes(Math.max(left, Math.round((canvasWidth - width) / 2)), 8, width, height, ranges);
    return prepare(this.canvas, canvasWidth, height + 96);
  }

  draw() {
    const { caption, palette } = this.styles[this.field];
    const [context, range, colours] = [this.layOut(), this.range(this.field), gradient(palette)];
    const { box } = this;
    const notes = [];
    box.clipped(context, () => {
      context.drawImage(this.paint(range, colours), box.left, box.top, box.width, box.height);
      if (this.shows.mesh.checked) this.drawMesh(context);
      if (this.shows.interface.checked) notes.push(this.drawInterface(context));
      if (this.shows.arrows.checked) notes.push(this.drawArrows(context));
    });
    const alongY = ticks(box.ranges[1], Math.min(box.height / 50, 8));
    box.draw(context, [box.ticksAlongX(), alongY], this.axes[0].name, false);
    context.fillText(this.axes[1].name, box.left - labelWidth(alongY) - 14, box.top + box.height / 2);
    this.drawColourBar(context, range, colours);
    const [width, height] = box.ranges.map(([low, high], axis) => (high - low) / this.shape[axis]);
    if (Math.abs(width / height - 1) > 0.05) notes.push(" The picture is stretched.");
    this.canvas.ariaLabel = this.caption.textContent = `${caption}${this.plane}.${notes.join("")}`;
    this.slider.ariaValueText = this.clock.textContent = `t = ${rounded(this.frame.time, 4)}`;
    this.point(this.pointer);
  }

  /** The chosen field as an image. A frame from before the flow was compressed has a blank schlieren. */
  paint([low, high], colours) {
    const picture = this.frame.fields[this.field];
    const [width, height] = [this.box.width, this.box.height];
    const image = new ImageData(width, height);
    for (let row = 0, index = 0; row < height; row++) {
      for (let column = 0; column < width; column++, index += 4) {
        const value = (picture ?? this.frame.fields[PHI]).at((column + 0.5) / width, (row + 0.5) / height);
        if (Number.isNaN(value)) continue;
        const colour = colours[picture ? clamp(Math.round((255 * (value - low)) / (high - low)), 0, 255) : 0];
        for (let k = 0; k < 4; k++) image.data[index + k] = colour[k] ?? 255;
      }
    }
    const canvas = element("canvas", { width, height });
    canvas.getContext("2d").putImageData(image, 0, 0);
    return canvas;
  }

  /** Strokes straight pieces, each given by the shares of its two ends. */
  stroke(context, pieces, style) {
    const { left, top, width, height } = this.box;
    const path = new Path2D();
    for (const [x0, y0, x1, y1] of pieces) {
      path.moveTo(left + x0 * width, top + y0 * height);
      path.lineTo(left + x1 * width, top + y1 * height);
    }
    Object.assign(context, { lineCap: "round", strokeStyle: INK, ...style }).stroke(path);
  }

  drawMesh(context) {
    const { lines, units } = this.mesh;
    const pieces = Array.from({ length: lines.length / 4 }, (_, k) => lines.slice(4 * k, 4 * k + 4).map((end) => end / units));
    this.stroke(context, pieces, { strokeStyle: "#23283070", lineWidth: 0.6 });
  }

  /** Returns a note for the caption. */
  drawInterface(context) {
    const pieces = (this.frame.contour ??= this.frame.fields[PHI].contour(0.5));
    this.stroke(context, pieces, { lineWidth: 1.4, strokeStyle: this.field === SCHLIEREN ? "#d55e00" : INK });
    return pieces.length ? " The line is φ = ½." : "";
  }

  /** Draws the velocity in the plane on an even grid. Returns a note for the caption. */
  drawArrows(context) {
    const { width, height } = this.box;
    const [columns, rows] = [width, height].map((side) => Math.max(Math.round(side / PIXELS_BETWEEN_ARROWS), 1));
    const places = Array.from({ length: columns * rows }, (_, k) => [((k % columns) + 0.5) / columns, (Math.floor(k / columns) + 0.5) / rows]);
    const velocities = places.map((place) => [RIGHTWARD, UPWARD].map((field) => this.frame.fields[field]?.at(...place) || 0));
    const fastest = Math.max(...velocities.map((velocity) => Math.hypot(...velocity)));
    const arrow = ([x, y], k) => {
      const [right, down] = [velocities[k][0], -velocities[k][1]].map((part) => (0.55 * PIXELS_BETWEEN_ARROWS * part) / fastest);
      const at = (along, across) => [x + (along * right - across * down) / width, y + (along * down + across * right) / height];
      return Math.hypot(right, down) > 0.5 ? [at(-1, 0), at(0.5, 0.28), at(0.5, -0.28)].map((from) => [...from, ...at(1, 0)]) : [];
    };
    const pieces = places.flatMap(arrow);
    // A pale rim keeps them visible on dark colours.
    this.stroke(context, pieces, { lineWidth: 2.4, strokeStyle: "#ffffff80" });
    this.stroke(context, pieces, { lineWidth: 1 });
    return fastest ? ` The longest arrow has a speed of ${rounded(fastest, 3)}.` : " Nothing moves.";
  }

  drawColourBar(context, [low, high], colours) {
    const [middle, top, length] = [this.canvas.clientWidth / 2, this.box.top + this.box.height + 50, 256];
    colours.forEach((colour, k) => Object.assign(context, { fillStyle: `rgb(${colour})` }).fillRect(middle - length / 2 + k, top, 1.5, 12));
    context.fillStyle = INK;
    const [start, end] = [low, high].map((value) => resolved(value, (high - low) / 100));
    for (const [text, textAlign, side] of [[start, "left", -1], [this.styles[this.field].symbol, "center", 0], [end, "right", 1]]) {
      Object.assign(context, { textAlign }).fillText(text, middle + (side * length) / 2, top + 24);
    }
  }

  /** Prints the chosen field's value under the pointer, to the digits that the frame holds. */
  point(pointer) {
    this.pointer = pointer;
    const { left, top, width, height, ranges } = this.box;
    const shares = pointer && [(pointer[0] - left) / width, (pointer[1] - top) / height];
    const picture = this.frame.fields[this.field];
    const value = picture && shares?.every((share) => 0 <= share && share <= 1) ? picture.at(...shares) : NaN;
    this.readout.classList.toggle("hint", Number.isNaN(value));
    this.readout.textContent = "Point for a value.";
    if (Number.isNaN(value)) return;
    const place = this.box.point(...pointer).map((at, k) => `${this.axes[k].name} = ${resolved(at, (ranges[k][1] - ranges[k][0]) / 300)}`);
    this.readout.textContent = `${this.styles[this.field].symbol} ≈ ${resolved(value, 2 * picture.step)} at ${place.join(", ")}`;
  }
}

for (const section of document.querySelectorAll(".viewer")) {
  const film = dataIn(section);
  const viewer = new Viewer(section, { ...film, frames: await Promise.all(film.frames.map(unpack)) });
  followWidth(section, () => viewer.draw());
}
