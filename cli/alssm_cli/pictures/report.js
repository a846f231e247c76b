const events = data.events.map(([index, detector, test, lcr]) => ({ index, detector, test, lcr }));
const whole = [data.start, data.start + Math.max(data.length - 1, 1)];
const signals = data.panels[0].lines;
const NARROWEST = 10;
const MOST_DOTS = 5000;
const OPENING_EVENTS = 40;
let view = whole;
let chosen = 0;

function unpacked(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let n = 0; n < text.length; n++) bytes[n] = text.charCodeAt(n);
  return new Float32Array(bytes.buffer);
}

/** The window of the chosen event's cost, the offsets that it reaches, and the index of its fit. */
const segments = () =>
  data.windows[data.detectors[events[chosen]?.detector]?.cost] ?? Object.values(data.windows)[0];
const reach = () => extent([-1, 1, ...segments().flatMap((segment) => segment.offsets)]);
const fittedAt = (event) => event.index - data.detectors[event.detector].shift;

const valueAt = (line, index) => line.values[index - data.start];
const brief = (value) => (Number.isFinite(value) ? String(Number(value.toPrecision(5))) : "");
const moment = (index) => (data.rate ? `${(index / data.rate).toFixed(3)} s` : `${Math.round(index)}`);

/** A line's points between two indices. Where samples share a pixel, only their extremes. */
function points(line, [from, to], pixels) {
  const first = Math.max(Math.floor(from) - data.start, 0);
  const stop = Math.min(Math.ceil(to) + 1 - data.start, data.length);
  const step = Math.max(1, Math.floor((stop - first) / pixels));
  const [xs, ys] = [[], []];
  for (let n = first; n < stop; n += step) {
    const values = step > 1 ? extent(line.values, n, Math.min(n + step, stop)) : [line.values[n]];
    xs.push(...values.map(() => data.start + n + (step - 1) / 2));
    ys.push(...values);
  }
  return [xs, ys];
}

function drawPanel({ chart, lines, levels = [], detector }, shown) {
  const curves = lines.map((line) => points(line, view, chart.innerWidth));
  const values = [...curves.flatMap(([, ys]) => ys), ...levels.map(([, level]) => level)];
  chart.frame(view, values, data.rate ? " s" : "", data.rate || 1);
  if (events.length) chart.band(...reach().map((offset) => fittedAt(events[chosen]) + offset));
  curves.forEach(([xs, ys], n) => chart.line(xs, ys, lines[n].colour));
  for (const [, level] of levels) chart.line(view, [level, level], "#777", { dash: [5, 5] });
  const radius = shown.length > chart.innerWidth / 6 ? 1.5 : 3.5;
  for (const event of shown) {
    const { colour } = data.detectors[event.detector];
    if (lines === signals) chart.dot(event.index, valueAt(lines[0], event.index), colour, radius);
    if (event.detector === detector) chart.dot(fittedAt(event), event.lcr, colour, radius);
  }
  if (overview && lines === signals) annotate(chart);
}

function drawTimeline() {
  const inView = events.filter(({ index }) => index >= view[0] && index <= view[1]);
  const stride = Math.ceil(inView.length / MOST_DOTS);
  const shown = inView.filter((_, n) => n % stride === 0);
  for (const panel of data.panels) drawPanel(panel, shown);
  element("view").value = `${moment(view[0])} to ${moment(view[1])}, ${inView.length} events`;
}

/** What a state vector predicts at a segment's offsets. */
function predicted(state, { offsets, basis }) {
  return offsets.map((_, n) => basis.reduce((sum, f, s) => (f ? sum + state[s] * f[n] : sum), 0));
}

function drawFit() {
  const event = events[chosen];
  if (!event) return;
  const { against, colour } = data.detectors[event.detector];
  const fits = data.fits[chosen] ?? [];
  element("event").textContent =
    `${event.detector} at index ${event.index}${data.rate ? ` (${moment(event.index)})` : ""}, ` +
    `${against ? "LCR" : "estimate"} ${brief(event.lcr)}; event ${chosen + 1} of ${events.length}.` +
    (fits.some((states) => !states.length) ? " A blend has no fit to draw." : "") +
    (chosen < data.fits.length
      ? ""
      : ` Only the first ${data.fits.length} are fitted; --span chooses others.`);
  const models = [
    { name: event.test, colour, style: { width: 2.5 } },
    { name: against, colour: "#0072b2", style: { width: 1.5, dash: [5, 4] } },
  ];
  const curves = signals.map((line) => {
    const span = reach().map((offset) => fittedAt(event) + offset);
    const [xs, ys] = points(line, span, fitChart.innerWidth);
    return [xs.map((x) => x - fittedAt(event)), ys, "#999"];
  });
  fits.forEach((states, n) => {
    for (const state of states) {
      for (const segment of segments()) {
        curves.push([segment.offsets, predicted(state, segment), models[n].colour, models[n].style]);
      }
    }
  });
  fitChart.legend([{ name: "signal", colour: "#999" }, ...models]);
  fitChart.frame(reach(), curves.flatMap(([, ys]) => ys), "");
  for (const curve of curves) fitChart.line(...curve);
}

function drawWindow() {
  const lines = segments().map((s, n) => ({ ...s, colour: data.colours.at(~n % data.colours.length) }));
  windowChart.legend(lines);
  windowChart.frame([reach()[0] - 1, reach()[1] + 1], [0, ...lines.flatMap((s) => s.weights)], "");
  for (const { offsets, weights, colour } of lines) {
    const xs = [offsets[0] - 0.5, offsets[0] - 0.5, ...offsets, offsets.at(-1) + 0.5, offsets.at(-1) + 0.5];
    windowChart.line(xs, [0, weights[0], ...weights, weights.at(-1), 0], colour, { width: 2 });
  }
}

function show(from, width) {
  width = Math.min(Math.max(width, NARROWEST), whole[1] - whole[0]);
  from = Math.min(Math.max(from, whole[0]), whole[1] - width);
  view = [from, from + width];
  drawTimeline();
}

const viewWidth = () => view[1] - view[0];

function zoom(factor, about = view[0] + viewWidth() / 2) {
  factor = Math.max(factor, NARROWEST / viewWidth());
  show(about - (about - view[0]) * factor, viewWidth() * factor);
}

function choose(number) {
  chosen = Math.min(Math.max(number, 0), events.length - 1);
  drawAll();
}

/** Goes to a neighbouring event, near enough to see its window. */
function step(by) {
  if (!events.length) return;
  choose(chosen + by);
  const width = Math.min(viewWidth(), 40 * (reach()[1] - reach()[0]));
  show(events[chosen].index - width / 2, width);
}

function listenTo(chart) {
  const { canvas } = chart;
  const indexAt = (e) => view[0] + ((e.offsetX - MARGIN.left) / chart.innerWidth) * viewWidth();
  let grip = null;
  canvas.addEventListener("wheel", (e) => {
    e.preventDefault();
    zoom(Math.exp(e.deltaY * (e.deltaMode ? 0.1 : 0.003)), indexAt(e));
  });
  canvas.addEventListener("pointerdown", (e) => {
    grip = { index: indexAt(e), x: e.offsetX };
    canvas.setPointerCapture(e.pointerId);
  });
  canvas.addEventListener("pointermove", (e) => {
    if (grip && e.buttons) show(view[0] + grip.index - indexAt(e), viewWidth());
    const index = Math.round(indexAt(e));
    for (const { lines, readings } of data.panels) {
      lines.forEach((line, n) => (readings[n].value = brief(valueAt(line, index))));
    }
  });
  canvas.addEventListener("pointerup", (e) => {
    if (grip && Math.abs(e.offsetX - grip.x) < 4 && events.length) {
      const distance = (n) => Math.abs(events[n].index - grip.index);
      choose(events.reduce((best, _, n) => (distance(n) < distance(best) ? n : best), 0));
    }
    grip = null;
  });
}

function drawAll() {
  drawTimeline();
  drawFit();
  drawWindow();
}

document.title = element("title").textContent = data.title;
element("plan").textContent = data.plan;
for (const [name, fact] of data.facts) {
  add(element("facts"), "dt", name);
  add(element("facts"), "dd", fact);
}
for (const panel of data.panels) {
  const isSignal = panel.lines === signals;
  for (const line of panel.lines) line.values = unpacked(line.float32);
  panel.chart = new Chart(element("timeline"), panel.title, isSignal ? 230 : 130);
  const marks = Object.entries(isSignal ? data.detectors : {}).map(([name, d]) => ({ ...d, name }));
  const [[name, level] = []] = panel.levels ?? [];
  const levels = name ? [{ name: `${name} ${Number(level.toPrecision(3))}`, colour: "#777" }] : [];
  panel.readings = panel.chart.legend([...panel.lines, ...marks, ...levels]);
  listenTo(panel.chart);
}
const fitChart = new Chart(element("fit"), `Fits by offset, in ${data.unit}`, events.length ? 250 : 0);
const windowChart = new Chart(element("window"), "Weight by offset", 250);
element("event").textContent = "There is no event to show.";
element("previous").disabled = element("next").disabled = !events.length;
element("all").onclick = () => show(whole[0], Infinity);
element("in").onclick = () => zoom(1 / 3);
element("out").onclick = () => zoom(3);
element("previous").onclick = () => step(-1);
element("next").onclick = () => step(1);
addEventListener("keydown", ({ key }) => {
  if (key === "ArrowLeft" || key === "ArrowRight") step(key === "ArrowLeft" ? -1 : 1);
});
const drawOverview = overview ? showOverview() : () => {};
addEventListener("resize", drawAll);
addEventListener("resize", drawOverview);
// A long recording opens on its first events, as all of it at once shows nothing but ink.
if (events.length > OPENING_EVENTS) view = [whole[0], events[OPENING_EVENTS].index];
drawOverview();
drawAll();
