"use strict";

/** One chip's recorded states. The layout of `record` is made in data.py. */
class Chip {
  constructor(record, findings) {
    Object.assign(this, record);
    this.findings = findings;
    this.levels = record.levels.map(([share, text]) => ({ share, text, presumed: /[~?]|^up to/.test(text) && share !== null }));
    this.rows = record.rows.map((row) => row.map((level) => this.levels[level]));
    this.steps = record.steps.map(([time, row, total, written, live, since, topRow, topTotal]) => ({
      time,
      row: this.rows[row],
      total: this.levels[total],
      written: record.dumps[written],
      live: record.dumps[live],
      // In a thinned page a step also stands for the stretch before it, by that stretch's peaks.
      since: since ?? time,
      topRow: this.rows[topRow ?? row],
      topTotal: this.levels[topTotal ?? total],
    }));
    this.top = this.topTotal = { share: 0, text: "0" };
    for (const step of this.steps) {
      for (const level of step.topRow) if (level.share > this.top.share) this.top = level;
      if (step.topTotal.share > this.topTotal.share) this.topTotal = step.topTotal;
    }
  }

  /** The index of the last step at or before `time`. */
  stepAt(time) {
    let low = 0;
    let high = this.steps.length - 1;
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (this.steps[middle].time <= time) low = middle;
      else high = middle - 1;
    }
    return low;
  }
}

function element(tag, className, text) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  if (text !== undefined) made.textContent = text;
  return made;
}

function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}
