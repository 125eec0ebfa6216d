
/** A time to the microsecond, or else the number of a transfer. */
function timeText(time) {
  if (!data.timed) return `#${Math.floor(time)}`;
  return Math.abs(time) < 1 ? `${(time * 1000).toFixed(3)} ms` : `${time.toFixed(6).replace(/000$/, "")} s`;
}

/** A time on the axis, in one unit for the whole view, with no more digits than its ticks need. */
function tickText(time, spacing, { from, to }) {
  if (!data.timed) return timeText(time);
  const longest = Math.max(Math.abs(from), Math.abs(to));
  const [scale, unit] = longest >= 2 ? [1, "s"] : longest >= 0.002 ? [1e3, "ms"] : [1e6, "µs"];
  const digits = Math.max(Math.ceil(-Math.log10(spacing * scale) - 1e-9), 0);
  return `${(time * scale).toFixed(digits)} ${unit}`;
}
