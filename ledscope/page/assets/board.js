
const [MAX_PITCH, MAX_BOARD_HEIGHT] = [44, 340]; // on the screen

/** The pixels of a layout, each where it is on the board, whichever chip drives it. */
class BoardPanel extends Picture {
  constructor(section, board, chips) {
    const frame = element("div", "board");
    super(frame);
    const face = frame.appendChild(element("div"));
    face.style.aspectRatio = `${board.width} / ${board.height}`;
    frame.style.maxWidth = `${board.width * Math.min(MAX_PITCH, MAX_BOARD_HEIGHT / board.height)}px`;
    const own = [...new Set(board.pixels.map(({ device }) => chips[device]))];
    // Chips with different resistors give different currents for the same share.
    const unit = (chip) => (own.every(({ imax }) => imax) ? chip.imax : 1);
    const full = Math.max(...own.map((chip) => chip.full * unit(chip))) || 1;
    for (const { box, device, ...pixel } of board.pixels) {
      const place = face.appendChild(element("span"));
      const [left, top, width, height] = box.map((length, n) => `${(100 * length) / (n % 2 ? board.height : board.width)}%`);
      Object.assign(place.style, { left, top, width, height });
      const chip = chips[device];
      this.cells.push({ ...pixel, cell: place.appendChild(element("span")), chip, full: full / unit(chip) });
    }
    section.append(frame, this.readout);
  }
}
