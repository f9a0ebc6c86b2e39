// Elements. Text goes in only as text nodes, so nothing in a record can become markup.

function html(tag, ...children) {
  const element = document.createElement(tag);
  element.append(...children);
  return element;
}

function swatch(cause) {
  const element = html("span");
  element.className = "swatch";
  element.style.background = causes[cause].colour;
  return element;
}

function draw(parent, tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  parent.append(element);
  return element;
}

function box(parent, x, y, width, height, classes, more = {}) {
  return draw(parent, "rect", { x, y, width: Math.max(width, 0), height, class: classes, ...more });
}

function label(parent, x, y, words, classes = "") {
  return draw(parent, "text", { x, y, class: classes }, words);
}

function symbolBox(parent, x, y, width, height, symbol, classes = "symbol") {
  box(parent, x, y, width, height, classes).style.setProperty("--hue", hues.get(symbol));
}

/** A symbol's glyph, centred, if there is room for it. */
function symbolLabel(parent, x, y, room, symbol) {
  const words = glyph(symbol);
  const small = room < 7.5 * words.length;
  if (room >= 5.4 * words.length) label(parent, x, y, words, `mono middle ${small ? "small" : ""}`);
}

/** Runs of equal values, as [value, first index, length]. */
function runs(values, from, to) {
  const found = [];
  for (let n = from; n < to; n++) {
    if (n > from && values[n] === values[n - 1]) found.at(-1)[2]++;
    else found.push([values[n], n, 1]);
  }
  return found;
}
