// The leaderboard's chart: tests against operations on logarithmic axes. Text is never parsed.
const SHAPES = [
  "M-5,0a5,5 0 1 0 10,0a5,5 0 1 0 -10,0",
  "M-4.4,-4.4h8.8v8.8h-8.8z",
  "M0,-6.2L6,4.6H-6z",
  "M0,-6.3L6.3,0L0,6.3L-6.3,0z",
  "M0,6.2L6,-4.6H-6z",
];
const MAX_NAME = 26;
const count = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function addMarker(parent, look, x, y) {
  const transform = `translate(${x} ${y})`;
  return add(parent, "path", { class: "marker", d: SHAPES[look % SHAPES.length], transform });
}

function tickText(value) {
  if (value < 1e9) return new Intl.NumberFormat("en", { notation: "compact" }).format(value).replace("K", "k");
  const [digit, exponent] = value.toExponential(0).split("e+");
  return `${digit > 1 ? digit + "·" : ""}10${[...exponent].map((d) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[d]).join("")}`;
}

// From `values` to the pixels between `start` and `end`, with ticks at least `gap` pixels apart.
function logScale(values, start, end, gap) {
  const logs = values.map(Math.log10);
  const pad = 0.05 + 0.06 * (Math.max(...logs) - Math.min(...logs));
  const [low, high] = [Math.min(...logs) - pad, Math.max(...logs) + pad];
  const scale = (value) => start + ((Math.log10(value) - low) / (high - low)) * (end - start);
  const room = Math.abs(end - start) / (high - low) / gap;
  const digits = room > 13 ? [1, 1.5, 2, 3, 4, 5, 6, 8] : room > 3.4 ? [1, 2, 5] : [1];
  scale.ticks = [];
  for (let exponent = 0; exponent <= high; exponent += Math.ceil(1 / room)) {
    scale.ticks.push(...digits.map((digit) => digit * 10 ** exponent));
  }
  scale.ticks = scale.ticks.filter((tick) => tick >= 10 ** low && tick <= 10 ** high);
  return scale;
}

// The grid, the limits of work, the converse, and a strip for entries whose work is uncounted.
function drawFrame(svg, view, entries) {
  const width = svg.parentNode.clientWidth;
  const height = Math.min(540, 300 + width / 4);
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  const box = { left: 58, right: width - 4, top: 24, bottom: height - 42 };
  const { left, right, top, bottom } = box;
  const edge = entries.some((entry) => !entry.operations) ? right - 64 : right;
  const costs = [...entries.map((entry) => entry.operations), ...view.limits.map(([, at]) => at)];
  const tests = [view.converse, ...entries.flatMap((e) => [e.needed, e.needed_low, e.needed_high])];
  const across = logScale(costs.filter(Boolean), left, edge, 46);
  const y = logScale(tests.filter(Boolean), bottom, top, 26);
  const line = (kind, x1, y1, x2, y2) => add(svg, "line", { class: kind, x1, y1, x2, y2 });
  const write = (text, x, y, anchor, more) => add(svg, "text", { x, y, "text-anchor": anchor, ...more }, text);

  for (const tick of across.ticks) {
    line("grid", across(tick), top, across(tick), bottom);
    // Half of a label must fit between its tick and the edge.
    if (across(tick) < edge - 20) write(tickText(tick), across(tick), bottom + 16, "middle");
  }
  for (const tick of y.ticks) {
    line("grid", left, y(tick), right, y(tick));
    if (!view.converse || Math.abs(y(tick) - y(view.converse)) > 13) write(tickText(tick), left - 6, y(tick) + 4, "end");
  }
  // The two limits' names hang on opposite sides of their lines, as those may be close.
  view.limits.forEach(([name, at], index) => {
    if (!at) return;
    add(svg, "rect", { class: "zone", x: left, y: top, width: across(at) - left, height: bottom - top });
    line("limit", across(at), top - 16, across(at), bottom);
    const after = index > 0 && across(at) + 72 < right;
    write(name, across(at) + (after ? 5 : -5), top - 6, after ? "start" : "end");
  });
  if (edge < right) {
    line("limit", edge, top, edge, bottom);
    write("uncounted", right, bottom + 16, "end", { "font-size": 10 });
  }
  const taken = [];
  if (view.converse) {
    line("bound", left, y(view.converse), right, y(view.converse));
    write(count.format(view.converse), left - 6, y(view.converse) + 4, "end");
    taken.push(write("converse: no scheme needs fewer", left + 6, y(view.converse) + 14, "start").getBBox());
  }
  write("decoding operations per trial", (left + right) / 2, height - 5, "middle", { class: "axis" });
  write("tests needed", -(top + bottom) / 2, 11, "middle", { class: "axis", transform: "rotate(-90)" });
  return { box, taken, y, x: (operations) => (operations ? across(operations) : (edge + right) / 2) };
}

// Put a name beside one of its points, clear of all that is `taken`, or else leave it out.
function placeName(text, points, { box, taken }) {
  const [width, height] = [text.getComputedTextLength(), 13];
  const sides = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [-1, 1], [1, 1], [-1, -1]];
  for (const [pointX, pointY] of points) {
    for (const [right, down] of sides) {
      const reach = right && down ? 7 : 9;
      const x = pointX + right * (reach + width / 2) - width / 2;
      const y = pointY + down * (reach + height / 2) - height / 2;
      const inside = x > box.left && x + width < box.right && y > box.top && y + height < box.bottom;
      const touches = (it) => x < it.x + it.width && it.x < x + width && y < it.y + it.height && it.y < y + height;
      if (inside && !taken.some(touches)) {
        taken.push({ x: x - 2, y, width: width + 4, height });
        text.setAttribute("x", x);
        text.setAttribute("y", y + 10.5);
        return;
      }
    }
  }
  text.remove();
}

function describe(entry) {
  const operations = entry.operations === null ? "uncounted" : count.format(entry.operations);
  return `${entry.scheme}: ${count.format(entry.needed)} tests, ${operations} operations`;
}

// Draw a view, and give the group of each scheme by its look. A user's own go on top.
function drawChart(svg, view, colourOf) {
  svg.replaceChildren();
  const entries = view.entries.filter((entry) => entry.needed);
  if (!entries.length) return new Map();
  const frame = drawFrame(svg, view, entries);
  const { x, y, taken } = frame;
  const placeOf = (entry) => [x(entry.operations), y(entry.needed)];
  const groups = new Map();
  const names = [];
  for (const look of [...new Set(entries.map((entry) => entry.look))].sort((a, b) => a - b)) {
    const own = entries.filter((entry) => entry.look === look).sort((a, b) => x(a.operations) - x(b.operations));
    const { scheme, archived } = own[0];
    const group = add(svg, "g", { class: archived ? "scheme" : "scheme own", color: colourOf(look) });
    for (const [cx, cy] of archived ? [] : own.map(placeOf)) add(group, "circle", { class: "halo", cx, cy, r: 10 });
    add(group, "polyline", { points: own.filter((entry) => entry.operations).map(placeOf).join(" ") });
    for (const entry of own) {
      const [across, up] = placeOf(entry);
      const [y1, y2] = [entry.needed_low, entry.needed_high].map((end) => y(end || entry.needed));
      add(group, "line", { x1: across, x2: across, y1, y2 });
      add(addMarker(group, look, across, up), "title", {}, describe(entry));
      taken.push({ x: across - 6, y: up - 6, width: 12, height: 12 });
    }
    const name = scheme.length > MAX_NAME ? `${scheme.slice(0, MAX_NAME - 1)}…` : scheme;
    names.unshift([add(group, "text", {}, name), own.map(placeOf).reverse()]);
    groups.set(look, group);
  }
  for (const [text, points] of names) placeName(text, points, frame);
  return groups;
}
