
const PAGE = 100;

/** The searchable table. It holds one page of rows, so that a long capture stays quick. */
class EventTable {
  constructor(section, chip, choose) {
    this.all = [
      ...chip.events.map(([step, kind, text]) => ({ step, time: chip.steps[step].time, kind, text })),
      ...chip.findings.map(({ time, severity, text }) => ({ step: chip.stepAt(time), time, kind: severity, text })),
    ].sort((one, other) => one.step - other.step);
    this.shown = this.all;
    this.first = this.step = 0;
    this.body = section.querySelector(".events tbody");
    this.count = section.querySelector(".count");
    this.scroller = section.querySelector(".scroller");
    this.buttons = [...section.querySelectorAll("[data-page]")];
    const pick = ({ target }) => {
      const row = target.closest("tr");
      if (row) choose(this.shown[this.first + row.sectionRowIndex]);
    };
    this.body.addEventListener("click", pick);
    this.body.addEventListener("keydown", (event) => event.key === "Enter" && pick(event));
    section.querySelector(".search").addEventListener("input", ({ target }) => this.search(target.value));
    for (const button of this.buttons) {
      button.addEventListener("click", () => this.turnTo(this.first + PAGE * button.dataset.page));
    }
    this.turnTo(0);
  }

  search(query) {
    const words = query.toLowerCase().split(/\s+/).filter(Boolean);
    const matches = ({ time, kind, text }) => {
      const line = `${timeText(time)} ${kind} ${text}`.toLowerCase();
      return words.every((word) => line.includes(word));
    };
    this.shown = words.length ? this.all.filter(matches) : this.all;
    this.turnTo(0);
  }

  turnTo(first) {
    this.first = first;
    const page = this.shown.slice(first, first + PAGE);
    this.body.replaceChildren(
      ...page.map(({ time, kind, text }) => {
        const row = element("tr");
        row.tabIndex = 0;
        const level = kind in SIGNS ? `severity ${kind}` : "";
        row.append(element("td", "", timeText(time)), element("td", level, kind), element("td", "", text));
        return row;
      }),
    );
    this.count.textContent = page.length ? `${first + 1} to ${first + page.length} of ${this.shown.length}` : "No event matches";
    this.buttons[0].disabled = first === 0;
    this.buttons[1].disabled = first + PAGE >= this.shown.length;
    this.scroller.scrollTop = 0;
    this.highlight();
  }

  highlight() {
    [...this.body.rows].forEach((row, n) => row.classList.toggle("current", this.shown[this.first + n].step === this.step));
  }

  /** Mark the cursor's rows, and bring them into view if `follow`. */
  show(step, follow) {
    this.step = step;
    const index = follow ? this.shown.findIndex((event) => event.step === step) : -1;
    if (index >= 0 && index - (index % PAGE) !== this.first) this.turnTo(index - (index % PAGE));
    this.highlight();
    if (index >= 0) this.scroller.scrollTop = this.body.rows[index - this.first].offsetTop - this.scroller.clientHeight / 2;
  }
}
