// Draws explorer.html from the data that explorer.py puts in it. Names enter only as text nodes.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const COLOURS = ["#0072B2", "#D55E00", "#222222", "#E69F00", "#CC79A7", "#56B4E9", "#009E73"];
// Six shapes, filled and then open, tell procedures apart without their colours.
const SHAPES = [
  "M-5,0a5,5 0 1 0 10,0a5,5 0 1 0-10,0", "M-4.5-4.5h9v9h-9z", "M0-6L6,5H-6z",
  "M0-6.5L6.5,0L0,6.5L-6.5,0z", "M0,6L6-5H-6z", "M-2-6h4v4h4v4h-4v4h-4v-4h-4v-4h4z",
];
const VERDICTS = { met: ["met", "✓"], "not met": ["unmet", "✗"], "too close to call": ["close", "?"] };
const MEDIAN = 2, QUANTILES = 5;

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat(3).filter((child) => child));
  return node;
}
const el = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const say = (text) => el("p", {}, text);
const plain = (x) => x.toLocaleString("en", { maximumSignificantDigits: 4 });
const highest = (values) => values.reduce((a, b) => (b > a ? b : a), -Infinity);
const lowest = (values) => values.reduce((a, b) => (b < a ? b : a), Infinity);

// The error to one figure, and the value to the same place.
function plusMinus([value, se]) {
  if (value === null) return "none";
  if (!(se > 1e-9 * Math.max(Math.abs(value), 1e-3))) return plain(value);
  const places = Math.min(-Math.floor(Math.log10(se)), 5), digits = Math.max(places, 0);
  const format = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  return [value, Math.max(se, 1e-5)]
    .map((x) => (Math.round(x * 10 ** places) / 10 ** places).toLocaleString("en", format))
    .join(" ± ");
}

// What the reader has chosen

const ticked = (id) => [...byId(id).querySelectorAll("input:checked")].map((box) => +box.value);
const cell = (s, p) => data.cells[`${s},${p}`];
const estimate = (s, p, k) => cell(s, p)?.statistics[+byId("period").value][k];
const span = () => data.periods[+byId("period").value].span;
const periodName = ({ name, span }) => (span ? `${name} (${span[0]}–${span[1]})` : name);

function statisticName(k, scenario = {}) {
  const { key, name } = data.statistics[k];
  return /^mean_(catch|landings|discards)$/.test(key) && scenario.unit ? `${name} (${scenario.unit})` : name;
}

// Each line of a series as [year, value] points.
function lines(futures, quantity) {
  const { top, lines } = futures.series[quantity];
  return lines.map((line) => line.map((n, t) => [futures.years[t], n < 0 ? null : (n * top) / data.steps]));
}

// Tables

function table(caption, columns, rows) {
  const head = el("tr", {}, el("td", {}), columns.map((name) => el("th", { scope: "col" }, name)));
  const body = rows.map(([name, cells]) => el("tr", {}, el("th", { scope: "row" }, name), cells));
  return el("div", { class: "scroll", tabindex: 0 },
    el("table", {}, caption && el("caption", {}, caption), el("thead", {}, head), el("tbody", {}, body)));
}

function objectives(scenarios, procedures) {
  if (!data.objectives.length) return say("No objectives were given, so there are only statistics.");
  const verdict = (s, p, k) => {
    if (!cell(s, p)?.verdicts[k]) return el("td", {}, "no result");
    const [word, caution, value, se, low, high] = cell(s, p).verdicts[k], [style, sign] = VERDICTS[word];
    return el("td", { class: style }, el("b", {}, `${sign} ${word}`), el("div", {}, plusMinus([value, se])),
      style === "close" && el("small", {}, `${low.toFixed(3)} to ${high.toFixed(3)}`),
      caution && el("small", {}, `⚠ ${caution}`));
  };
  return [
    say("The chance with which each objective holds, over its own years, whatever the period chosen. "
      + "It is too close to call if the 95% interval includes the chance that is needed."),
    data.objectives.map(({ name, required }, k) => table(
      `${name} (needs ${plain(required)})`,
      scenarios.map((s) => data.scenarios[s].name),
      procedures.map((p) => [data.procedures[p], scenarios.map((s) => verdict(s, p, k))]))),
  ];
}

function statistics(scenarios, procedures) {
  const row = (s, k) => {
    const found = procedures.map((p) => estimate(s, p, k));
    const share = /^(p|risk)_/.test(data.statistics[k].key);
    const top = share ? 1 : highest(found.map((x) => x?.[0] ?? 0)) || 1;
    const bar = (x) => `background:linear-gradient(90deg,#cfe6f5 ${(100 * (x?.[0] ?? 0)) / top}%,#fff 0)`;
    return found.map((x) => el("td", { style: bar(x) }, x ? plusMinus(x) : "no result"));
  };
  return [
    say("A longer bar is a larger value, which is not always a better one."),
    scenarios.map((s, i) => el("details", { "data-scenario": s, ...((unfolded.get(s) ?? i === 0) && { open: "" }) },
      el("summary", {}, data.scenarios[s].name),
      table("", procedures.map((p) => data.procedures[p]),
        data.statistics.map((_, k) => [statisticName(k, data.scenarios[s]), row(s, k)])))),
  ];
}

// Charts

function ticks([low, high], least) {
  const rough = (high - low) / 5, power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(least, power * [1, 2, 5, 10].find((n) => n * power >= rough));
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step + 0);
}

// A framed chart. `draw` is given the two scales, and a function from points to a path.
function frame(title, [xName, xRange], [yName, yRange], height, draw) {
  const width = 310, left = 66, right = width - 14, top = 8, bottom = height - 38;
  const scale = ([low, high], from, to) => (v) => +(from + ((v - low) / (high - low)) * (to - from)).toFixed(1);
  const x = scale(xRange, left, right), y = scale(yRange, bottom, top), years = xName === "Year";
  const path = (points) => points.filter(([a, b]) => a !== null && b !== null)
    .map(([a, b], i) => `${i ? "L" : "M"}${x(a)},${y(b)}`).join("");
  const tick = (v, [, high]) => v.toLocaleString("en", { maximumSignificantDigits: 5, notation: high >= 1e6 ? "compact" : "standard" });
  const name = (text, room, place) => svg("text", { "text-anchor": "middle", ...place,
    style: `font-size:${Math.min(11, (1.9 * room) / text.length)}px` }, text);
  return el("figure", {}, el("figcaption", {}, title),
    svg("svg", { width, height, role: "img", "aria-label": `${title}: ${yName} against ${xName}` },
      draw(x, y, path),
      svg("rect", { x: left, y: top, width: right - left, height: bottom - top, fill: "none", stroke: "#999" }),
      ticks(xRange, +years).map((v) => svg("text", { x: x(v), y: bottom + 14, "text-anchor": "middle" }, years ? `${v}` : tick(v, xRange))),
      ticks(yRange, 0).map((v) => svg("text", { x: left - 4, y: y(v) + 4, "text-anchor": "end" }, tick(v, yRange))),
      name(xName, width, { x: xName.length > 40 ? width / 2 : (left + right) / 2, y: height - 6 }),
      name(yName, height, { transform: `translate(11,${yName.length > 28 ? height / 2 : (top + bottom) / 2}) rotate(-90)` })));
}

const colour = (p) => COLOURS[p % COLOURS.length];
const stroke = (d, paint, width, more = {}) => svg("path", { d, fill: "none", stroke: paint, "stroke-width": width, ...more });
const symbol = (p, x, y, tip) => svg("path", {
  d: SHAPES[p % 6], transform: `translate(${x},${y})`, stroke: colour(p), "stroke-width": 1.8,
  fill: p % 12 < 6 ? colour(p) : "white",
}, tip && svg("title", {}, tip));
const swatch = (p) => svg("svg", { width: 16, height: 16, "aria-hidden": true }, symbol(p, 8, 8));
const key = (procedures) => el("div", { class: "key" }, procedures.map((p) => el("span", {}, swatch(p), ` ${data.procedures[p]}`)));
const frames = (figures) => el("div", { class: "frames" }, figures);

function padded(values) {
  const low = lowest(values), high = highest(values);
  const pad = Math.max(0.07 * (high - low), 0.01 * Math.abs(high)) || 0.01;
  return [low - pad, high + pad];
}

function tradeOffs(scenarios, procedures) {
  const axes = [+byId("across").value, +byId("up").value];
  const points = (s) => procedures.map((p) => [p, ...axes.map((k) => estimate(s, p, k))])
    .filter(([, a, b]) => a && b && a[0] !== null && b[0] !== null);
  const ends = ([value, se]) => [value - 1.96 * se, value + 1.96 * se];
  const all = scenarios.flatMap(points);
  if (!all.length) return say("There are no results for this choice.");
  const axis = (s, i) => [statisticName(axes[i], data.scenarios[s]), padded(all.flatMap((x) => ends(x[i + 1])))];
  return [
    say("Bars are 95% Monte Carlo intervals."), key(procedures),
    frames(scenarios.map((s) => frame(data.scenarios[s].name, axis(s, 0), axis(s, 1), 280, (x, y, path) =>
      points(s).map(([p, a, b]) => [
        stroke(path(ends(a).map((v) => [v, b[0]])) + path(ends(b).map((v) => [a[0], v])), "#777", 1),
        symbol(p, x(a[0]), y(b[0]), `${data.procedures[p]}: ${plusMinus(a)}, ${plusMinus(b)}`),
      ])))),
  ];
}

function basis(scenarios, procedures) {
  const each = scenarios.flatMap((s) => procedures.map((p) => cell(s, p)?.futures)), found = each.filter(Boolean);
  if (!found.length) return "";
  return `Drawn from ${plain(lowest(found.map((x) => x.count)))} futures.`
    + (found.some((x) => x.thinned) ? " The run is long, so only some of its years are drawn." : "")
    + (found.length < each.length ? ` ${each.length - found.length} of the chosen pairings have no trajectories here.` : "");
}
const NO_FUTURES = "This page has no trajectories for this choice.";

function kobe(scenarios, procedures) {
  const note = basis(scenarios, procedures);
  if (!note) return say(NO_FUTURES);
  const paths = (s) => procedures.filter((p) => cell(s, p)?.futures).map((p) => {
    const [status, f] = ["status", "f_ratio"].map((name) => lines(cell(s, p).futures, name)[MEDIAN]);
    const [first, last] = span() ?? [data.scenarios[s].first, Infinity];
    return [p, status.map(([year, v], t) => [v, f[t][1], year])
      .filter(([a, b, year]) => a !== null && b !== null && first <= year && year <= last)];
  }).filter(([, points]) => points.length);
  const all = scenarios.flatMap(paths).flatMap(([, points]) => points);
  const [right, top] = [0, 1].map((i) => Math.max(2, 1.08 * highest(all.map((point) => point[i]))));
  const ground = [[0, 1, 1, top, "#f6cfb0"], [0, 1, 0, 1, "#fdf4cf"], [1, right, 1, top, "#fdf4cf"], [1, right, 0, 1, "#dcedf8"]];
  return [
    say("Median paths through the period, ending at the symbol. Left of the upright line, SSB is below "
      + `its level at MSY; above the level line, F is above F at MSY. ${note}`), key(procedures),
    frames(scenarios.map((s) => frame(data.scenarios[s].name, ["SSB / SSB at MSY", [0, right]], ["F / F at MSY", [0, top]], 280, (x, y, path) => [
      ground.map(([a, b, c, d, paint]) => svg("path", { d: path([[a, c], [b, c], [b, d], [a, d]]), fill: paint })),
      stroke(path([[1, 0], [1, top]]) + path([[0, 1], [right, 1]]), "#555", 1),
      paths(s).map(([p, points]) => {
        const [a, b, year] = points.at(-1);
        return [stroke(path(points), colour(p), 1.2), symbol(p, x(a), y(b), `${data.procedures[p]}, ${year}: ${a.toFixed(2)}, ${b.toFixed(2)}`)];
      }),
    ]))),
  ];
}

function trajectories(scenarios, procedures) {
  const note = basis(scenarios, procedures), quantity = byId("quantity").value;
  if (!note) return say(NO_FUTURES);
  const withPast = byId("past").checked, traces = +byId("traces").value;
  const drawn = (s) => procedures.filter((p) => cell(s, p)?.futures);
  const row = (s) => {
    const { first, quantities } = data.scenarios[s], { name, bounds } = quantities[quantity];
    const past = withPast ? quantities[quantity].past : [];
    const each = drawn(s).map((p) => [p, lines(cell(s, p).futures, quantity).slice(0, QUANTILES + traces)
      .map((line) => line.filter(([year]) => withPast || year >= first))]);
    const all = [...past, ...each.flatMap(([, found]) => found.flat())], years = all.map(([year]) => year);
    const from = lowest(years), to = Math.max(highest(years), from + 1);
    const top = 1.05 * highest([0, ...bounds, ...all.map(([, v]) => v)]) || 1;
    const [start, end] = span() ?? [first, to];
    const figures = each.map(([p, found]) => frame(data.procedures[p], ["Year", [from, to]], [name, [0, top]], 210, (x, y, path) => [
      span() && svg("rect", { x: x(start) - 1, width: x(end) - x(start) + 2, y: y(top), height: y(0) - y(top), fill: "#eee" }),
      [[0, 4], [1, 3]].map(([a, b]) => svg("path", { d: path([...found[a], ...[...found[b]].reverse()]), fill: COLOURS[0], opacity: 0.22 })),
      bounds.map((v, i) => [stroke(path([[from, v], [to, v]]), "#555", 1, { "stroke-dasharray": i ? "2 3" : "6 3" })]),
      found.slice(QUANTILES).map((line) => stroke(path(line), COLOURS[1], 0.8, { class: "future" })),
      past.length > 0 && stroke(path([...past, found[MEDIAN][0]]), "#777", 2, { class: "past" }),
      from < first && stroke(path([[first, 0], [first, top]]), "#999", 1),
      stroke(path(found[MEDIAN]), "#222", 2),
    ]));
    return [el("h3", {}, data.scenarios[s].name), frames(figures)];
  };
  const shown = scenarios.filter((s) => drawn(s).length), about = shown.map((s) => data.scenarios[s].quantities[quantity]);
  return [
    say("The thick line is the median, and the bands hold 50% and 90% of futures. Thin lines are single futures, "
      + "with the same luck under every procedure. "
      + (withPast && about.some((x) => x.past.length) ? "The grey line is the assessed past. " : "")
      + (about.some((x) => x.bounds.length) ? "Dashes mark the limit, and dots the upper reference. " : "")
      + (span() ? "The chosen period is shaded. " : "") + note),
    shown.map(row),
  ];
}

// Controls

const unfolded = new Map();
const VIEWS = { objectives, statistics, "trade-offs": tradeOffs, kobe, trajectories };

function update() {
  const scenarios = ticked("scenarios"), procedures = ticked("procedures"), count = scenarios.length * procedures.length;
  for (const fold of byId("statistics").querySelectorAll("details")) unfolded.set(+fold.dataset.scenario, fold.open);
  byId("chosen").textContent = `Showing ${scenarios.length} of ${data.scenarios.length} scenarios and ${procedures.length} of `
    + `${data.procedures.length} procedures. Period: ${periodName(data.periods[+byId("period").value])}.`;
  for (const [id, view] of Object.entries(VIEWS)) {
    byId(id).replaceChildren(el("div", {}, count ? view(scenarios, procedures) : say("Choose a scenario and a procedure.")));
  }
}

function boxes(id, names, count, mark = () => "") {
  const all = (checked) => {
    const button = el("button", { type: "button", "aria-label": `${checked ? "All" : "No"} ${id}` }, checked ? "All" : "None");
    button.onclick = () => {
      for (const box of byId(id).querySelectorAll("input")) box.checked = checked;
      update();
    };
    return button;
  };
  byId(id).append(all(true), " ", all(false), ...names.map((name, i) =>
    el("label", {}, el("input", { type: "checkbox", value: i, ...(i < count && { checked: "" }) }), mark(i), name)));
}

function options(id, entries, chosen) {
  byId(id).append(...entries.map(([value, name]) => el("option", { value, ...(value === chosen && { selected: "" }) }, name)));
}

const described = data.scenarios.find((scenario) => scenario.quantities);
const named = data.statistics.map((_, k) => [k, statisticName(k, described)]);
const place = (name) => data.statistics.findIndex(({ key }) => key === name);
byId("source").textContent = data.source;
byId("cautions").append(...data.cautions.map((text) => el("p", { class: "caution" }, text)));
boxes("scenarios", data.scenarios.map(({ name }) => name), 6);
boxes("procedures", data.procedures, 12, swatch);
options("period", data.periods.map((period, i) => [i, periodName(period)]));
options("across", named, place("p_critical"));
options("up", named, place("mean_catch"));
options("quantity", Object.entries(described?.quantities ?? {}).map(([id, { name }]) => [id, name]));
options("traces", [0, 1, 2, 3, 4, 5].map((n) => [n, `${n}`]), 2);
document.addEventListener("change", update);
update();
