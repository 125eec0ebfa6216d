
const GAMMA = 2.2;

/** The colour of one output, or of an RGB group's three. `full` is the share that is brightest. */
function glowOf(levels, full) {
  const glow = levels.map(({ share }) => (share ? 0.2 + 0.8 * (share / full) ** (1 / GAMMA) : 0));
  const colour = glow.length === 3 ? glow.map((n) => 255 * n) : [255, 214, 90].map((n) => n * glow[0]);
  return `rgb(${colour.map(Math.round)})`;
}

/** The LEDs as they were. The brightest moment of the capture is full brightness. */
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
    this.full = chip.top.share || 1;
    this.leds = [
      ...chip.rgb.map(([name, outputs]) => add(".groups", name, outputs.map((n) => n - 1))),
      ...chip.outputs.map((name, n) => add(".outputs", name, [n])),
    ];
  }

  show(step) {
    for (const { item, bulb, value, outputs } of this.leds) {
      const levels = outputs.map((n) => step.row[n]);
      const unknown = levels.some((level) => level.share === null);
      const lit = !unknown && levels.some((level) => level.share > 0);
      item.className = unknown ? "unknown" : lit ? "lit" : "dark";
      item.classList.toggle("presumed", levels.some((level) => level.presumed));
      bulb.style.backgroundColor = lit ? glowOf(levels, this.full) : "";
      value.textContent = levels.map((level) => level.text).join("\n");
    }
  }
}

/** Every register's live value, and beside it a staged one that differs. */
class RegisterPanel {
  constructor(section, chip) {
    const list = section.querySelector(".registers");
    let values;
    this.cells = chip.registers.map(([address, block, title], n) => {
      if (block !== chip.registers[n - 1]?.[1]) {
        values = element("dd");
        list.append(element("dt", "", `${address} ${block}`), values);
      }
      const cell = values.appendChild(element("span"));
      cell.title = `${address} ${title}`;
      return cell;
    });
  }

  show(step) {
    this.cells.forEach((cell, n) => {
      const [live, written] = [step.live, step.written].map((dump) => dump.slice(2 * n, 2 * n + 2));
      if (cell.shown === live + written) return;
      cell.shown = live + written;
      cell.textContent = written === live ? live : `${live}→${written}`;
      cell.className = written !== live ? "cell staged" : live === "??" ? "cell unknown" : "cell";
    });
  }
}
