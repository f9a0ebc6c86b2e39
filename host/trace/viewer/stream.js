// The stream, cut into codes, with the words above it and the stages that now hold it below.

const hasGuesses = (record.beats.word ?? []).some((word) => word.lengths);
const CELL = stream.unit === "byte" ? 20 : 15;
const [WORDS_Y, VALUES_Y, CODES_Y, GUESSES_Y] = [0, 20, 40, 60];
const STAGES_Y = hasGuesses ? GUESSES_Y + 42 : GUESSES_Y;
const streamHeight = () => STAGES_Y + 22;

function streamLayout() {
  const left = 96;
  return { left, cells: Math.max(Math.floor((byId("stream").clientWidth - left) / CELL), 1) };
}

function drawStream(view) {
  const svg = byId("stream");
  svg.replaceChildren();
  svg.setAttribute("height", streamHeight());
  const { left, cells } = streamLayout();
  const seen = {
    start: view.position,
    end: Math.min(view.position + cells, stream.start + stream.values.length),
  };
  const x = (position) => left + (position - view.position) * CELL;
  const middleOf = (span) =>
    (x(Math.max(span.start, seen.start)) + x(Math.min(span.end, seen.end))) / 2;

  const words = overlapping(record.beats.word ?? [], seen);
  for (const word of words) {
    draw(svg, "path", {
      d: `M${x(word.start) + 1} ${VALUES_Y - 2}v-4H${x(word.end) - 1}v4`,
      class: "bracket",
    });
    label(svg, middleOf(word), WORDS_Y + 6, `w${word.number}`, "faint middle mono");
  }
  drawValues(svg, seen, x, middleOf);
  if (hasGuesses)
    for (const word of words) drawGuesses(svg, word, x, word.codes.includes(view.code));
  drawHolders(svg, view, seen, x, middleOf);
  if (view.code) drawFollowed(svg, view.code, x);

  box(svg, 0, 0, left - 2, streamHeight(), "paper");
  const bits = stream.unit === "bit";
  label(svg, 4, VALUES_Y + 10, bits ? "bits" : "bytes", "strong");
  label(svg, 4, CODES_Y + 9, bits ? "symbols" : "tokens", "strong");
  label(svg, 4, WORDS_Y + 8, `${stream.unit} ${seen.start}…`, "faint");
  if (hasGuesses) {
    label(svg, 4, GUESSES_Y + 9, "length here", "strong");
    label(svg, 4, GUESSES_Y + 28, "walk picked", "strong");
  }
  label(svg, 4, STAGES_Y + 13, `in cycle ${record.start + view.cycle}`, "cursor-label");
}

function drawValues(svg, seen, x, middleOf) {
  box(svg, x(seen.start), VALUES_Y, (seen.end - seen.start) * CELL, 20, "band");
  for (const code of overlapping(codes, seen)) {
    const width = (code.end - code.start) * CELL - 2;
    const group = draw(svg, "g", { class: "code" });
    if (isMatch(code)) {
      box(group, x(code.start) + 1, CODES_Y + 1, width, 17, "match");
      const room = (Math.min(code.end, seen.end) - Math.max(code.start, seen.start)) * CELL;
      const choices = [matchLabel(code), `${code.end - code.start}←${code.distance}`];
      const words = choices.find((choice) => 7 * choice.length < room);
      if (words) label(group, middleOf(code), CODES_Y + 9, words, "middle");
    } else {
      const top = stream.unit === "bit" ? VALUES_Y : CODES_Y + 1;
      symbolBox(group, x(code.start) + 1, top, width, CODES_Y + 18 - top, code.symbol);
      symbolLabel(group, middleOf(code), CODES_Y + 9, width, code.symbol);
      group.classList.add("strong");
    }
  }
  for (let position = seen.start; position < seen.end; position++) {
    const value = valueAt(position);
    if (stream.unit === "byte") {
      symbolBox(svg, x(position) + 1, VALUES_Y, CELL - 2, 19, value);
      symbolLabel(svg, x(position + 0.5), VALUES_Y + 10, CELL - 2, value);
    } else label(svg, x(position + 0.5), VALUES_Y + 11, value, "mono middle value");
  }
}

function arc(svg, from, to, y, depth, classes) {
  draw(svg, "path", {
    d: `M${from} ${y}C${from} ${y + depth} ${to} ${y + depth} ${to} ${y}`,
    class: classes,
  });
}

/** The length found at each offset, and where it leads. Wrong guesses lead on only when followed. */
function drawGuesses(svg, word, x, followed) {
  word.lengths?.forEach((length, offset) => {
    const at = word.start + offset + 0.5;
    const picked = word.picked?.[offset];
    if (picked) box(svg, x(at) - CELL / 2, GUESSES_Y + 1, CELL, 16, "other-word", { rx: 4 });
    label(
      svg,
      x(at),
      GUESSES_Y + 9,
      length || "×",
      `middle guessed ${picked ? "strong picked" : "faint"}`,
    ).style.fontSize = length > 9 ? "9px" : "11px";
    if (length && (picked || followed)) {
      arc(
        svg,
        x(at),
        x(at + length),
        GUESSES_Y + 18,
        Math.min(7 + 4 * length, 28),
        picked ? "walk" : "guess",
      );
    }
  });
}

/** Name the stage that holds each part of the stream in the marked cycle, where the names fit. */
function drawHolders(svg, view, seen, x, middleOf) {
  const taken = [];
  const others = stages.filter((stage) => stage !== pace);
  const narrowFirst = [
    pace,
    ...others.filter((stage) => stage.kind !== "word"),
    ...others.filter((stage) => stage.kind === "word"),
  ];
  for (const stage of narrowFirst) {
    const beat = beatAt(stage, view.cycle);
    if (!beat || beat.end <= Math.max(beat.start, seen.start) || beat.start >= seen.end) continue;
    draw(svg, "path", {
      d: `M${x(beat.start) + 1} ${STAGES_Y + 1}v4H${x(beat.end) - 1}v-4`,
      class: "bracket",
    });
    const [middle, half] = [middleOf(beat), 3 * stage.name.length + 2];
    if (taken.some(([from, to]) => middle - half < to && middle + half > from)) continue;
    taken.push([middle - half, middle + half]);
    label(svg, middle, STAGES_Y + 13, stage.name, "faint middle");
  }
}

function drawFollowed(svg, code, x) {
  const width = (code.end - code.start) * CELL;
  box(svg, x(code.start), VALUES_Y - 1, width, CODES_Y + 20 - VALUES_Y, "followed", { rx: 2 });
  const source = isMatch(code) ? x(code.start - code.distance) : -1;
  if (source < 0) return;
  box(svg, source, VALUES_Y - 1, width, 21, "followed", { rx: 2, "stroke-dasharray": "4 3" });
  arc(svg, x(code.start) + CELL / 2, source + CELL / 2, VALUES_Y - 1, -22, "walk");
}
