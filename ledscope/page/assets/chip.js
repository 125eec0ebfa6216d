"use strict";

const MIN_STEADY = 0.002; // seconds; a shorter flash must not make all the other pictures look dim

/** One chip's recorded states. The layout of `record` is made in data.py. */
class Chip {
  constructor(record, findings, timed) {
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
    this.spikes = record.spikes.map(([time, total]) => ({ time, total: this.levels[total] }));
    const highest = (levels) => levels.reduce((top, level) => (level.share > top.share ? level : top), { share: 0, text: "0" });
    this.top = highest(this.steps.map((step) => highest(step.topRow)));
    this.topTotal = highest([...this.steps.map((step) => step.topTotal), ...this.spikes.map((spike) => spike.total)]);
    const steady = this.steps.filter((step, n) => !timed || !(this.steps[n + 1]?.time - step.time < MIN_STEADY));
    this.full = highest(steady.map((step) => highest(step.row))).share || this.top.share; // drawn brightest
    this.current = this.steps[0]; // the step at the cursor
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
