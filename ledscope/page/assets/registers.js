
const MAX_OPEN_CELLS = 40; // a longer block is folded away
const MAX_KINDS = 3; // of value in a block, for its meaning to list them

function fieldsText(fields, hex, withPurpose) {
  const value = parseInt(hex, 16);
  const text = ([name, purpose, shift, bits, words]) => {
    const code = (value >> shift) & ((1 << bits) - 1);
    return `${withPurpose ? `${purpose} (${name}):` : name} ${words?.[code] ?? code}`;
  };
  return hex === "??" ? "not seen" : fields.map(text).join(withPurpose ? " · " : ", ");
}

/** Every register's live value with its meaning, and beside it a staged one that differs. */
class RegisterPanel {
  constructor(section, chip) {
    const body = section.querySelector(".registers tbody");
    this.rows = chip.registers.map(({ address, name, first, layouts, registers }) => {
      const cells = registers.map(([title, layout]) => ({ title, fields: layouts[layout], span: element("span") }));
      const spans = cells.map(({ span }) => span);
      const [row, values] = [body.insertRow(), element("td")];
      const isFolded = cells.length > MAX_OPEN_CELLS;
      const meaning = element(cells.length === 1 ? "td" : isFolded ? "summary" : "div", "meaning");
      row.append(element("td", "address", address), element("td", "name", name), values);
      if (cells.length === 1) {
        values.append(...spans);
        row.append(meaning);
      } else {
        const list = element("div", "cells");
        list.append(...spans);
        values.colSpan = 2;
        (isFolded ? values.appendChild(element("details")) : values).append(meaning, list);
      }
      return { cells, meaning, layouts, first };
    });
    if (chip.unseen.length) section.querySelector(".unseen").textContent = `Not known at any time: ${chip.unseen.join(", ")}.`;
  }

  show(step) {
    for (const row of this.rows) {
      const [live, written] = [step.live, step.written].map((dump) => dump.substr(2 * row.first, 2 * row.cells.length));
      if (row.shown === live + written) continue;
      row.shown = live + written;
      const [lives, staged] = [live, written].map((dump) => dump.match(/../g));
      row.cells.forEach(({ title, fields, span }, n) => {
        span.textContent = staged[n] === lives[n] ? lives[n] : `${lives[n]}→${staged[n]}`;
        span.className = staged[n] !== lives[n] ? "cell staged" : lives[n] === "??" ? "cell unknown" : "cell";
        span.title = `${title}: ${fieldsText(fields, lives[n], false)}`;
      });
      const waiting = lives.filter((value, n) => value !== staged[n]).length;
      row.meaning.textContent = lives.length === 1
        ? fieldsText(row.layouts[0], live, true)
        : this.blockText(row, lives) + (waiting ? ` · ${waiting} staged` : "");
    }
  }

  /** What a block is for, and its values if there are few kinds. */
  blockText({ layouts }, values) {
    const counts = new Map();
    for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
    const purposes = [...new Set(layouts.flat().map(([, purpose]) => purpose))].join(" · ");
    const kind = ([hex, count]) => {
      const words = hex === "??" || layouts.length === 1 ? fieldsText(layouts[0], hex, false) : `${hex}h`;
      return count < values.length ? `${count} × ${words}` : hex === "??" ? words : `all ${words}`;
    };
    return `${purposes}: ${counts.size > MAX_KINDS ? `${counts.size} different values` : [...counts].map(kind).join("; ")}`;
  }
}
