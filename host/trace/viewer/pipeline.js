// Stages against cycles. Only the columns in view are drawn.

const RULER = 16;
const LOST_ROW = 20;
const GAP = 3; // between beats
const TOP = RULER + LOST_ROW + 3;

/** Wide enough for the symbols of most beats. */
function naturalColumn() {
  const sizes = (record.beats.symbols ?? []).map((beat) => beat.codes.length).sort((a, b) => a - b);
  return clamp(7 * (sizes[Math.floor(sizes.length * 0.7)] ?? 1) + 10, 26, 68);
}

function pipelineLayout(view) {
  const svg = byId("pipeline");
  const width = svg.clientWidth;
  const roomy = width >= 1100;
  const [left, right] = [roomy ? 272 : 96, width >= 760 ? 200 : 0];
  const above = svg.getBoundingClientRect().top + scrollY;
  const free = innerHeight - above - TOP - streamHeight() - 40;
  const row = clamp(Math.floor(free / stages.length), 14, 30);
  const columns = Math.max(Math.floor((width - left - right) / view.column), 1);
  return { left, row, columns, roomy, inspects: right > 0, height: TOP + row * stages.length + 2 };
}

function drawPipeline(view) {
  const { left, row, columns, roomy, inspects, height } = view.layout;
  const svg = byId("pipeline");
  svg.replaceChildren();
  svg.setAttribute("height", height);
  const hatch = {
    id: "hatch",
    width: 5,
    height: 5,
    patternUnits: "userSpaceOnUse",
    patternTransform: "rotate(45)",
  };
  draw(draw(svg, "pattern", hatch), "path", { d: "M1 0v5", class: "hatch" });

  const end = Math.min(view.left + columns, record.cycles);
  const x = (cycle) => left + (cycle - view.left) * view.column;
  const inspector = left + columns * view.column + 10;
  stages.forEach((stage, n) => {
    const middle = TOP + (n + 0.5) * row;
    if (n % 2 === 0) box(svg, 0, TOP + n * row, svg.clientWidth, row, "band");
    label(svg, 4, middle, stage.name + (stage === pace ? " ●" : ""), "strong stage");
    if (roomy && stage.does !== stages[n - 1]?.does) label(svg, 92, middle, stage.does, "faint");
    if (inspects) inspect(svg, inspector, middle, stage, view.cycle);
  });
  drawRuler(svg, view, end, x);
  drawLosses(svg, view, end, x);
  if (inspects)
    label(
      svg,
      inspector,
      RULER + LOST_ROW / 2,
      `in cycle ${record.start + view.cycle}`,
      "cursor-label",
    );

  const outlines = [];
  stages.forEach((stage, n) => {
    for (const [number, cycle, length] of runs(stage.beats, view.left, end)) {
      if (number === null) continue;
      const beat = beatAt(stage, cycle);
      const place = [x(cycle) + 1, TOP + n * row + 1, length * view.column - GAP, row - 2];
      drawBeat(svg, beat, ...place, view.column - GAP, stage.beats[cycle - 1] === number);
      if (beat.codes.includes(view.code)) outlines.push(place);
    }
  });
  if (view.cycle >= view.left && view.cycle < end) {
    box(svg, x(view.cycle) - 1, RULER - 1, view.column + 2, height - RULER, "cursor", { rx: 3 });
  }
  drawTrail(svg, outlines);
}

/** Outline the followed code's beats, and bridge the cycles in which no row shows it. */
function drawTrail(svg, places) {
  let reached;
  for (const [x, y, width, height] of places.sort((a, b) => a[0] - b[0])) {
    box(svg, x, y, width, height, "followed", { rx: 2 });
    const middle = y + height / 2;
    if (x > reached?.x + 2 * GAP)
      draw(svg, "path", { d: `M${reached.x} ${reached.y}L${x} ${middle}`, class: "trail" });
    if (!(x + width < reached?.x)) reached = { x: x + width, y: middle };
  }
}

function drawRuler(svg, view, end, x) {
  label(svg, 4, RULER / 2, "cycle", "faint");
  const room = 8 * String(record.start + end).length + 6;
  const every = [1, 2, 5, 10, 20].find((step) => step * view.column >= room);
  for (let cycle = view.left; cycle < end; cycle++) {
    const number = record.start + cycle;
    const marked = cycle === view.cycle;
    if (marked || (number % every === 0 && Math.abs(cycle - view.cycle) * view.column >= room)) {
      label(
        svg,
        x(cycle + 0.5),
        RULER / 2 - 1,
        number,
        `middle ${marked ? "cursor-label" : "faint"}`,
      );
    }
  }
}

/** A block for each run of cycles that one cause costs, and its colour down the columns. */
function drawLosses(svg, view, end, x) {
  label(svg, 4, RULER + LOST_ROW / 2, "lost cycles", "strong");
  for (const [cause, first, length] of runs(record.cause, view.left, end)) {
    if (cause === null) continue;
    const { colour: fill, title } = causes[cause];
    const width = length * view.column - 1;
    let whole = true;
    for (let cycle = first; cycle < first + length; cycle++) {
      const work = record.work[cycle];
      const lost = LOST_ROW * (1 - work / record.lanes);
      box(
        svg,
        x(cycle),
        RULER + LOST_ROW - lost,
        view.column - (cycle === first + length - 1),
        lost,
        "lost",
        { fill },
      );
      if (!work && cause !== "pipeline")
        box(svg, x(cycle), TOP, view.column, view.layout.row * stages.length, "tint", { fill });
      whole &&= !work;
    }
    const [head, tail] = title.split(/[ /]/);
    const short = tail?.length > 3 ? (head[0] + tail[0]).toUpperCase() : head.slice(0, 2);
    const words = [title, short].find((choice) => 6.8 * choice.length + 4 < width);
    if (words && whole)
      label(svg, x(first + length / 2), RULER + LOST_ROW / 2, words, "middle on-colour");
  }
}

/** One bar for a beat's whole stay, hatched after its first cycle. */
function drawBeat(svg, beat, x, y, width, height, column, cameEarlier) {
  const group = draw(svg, "g", { class: "beat" });
  draw(group, "title", {}, describe(beat));
  const middle = y + height / 2;
  const symbols =
    beat.kind === "byte" ? [valueAt(beat.start)] : beat.codes.map((code) => code.symbol);
  const isEmpty = beat.start === beat.end || !symbols.length;
  const match = beat.kind === "token" && beat.codes.find(isMatch);
  const plain = beat.kind === "word" || isEmpty || match;

  if (plain) {
    box(group, x, y, width, height, match ? "match" : beat.number % 2 ? "other-word" : "word");
  } else {
    symbolBox(group, x, y, width, height, symbols.at(-1));
    const share = column / symbols.length;
    symbols
      .slice(0, -1)
      .forEach((symbol, n) => symbolBox(group, x + n * share, y, share, height, symbol));
  }
  const moving = cameEarlier ? 0 : column;
  if (width > moving)
    box(group, x + moving, y, width - moving, height, "waiting", { fill: "url(#hatch)" });

  if (!plain) {
    const share = column / symbols.length;
    symbols.forEach((symbol, n) =>
      symbolLabel(group, x + (n + 0.5) * share, middle, share, symbol),
    );
    return;
  }
  let words = beat.last ? "end" : "–";
  if (match) words = `${match.end - match.start}←`;
  else if (beat.kind === "word" && !(isEmpty && beat.last)) {
    const scale = column / (beat.end - beat.start);
    for (const code of height >= 18 ? beat.codes : []) {
      const [from, to] = [Math.max(code.start, beat.start), Math.min(code.end, beat.end)];
      symbolBox(
        group,
        x + (from - beat.start) * scale,
        y + height - 3,
        (to - from) * scale,
        3,
        code.symbol,
        "underline",
      );
    }
    words = `w${beat.number}`;
    if (5.4 * words.length > column) words = `…${words.slice(-2)}`;
  }
  const small = 7.2 * words.length > column;
  if (5.4 * words.length <= column)
    label(group, x + column / 2, middle, words, `mono middle name ${small ? "small" : ""}`);
}

/** What a stage holds in the marked cycle, and its sampled signals. */
function inspect(svg, x, y, stage, cycle) {
  const beat = beatAt(stage, cycle);
  if (!beat) return;
  const signals = Object.entries(stage.signals).map(
    ([name, values]) => `  ${name} ${values[cycle]}`,
  );
  const rest = signals.join("");
  const room = Math.floor((svg.clientWidth - x - 5.6 * rest.length) / 6.7);
  const words = describe(beat, stage !== stages[0]);
  const text = label(
    svg,
    x,
    y,
    words.length > room ? `${words.slice(0, room - 1)}…` : words,
    "mono inspected",
  );
  text.style.fontSize = "11px";
  draw(text, "tspan", { dx: 4, class: "faint", "font-family": "system-ui, sans-serif" }, rest);
}

/** The whole window in one strip. It is drawn once, and only its marks move. */
function drawOverview() {
  const svg = byId("overview");
  svg.setAttribute("viewBox", `0 0 ${record.cycles} ${record.lanes}`);
  const outlines = {};
  record.cause.forEach((cause, cycle) => {
    const work = record.work[cycle];
    if (cause) outlines[cause] = `${outlines[cause] ?? ""}M${cycle} ${work}h1V${record.lanes}h-1z`;
  });
  for (const [cause, d] of Object.entries(outlines))
    draw(svg, "path", { d, fill: causes[cause].colour });
  box(svg, 0, 0, 0, record.lanes, "view", { id: "in-view" });
  draw(svg, "path", { id: "marked", class: "cursor" });
}

function markOverview(view) {
  byId("in-view").setAttribute("x", view.left);
  byId("in-view").setAttribute("width", view.layout.columns);
  byId("marked").setAttribute("d", `M${view.cycle + 0.5} 0V${record.lanes}`);
}
