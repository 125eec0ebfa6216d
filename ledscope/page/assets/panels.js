
const GAMMA = 2.2;
const MIN_GLOW = 0.3; // so that the dimmest light is told from none

function lookOf(levels) {
  if (levels.some(({ share }) => share === null)) return "unknown";
  return levels.some(({ share }) => share > 0) ? "lit" : "dark";
}

/** The colour of one output or of an RGB group's three, if lit. `full` is the brightest share. */
function glowOf(levels, full, colour) {
  if (lookOf(levels) !== "lit") return "";
  const most = Math.max(...levels.map(({ share }) => share));
  const glow = MIN_GLOW + (1 - MIN_GLOW) * Math.min(most / full, 1) ** (1 / GAMMA);
  const hue = levels.length === 3
    ? levels.map(({ share }) => 255 * (share / most) ** (1 / GAMMA))
    : (colour ?? data.plainColour).match(/\w\w/g).map((hex) => parseInt(hex, 16));
  return `rgb(${hue.map((part) => Math.round(part * glow))})`;
}

/** A direct-drive chip's LEDs, each with its current. */
class LedPanel {
  constructor(section, chip) {
    const add = (list, name, outputs) => {
      const item = element("li");
      const parts = { item, outputs, bulb: element("span", "bulb"), value: element("span", "value") };
      item.append(parts.bulb, element("span", "name", name), parts.value);
      section.querySelector(list).append(item);
      if (!/^OUT\d+$/.test(name)) item.parentElement.classList.add("named");
      return parts;
    };
    this.full = chip.full || 1;
    this.leds = [
      ...chip.rgb.map(([name, outputs]) => add(".groups", name, outputs.map((n) => n - 1))),
      ...chip.outputs.flatMap((name, n) => (chip.unfitted.includes(n) ? [] : add(".outputs", name, [n]))),
    ];
  }

  show(step) {
    for (const { item, bulb, value, outputs } of this.leds) {
      const levels = outputs.map((n) => step.row[n]);
      item.className = lookOf(levels);
      item.classList.toggle("presumed", levels.some((level) => level.presumed));
      bulb.style.backgroundColor = glowOf(levels, this.full);
      value.textContent = levels.map((level) => level.text).join("\n");
    }
  }
}

/** LEDs as coloured cells, with a line for the one that is pointed at. A subclass adds `cells`. */
class Picture {
  constructor(frame) {
    this.cells = [];
    this.readout = element("p", "readout", "Point at an LED for its current.");
    frame.addEventListener("pointerover", ({ target }) => {
      if (target.title) [this.pointedAt, this.readout.textContent] = [target, target.title];
    });
  }

  show() {
    for (const { cell, chip, name, outputs, labels, colour, full } of this.cells) {
      const levels = outputs.map((n) => chip.current.row[n]);
      cell.className = `led ${lookOf(levels)}${levels.some((level) => level.presumed && level.share) ? " presumed" : ""}`;
      cell.style.backgroundColor = glowOf(levels, full, colour);
      cell.title = `${name}: ${levels.map(({ text }, n) => (labels ? `${labels[n]} ${text}` : text)).join(", ")}`;
    }
    if (this.pointedAt) this.readout.textContent = this.pointedAt.title;
  }
}
