
// Blue to yellow, rising in lightness, so it needs no red or green. The legend's is in the CSS.
const RAMP = [[59, 63, 158], [42, 134, 168], [224, 162, 60], [253, 242, 160]];
const SIGNS = { error: "▲", warning: "◆", note: "●" };
const [MARKS, TOTAL, GAP, AXIS] = [20, 64, 22, 22];
const STRIP = 6; // in the gap: when the currents rest on a presumption
const UNKNOWN_RANK = 1e-30; // where steps share a pixel: above dark, below any light

function rampParts(fraction) {
  const position = fraction * (RAMP.length - 1);
  const index = Math.min(Math.floor(position), RAMP.length - 2);
  const mixed = RAMP[index].map((low, n) => low + (RAMP[index + 1][n] - low) * (position - index));
  return mixed.map(Math.round);
}

/** The heat map and the total current. `view` is the stretch of time that is shown. */
class Chart {
  constructor(canvas, chip, view) {
    Object.assign(this, { canvas, chip, view });
    this.picture = document.createElement("canvas"); // all but the cursor, kept between moves
    this.rowHeight = chip.matrix ? Math.max(Math.floor(400 / chip.outputs.length), 1) : chip.outputs.length > 20 ? 11 : 14;
    this.totalTop = MARKS + this.rowHeight * chip.outputs.length + GAP;
    this.height = this.totalTop + TOTAL + AXIS;
    canvas.style.height = `${this.height}px`;
  }

  x(time) {
    return this.left + ((time - this.view.from) / (this.view.to - this.view.from)) * this.columns;
  }

  timeAt(clientX) {
    const x = clientX - this.canvas.getBoundingClientRect().left;
    return this.view.from + ((x - this.left) / this.columns) * (this.view.to - this.view.from);
  }

  /** For each column of pixels, the highest level of each output and then of the total. */
  columnLevels() {
    const { steps } = this.chip;
    const lanes = Array.from({ length: this.chip.outputs.length + 1 }, () => new Array(this.columns));
    const cover = (from, to, row, total) => {
      const first = Math.max(Math.floor(this.x(from) - this.left), 0);
      const end = Math.min(Math.max(Math.floor(this.x(to) - this.left), first + 1), this.columns);
      if (to < this.view.from) return;
      lanes.forEach((lane, n) => {
        const level = n === lanes.length - 1 ? total : row[n];
        if (!level) return;
        for (let column = first; column < end; column++) {
          const held = lane[column];
          if (!held || (level.share ?? UNKNOWN_RANK) > (held.share ?? UNKNOWN_RANK)) lane[column] = level;
        }
      });
    };
    for (let n = this.chip.stepAt(this.view.from); n < steps.length && steps[n].since <= this.view.to; n++) {
      const step = steps[n];
      if (step.topRow !== step.row || step.since < step.time) cover(step.since, step.time, step.topRow, step.topTotal);
      cover(step.time, steps[n + 1]?.since ?? this.view.to, step.row, step.total);
    }
    for (const { time, total } of this.chip.spikes) cover(time, time, [], total);
    return lanes;
  }

  pattern(context, draw) {
    const tile = document.createElement("canvas");
    tile.width = tile.height = 6;
    draw(tile.getContext("2d"));
    return context.createPattern(tile, "repeat");
  }

  paints(context) {
    const style = getComputedStyle(this.canvas);
    const colour = (name) => style.getPropertyValue(`--${name}`);
    const unknown = this.pattern(context, (tile) => {
      tile.fillStyle = colour("hatch-gap");
      tile.fillRect(0, 0, 6, 6);
      tile.fillStyle = colour("hatch");
      for (let n = 0; n < 6; n++) tile.fillRect(n, 5 - n, 1, 1);
    });
    return { colour, unknown };
  }

  redraw() {
    const width = this.canvas.clientWidth;
    const scale = window.devicePixelRatio || 1;
    for (const canvas of [this.canvas, this.picture]) {
      canvas.width = Math.round(width * scale);
      canvas.height = Math.round(this.height * scale);
    }
    const context = this.picture.getContext("2d");
    context.scale(scale, scale);
    context.font = "10px system-ui, sans-serif";
    context.textBaseline = "middle";
    const labels = [...(this.chip.matrix?.rows ?? this.chip.outputs), this.chip.topTotal.text, "presumed"];
    this.left = Math.ceil(Math.min(Math.max(...labels.map((text) => context.measureText(text).width)) + 8, width / 3));
    this.columns = Math.max(width - this.left - 8, 1);
    const paints = this.paints(context);
    const lanes = this.columnLevels();
    if (this.chip.matrix) this.drawMatrix(context, paints, lanes.slice(0, -1));
    lanes.forEach((lane, n) => (!this.chip.matrix || n === lanes.length - 1) && this.drawLane(context, paints, lane, n));
    this.drawPresumed(context, paints.colour, lanes);
    this.drawLabels(context, paints.colour);
    this.drawMarks(context, paints.colour);
    this.cursorColours = [paints.colour("page"), paints.colour("ink")];
  }

  /** Hundreds of thin lanes, a pixel at a time, in a band for each line of the matrix. */
  drawMatrix(context, paints, lanes) {
    const image = new ImageData(this.columns, lanes.length);
    const pixels = new Uint32Array(image.data.buffer);
    const top = this.chip.top.share;
    lanes.forEach((lane, row) => {
      for (let column = 0; column < this.columns; column++) {
        const level = lane[column];
        if (!level?.share) continue;
        level.pixel ??= rampParts(level.share / top).reduce((word, part, n) => word | (part << (8 * n)), 255 << 24);
        pixels[row * this.columns + column] = level.pixel;
      }
    });
    const height = lanes.length * this.rowHeight;
    context.fillStyle = paints.colour("off");
    context.fillRect(this.left, MARKS, this.columns, height);
    const layer = Object.assign(document.createElement("canvas"), { width: this.columns, height: lanes.length });
    layer.getContext("2d").putImageData(image, 0, 0);
    context.imageSmoothingEnabled = false;
    context.drawImage(layer, this.left, MARKS, this.columns, height);
    context.fillStyle = paints.unknown;
    lanes.forEach((lane, row) => {
      this.fillWhere(context, (column) => lane[column]?.share === null, MARKS + row * this.rowHeight, this.rowHeight);
    });
    context.fillStyle = paints.colour("page");
    const band = this.chip.matrix.columns * this.rowHeight;
    for (let y = band; y < height; y += band) context.fillRect(0, MARKS + y - 0.5, this.left + this.columns, 0.5);
  }

  drawLane(context, paints, lane, index) {
    const isTotal = index === this.chip.outputs.length;
    if (isTotal) {
      context.fillStyle = paints.colour("panel");
      context.fillRect(this.left, this.totalTop, this.columns, TOTAL);
    }
    for (let first = 0, end = 1; first < this.columns; first = end++) {
      const level = lane[first];
      while (end < this.columns && lane[end] === level) end++;
      if (!level) continue;
      let [top, height] = isTotal ? [this.totalTop, TOTAL] : [MARKS + index * this.rowHeight, this.rowHeight - 1];
      if (level.share === null) {
        context.fillStyle = paints.unknown;
      } else if (isTotal) {
        height = Math.max((TOTAL * level.share) / (this.chip.topTotal.share || 1), 1);
        top += TOTAL - height;
        context.fillStyle = paints.colour("accent");
      } else {
        context.fillStyle = level.share ? `rgb(${rampParts(level.share / this.chip.top.share)})` : paints.colour("off");
      }
      context.fillRect(this.left + first, top, end - first, height);
    }
  }

  /** Fill each run of columns for which `test` holds, and return whether there is one. */
  fillWhere(context, test, top, height) {
    let found = false;
    for (let first = 0, end = 1; first < this.columns; first = end++) {
      if (!test(first)) continue;
      while (end < this.columns && test(end)) end++;
      context.fillRect(this.left + first, top, end - first, height);
      found = true;
    }
    return found;
  }

  /** A strip of its own, so that the marks cover none of the picture. */
  drawPresumed(context, colour, lanes) {
    const top = this.totalTop - (GAP + STRIP) / 2;
    context.fillStyle = colour("presumed");
    const isPresumed = (column) => lanes.some((lane) => lane[column]?.presumed);
    if (this.fillWhere(context, isPresumed, top, STRIP)) context.fillText("presumed", 0, top + STRIP / 2);
  }

  drawLabels(context, colour) {
    context.fillStyle = colour("quiet");
    const label = (text, y) => {
      let shown = text;
      while (shown.length > 4 && context.measureText(shown).width > this.left - 4) shown = `${shown.slice(0, -2)}…`;
      context.fillText(shown, 0, y);
    };
    const { matrix, outputs } = this.chip;
    (matrix?.rows ?? outputs).forEach((name, n) => label(name, MARKS + (n + 0.5) * this.rowHeight * (matrix?.columns ?? 1)));
    label(this.chip.topTotal.text, this.totalTop + 5);
    label("total", this.totalTop + TOTAL / 2);
    label("0", this.totalTop + TOTAL - 5);
    const { from, to } = this.view;
    const rough = ((to - from) * 110) / this.columns;
    const power = 10 ** Math.floor(Math.log10(rough));
    const spacing = Math.max([1, 2, 5, 10].find((n) => n * power >= rough) * power, this.view.finest / 10);
    context.textAlign = "center";
    for (let n = Math.ceil(from / spacing); n * spacing <= to; n++) {
      const x = this.x(n * spacing);
      context.fillRect(Math.round(x), this.totalTop + TOTAL, 1, 4);
      if (x < this.left + this.columns - 24) context.fillText(tickText(n * spacing, spacing, this.view), x, this.height - 10);
    }
  }

  drawMarks(context, colour) {
    context.font = "13px system-ui, sans-serif";
    for (const { time, severity } of [...this.chip.findings].reverse()) {
      if (time < this.view.from || time > this.view.to) continue;
      context.fillStyle = colour(severity);
      context.fillText(SIGNS[severity], this.x(time), MARKS / 2 - 2);
      context.fillRect(Math.round(this.x(time)), MARKS - 6, 1, this.totalTop - MARKS + 6);
    }
  }

  drawCursor(time) {
    const context = this.canvas.getContext("2d");
    const scale = window.devicePixelRatio || 1;
    context.setTransform(1, 0, 0, 1, 0, 0);
    context.clearRect(0, 0, this.canvas.width, this.canvas.height);
    if (this.picture.width) context.drawImage(this.picture, 0, 0);
    if (time < this.view.from || time > this.view.to) return;
    context.scale(scale, scale);
    this.cursorColours.forEach((colour, n) => {
      context.fillStyle = colour;
      context.fillRect(Math.round(this.x(time)) - 2 + n, MARKS - 4, 4 - 2 * n, this.height - AXIS - MARKS + 8);
    });
  }
}
