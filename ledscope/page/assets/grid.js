
/** A matrix as it is wired. An RGB group is one cell, over the places of its three outputs. */
class GridPanel extends Picture {
  constructor(section, chip) {
    const { rows, columns } = chip.matrix;
    const grid = element("div", "grid");
    super(grid);
    grid.style.gridTemplateColumns = `auto repeat(${columns}, 1fr)`;
    grid.style.maxWidth = `${40 + 34 * columns}px`;
    const put = (item, row, column, height = 1, width = 1) => {
      item.style.gridArea = `${row + 2} / ${column + 2} / span ${height} / span ${width}`;
      return grid.appendChild(item);
    };
    rows.forEach((name, row) => put(element("span", "edge", name), row, -1));
    for (let column = 0; column < columns; column += columns > 20 ? 3 : 1) {
      put(element("span", "edge", column + 1), -1, column);
    }
    const add = (name, outputs, first, height, width) => {
      const cell = put(element("span"), Math.floor(first / columns), first % columns, height, width);
      this.cells.push({ cell, chip, name, outputs, full: chip.full || 1 });
    };
    const taken = new Set();
    for (const [name, numbers] of chip.rgb) {
      const outputs = numbers.map((n) => n - 1);
      const [a, b, c] = [...outputs].sort((one, other) => one - other);
      const [along, down] = [1, columns].map((step) => b - a === step && c - b === step);
      if (down || (along && a % columns < columns - 2)) add(name, outputs, a, down ? 3 : 1, down ? 1 : 3);
      else for (const output of outputs) add(name, outputs, output);
      for (const output of outputs) taken.add(output);
    }
    chip.outputs.forEach((name, n) => taken.has(n) || add(name, [n], n));
    section.querySelector(".controls").after(grid, this.readout);
  }
}
