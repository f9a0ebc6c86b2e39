// What is marked and what is in view, the words about it, and the keys and clicks that change it.

const view = {
  cycle: 0,
  code: undefined,
  left: 0,
  position: stream.start,
  column: naturalColumn(),
};
const thing = stream.unit === "byte" ? "token" : "symbol";
const item = stream.unit === "byte" ? "byte" : "symbol";

function introduce() {
  const { parameters, table, block_size, stall } = record;
  const flags = Object.entries({ ...parameters, table, block_size, stall: stall || null })
    .filter(([, value]) => value !== null)
    .map(([name, value]) => ` --${name.replaceAll("_", "-")}${value === true ? "" : ` ${value}`}`);
  const rest = `${flags.join("")} on ${record.file ?? "a sample"}`;
  byId("title").append(record.core, html("span", rest));
  document.title = `icehuff trace: ${record.core}${rest}`;
  byId("unit").append(thing);

  const work = record.work.reduce((sum, some) => sum + some, 0);
  const whole = record.start === 0 && record.total_cycles !== null;
  const span = whole
    ? count(record.cycles, "cycle")
    : `cycles ${record.start} to ${record.start + record.cycles - 1} of a longer run`;
  byId("summary").append(
    `${count(work, item)} in ${span}: ${(work / record.cycles).toFixed(2)} a cycle, of ${record.lanes} at most`,
  );

  for (const [cause, { title, why }] of Object.entries(causes)) {
    const button = html(
      "button",
      swatch(cause),
      `${title} `,
      html("b", record.lost_cycles[cause] ?? "<1"),
    );
    button.title = `${why} Click for the next.`;
    button.onclick = () => goTo(nextLoss(1, cause) ?? record.cause.indexOf(cause));
    byId("legend").append(button);
    byId("causes").append(html("dt", swatch(cause), title), html("dd", why));
  }
}

function sayCycle() {
  const [cause, work] = [record.cause[view.cycle], record.work[view.cycle]];
  const number = html("b", `Cycle ${record.start + view.cycle}`);
  if (cause === null) {
    const where = pace.name === "in" ? "in" : `through ${pace.name}`;
    return [
      number,
      ` is at the full rate: ${count(work, item)} ${work > 1 ? "go" : "goes"} ${where}.`,
    ];
  }
  const lost = work ? ` fills ${work} of ${record.lanes} lanes. ` : " is lost. ";
  return [number, lost, swatch(cause), html("b", `${causes[cause].title}. `), causes[cause].why];
}

function sayCode() {
  const { code } = view;
  if (!code) return [`No ${thing} is finished in these cycles.`];
  let what = [html("b", "a match"), ` of ${matchLabel(code)}, at byte ${code.start}`];
  if (!isMatch(code)) {
    const name = [html("b", html("code", glyph(code.symbol))), ` (0x${hex(code.symbol)})`];
    const coded = [
      ", the code ",
      html("code", bitsOf(code)),
      ` of ${count(code.end - code.start, "bit")}`,
    ];
    what =
      stream.unit === "byte"
        ? ["the literal ", ...name, ` at byte ${code.start}`]
        : [...name, ...coded];
  }
  const stay =
    code.first === undefined
      ? ""
      : `, seen from cycle ${record.start + code.first} to ${record.start + code.last}`;
  return ["Following ", ...what, `${stay}.`];
}

/** Scroll as little as brings `from` to `to` into a view of `size`, with a margin. */
function scrolled(first, size, from, to, low, high) {
  const margin = Math.floor(size / 5);
  const wanted = Math.min(Math.max(first, to + margin - size), from - margin);
  return clamp(wanted, low, Math.max(low, high - size));
}

function redraw() {
  byId("now").replaceChildren(...sayCycle());
  byId("followed").replaceChildren(...sayCode());
  view.layout = pipelineLayout(view);
  drawPipeline(view);
  drawStream(view);
  markOverview(view);
}

function bringIntoView() {
  const { columns } = pipelineLayout(view);
  view.left = scrolled(view.left, columns, view.cycle, view.cycle + 1, 0, record.cycles);
  const { start, end } = view.code ??
    beatAt(pace, view.cycle) ?? { start: view.position, end: view.position };
  const limit = stream.start + stream.values.length;
  view.position = scrolled(view.position, streamLayout().cells, start, end, stream.start, limit);
  redraw();
}

/** Mark a cycle. The followed code stays until it has left the pipeline, unless `afresh`. */
function goTo(cycle, afresh = false) {
  view.cycle = clamp(cycle, 0, record.cycles - 1);
  if (afresh || !(view.code?.first <= view.cycle && view.cycle <= view.code.last)) {
    const there = codes.findLast((code) => code.key <= view.cycle);
    view.code = there ?? codes.find((code) => code.last >= view.cycle) ?? view.code;
  }
  bringIntoView();
}

function follow(code, cycle = code?.key ?? code?.first) {
  if (!code) return;
  Object.assign(view, { code, cycle: cycle ?? view.cycle });
  bringIntoView();
}

/** Where the nearest run of lost cycles begins, in that direction. */
function nextLoss(direction, only) {
  for (
    let cycle = view.cycle + direction;
    cycle >= 0 && cycle < record.cycles;
    cycle += direction
  ) {
    const cause = record.cause[cycle];
    if (cause !== null && cause !== record.cause[cycle - 1] && (only ?? cause) === cause)
      return cycle;
  }
  return undefined;
}

/** A cycle worth a first look: a matcher's first choice, or a stall on the first screen. */
function opening() {
  if (stream.unit === "byte") return codes.find((code) => code.key !== undefined)?.key ?? 0;
  const screen = record.cause.slice(0, Math.floor(pipelineLayout(view).columns * 0.8));
  return Math.max(
    screen.findIndex((cause) => cause !== null && cause !== "pipeline"),
    0,
  );
}

function zoom(factor) {
  view.column = clamp(Math.round(view.column * factor), 8, 120);
  bringIntoView();
}

const KEYS = {
  ArrowLeft: () => goTo(view.cycle - 1),
  ArrowRight: () => goTo(view.cycle + 1),
  ArrowUp: () => follow(codes[codes.indexOf(view.code) - 1]),
  ArrowDown: () => follow(codes[codes.indexOf(view.code) + 1]),
  PageUp: () => goTo(view.cycle - view.layout.columns, true),
  PageDown: () => goTo(view.cycle + view.layout.columns, true),
  Home: () => goTo(0, true),
  End: () => goTo(record.cycles - 1, true),
  p: () => goTo(nextLoss(-1) ?? view.cycle, true),
  n: () => goTo(nextLoss(1) ?? view.cycle, true),
  "-": () => zoom(0.8),
  "+": () => zoom(1.25),
  "=": () => zoom(1.25),
};

function onKey(event) {
  const action = KEYS[event.key.length === 1 ? event.key.toLowerCase() : event.key];
  if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action();
}

function offsetIn(svg, event) {
  const { left, top } = svg.getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}

function onPipelineClick(event) {
  const [x, y] = offsetIn(byId("pipeline"), event);
  const column = (x - view.layout.left) / view.column;
  const cycle = view.left + Math.floor(column);
  if (column < 0 || column >= view.layout.columns || cycle >= record.cycles) return;
  const stage = stages[Math.floor((y - TOP) / view.layout.row)];
  const held = (stage && beatAt(stage, cycle)?.codes) ?? [];
  if (held.length) follow(held[Math.floor((column % 1) * held.length)], cycle);
  else goTo(cycle, true);
}

function onStreamClick(event) {
  const cell = (offsetIn(byId("stream"), event)[0] - streamLayout().left) / CELL;
  if (cell >= 0) follow(codes[indexAt(codes, view.position + Math.floor(cell))]);
}

function onOverviewPointer(event) {
  const svg = byId("overview");
  if (event.buttons)
    goTo(Math.floor((offsetIn(svg, event)[0] / svg.clientWidth) * record.cycles), true);
}

/** A sideways wheel moves `view[key]`, between the bounds that `range` gives. */
function scrollsBy(key, unit, range) {
  let owed = 0;
  return (event) => {
    const across = event.shiftKey ? event.deltaX || event.deltaY : event.deltaX;
    if (!event.shiftKey && Math.abs(across) <= Math.abs(event.deltaY)) return;
    event.preventDefault();
    owed += across / unit();
    const [low, high] = range();
    view[key] = clamp(view[key] + Math.trunc(owed), low, Math.max(low, high));
    owed %= 1;
    redraw();
  };
}

introduce();
drawOverview();
addEventListener("keydown", onKey);
addEventListener("resize", bringIntoView);
byId("back").onclick = KEYS.ArrowLeft;
byId("forth").onclick = KEYS.ArrowRight;
byId("pipeline").onclick = onPipelineClick;
byId("stream").onclick = onStreamClick;
byId("overview").onpointerdown = byId("overview").onpointermove = onOverviewPointer;
byId("pipeline").onwheel = scrollsBy(
  "left",
  () => view.column,
  () => [0, record.cycles - view.layout.columns],
);
byId("stream").onwheel = scrollsBy(
  "position",
  () => CELL,
  () => [stream.start, stream.start + stream.values.length - streamLayout().cells],
);
goTo(opening());
