
const data = JSON.parse(document.getElementById("data").textContent);
const SHORTEST_PLAY = 6; // seconds for the stretch in view; a longer one plays in real time
const KEYS = {
  ArrowLeft: "previous", ArrowRight: "next", Home: "first", End: "last", " ": "play",
  "+": "zoom-in", "=": "zoom-in", "-": "zoom-out", 0: "fit",
};

// The margin on the right gives the last state some width.
const whole = { from: data.start, to: data.end + ((data.end - data.start) * 0.03 || (data.timed ? 1e-3 : 1)) };
const view = { ...whole, finest: data.timed ? 1e-5 : 10 };
const findings = data.findings.map(([time, device, severity, text]) => ({ time, device, severity, text }));
let cursor = data.end;
let playing = null;

const sections = [...document.querySelectorAll(".chip")].map((root, index) => {
  const chip = new Chip(data.devices[index], findings.filter(({ device }) => device === index), data.timed);
  const section = { root, chip, step: 0, chart: new Chart(root.querySelector(".chart"), chip, view) };
  section.panels = [new RegisterPanel(root, chip)];
  if (!chip.matrix) section.panels.push(new LedPanel(root, chip));
  else if (!chip.hasLayout) section.panels.push(new GridPanel(root, chip));
  section.table = new EventTable(root, chip, ({ time, step }) => moveTo(time, { section, step, follow: false }));
  root.querySelector(".top").textContent = chip.top.text;
  return section;
});

const boards = [...document.querySelectorAll(".layout")].map((root, index) => {
  const board = data.boards[index];
  const own = sections.filter((_, n) => board.pixels.some(({ device }) => device === n));
  return { root, own, panel: new BoardPanel(root, board, sections.map(({ chip }) => chip)) };
});

/** Transfers can share a time, so `exact` may name a section's own step. */
function moveTo(time, exact = {}) {
  cursor = clamp(time, whole.from, whole.to);
  if (cursor < view.from || cursor > view.to) setView(cursor - (view.to - view.from) / 2, view.to - view.from);
  for (const section of sections) {
    const own = section === exact.section;
    section.step = own ? exact.step : section.chip.stepAt(cursor);
    const step = (section.chip.current = section.chip.steps[section.step]);
    const text = `${timeText(cursor)}, total ${step.total.text}`;
    section.root.querySelector(".now").textContent = text;
    section.chart.canvas.setAttribute("aria-valuenow", cursor);
    section.chart.canvas.setAttribute("aria-valuetext", text);
    section.chart.drawCursor(cursor);
    for (const panel of section.panels) panel.show(step);
    section.table.show(section.step, !own || exact.follow !== false);
  }
  for (const { root, panel } of boards) {
    root.querySelector(".at").textContent = timeText(cursor);
    panel.show();
  }
}

function setView(from, span) {
  const width = Math.min(Math.max(span, view.finest), whole.to - whole.from);
  view.from = clamp(from, whole.from, whole.to - width);
  view.to = view.from + width;
  for (const { chart } of sections) {
    chart.redraw();
    chart.drawCursor(cursor);
  }
}

function zoom(factor, around) {
  const span = view.to - view.from;
  const wanted = Math.max(span * factor, view.finest);
  setView(around - ((around - view.from) * wanted) / span, wanted);
}

function togglePlay() {
  const speed = (view.to - view.from) / Math.max(SHORTEST_PLAY, data.timed ? view.to - view.from : 0);
  let before;
  const frame = (now) => {
    moveTo(cursor + (speed * (now - (before ?? now))) / 1000);
    before = now;
    if (cursor >= data.end) togglePlay();
    else playing = requestAnimationFrame(frame);
  };
  if (playing === null) {
    if (cursor >= data.end) moveTo(data.start);
    playing = requestAnimationFrame(frame);
  } else {
    cancelAnimationFrame(playing);
    playing = null;
  }
  for (const button of document.querySelectorAll(".play")) button.textContent = playing === null ? "Play" : "Pause";
}

/** `own` are the sections whose steps count: one chip's, or those of all the chips of a board. */
function act(action, own) {
  const choices = (stepOf) =>
    own
      .map((section) => ({ section, step: stepOf(section), time: section.chip.steps[stepOf(section)]?.time }))
      .filter(({ time }) => time !== undefined)
      .sort((one, other) => one.time - other.time);
  const go = (choice) => choice && moveTo(choice.time, choice);
  const actions = {
    previous: () => {
      const latest = choices(({ step }) => step).at(-1);
      const before = (section) => (section === latest.section ? section.step - 1 : section.chip.stepAt(latest.time - 5e-10));
      go(choices(before).at(-1));
    },
    next: () => go(choices(({ step }) => step + 1)[0]),
    first: () => go(choices(() => 0)[0]),
    last: () => go(choices(({ chip }) => chip.steps.length - 1).at(-1)),
    play: togglePlay,
    "zoom-in": () => zoom(0.5, cursor),
    "zoom-out": () => zoom(2, cursor),
    fit: () => setView(whole.from, Infinity),
  };
  actions[action]();
}

function listen(section) {
  const { chart } = section;
  const { canvas } = chart;
  const pan = (pixels) => setView(view.from + (pixels / chart.columns) * (view.to - view.from), view.to - view.from);
  const scrub = (event) => moveTo(clamp(chart.timeAt(event.clientX), view.from, view.to));
  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    if (!event.shiftKey) scrub(event);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!canvas.hasPointerCapture(event.pointerId)) return;
    if (event.shiftKey) pan(-event.movementX);
    else scrub(event);
  });
  const turn = (event) => {
    event.preventDefault();
    if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) pan(event.deltaX || event.deltaY);
    else zoom(event.deltaY > 0 ? 1.4 : 1 / 1.4, clamp(chart.timeAt(event.clientX), view.from, view.to));
  };
  canvas.addEventListener("wheel", turn, { passive: false });
}

const groups = [...boards, ...sections.map((section) => ({ root: section.root, own: [section] }))];
for (const { root, own } of groups) {
  for (const button of root.querySelectorAll("[data-action]")) {
    button.addEventListener("click", () => act(button.dataset.action, own));
  }
}

document.addEventListener("keydown", (event) => {
  const { target, key } = event;
  const { own } = groups.find(({ root }) => root.contains(target)) ?? groups[0];
  const theirs = target.matches("input") || (key === " " && target.matches("button, summary"));
  if (key in KEYS && !theirs && !event.ctrlKey && !event.metaKey && !event.altKey) {
    event.preventDefault();
    act(KEYS[key], own);
  }
});

for (const button of document.querySelectorAll("[data-finding]")) {
  const { time, device } = findings[button.dataset.finding];
  button.querySelector("time")?.replaceChildren(timeText(time));
  button.addEventListener("click", () => {
    moveTo(time);
    sections[device].root.scrollIntoView();
  });
}

const refresh = () => setView(view.from, view.to - view.from);
sections.forEach(listen);
window.addEventListener("resize", refresh);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", refresh);
refresh();
moveTo(data.end);
