const overview = data.overview;
const MISTAKE_COLOURS = { missed: "#e60000", false: "#7b2fbe", mislabelled: "#7a4a12" };
const LANE = 18;

function clock(index) {
  if (!data.rate) return `index ${Math.round(index)}`;
  const seconds = index / data.rate;
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  return `${hours}:${String(minutes).padStart(2, "0")}:${(seconds % 60).toFixed(1).padStart(4, "0")}`;
}

/** Shows the signal around an index, or says how to get it. */
function goTo(index) {
  const { start, length, rate } = data;
  if (index < start || index >= start + length) {
    const [from, to] = [Math.max(0, index - length / 4), index + length / 2].map(Math.round);
    element("beyond").textContent =
      `This page does not hold the signal at ${clock(index)}; run again with --span ${from} ${to}.`;
    return;
  }
  element("beyond").textContent = "";
  const width = rate ? 10 * rate : 40 * (reach()[1] - reach()[0]);
  show(index - width / 2, width);
  element("timeline").scrollIntoView({ block: "nearest" });
}

/** A table whose rows lead to their indices. */
function listOf(parent, headings, rows) {
  const table = add(add(parent, "div"), "table");
  table.parentNode.className = "list";
  const head = add(table, "tr");
  for (const heading of headings) add(head, "th", heading);
  for (const [index, ...cells] of rows) {
    const row = add(table, "tr");
    add(add(row, "td"), "button", clock(index)).onclick = () => goTo(index);
    for (const cell of cells) add(row, "td", cell);
  }
}

/** Draws the labels, the episodes and the mistakes in view onto the signal's chart. */
function annotate(chart) {
  const { pen } = chart;
  const isShown = (index) => index >= view[0] && index <= view[1];
  const write = (text, index, y, colour, textAlign = "center") => {
    Object.assign(pen, { fillStyle: colour, textAlign });
    pen.fillText(text, chart.x(index), y);
  };
  let lanes = 0;
  for (const { name, colour, at } of overview.episodes) {
    const stretches = at.filter(([start, stop]) => start < view[1] && stop > view[0]);
    for (const [start, stop] of stretches) chart.band(start, stop, `${colour}22`);
    if (stretches.length) write(name, Math.max(stretches[0][0], view[0]), 30 + 14 * lanes++, colour, "left");
  }
  const beats = overview.beats.filter(({ index }) => isShown(index));
  if (beats.length < chart.innerWidth / 10) {
    for (const { index, label } of beats) write(label.name, index, 12, label.colour);
  }
  const mistakes = (overview.mistakes?.at ?? []).filter(([index]) => isShown(index));
  for (const [index, kind, how] of mistakes) {
    const text = mistakes.length < chart.innerWidth / 60 ? how || kind : "▲";
    write(text, index, chart.canvas.clientHeight - MARGIN.bottom - 8, MISTAKE_COLOURS[kind]);
  }
}

function drawRates(chart, frame) {
  const rates = overview.beats.map(({ rate }) => rate).filter(Number.isFinite).sort((a, b) => a - b);
  const highest = rates[Math.floor(0.999 * (rates.length - 1))] ?? 1;
  chart.frame([0, overview.length], [0, highest], ...frame);
  if (data.length < overview.length) chart.band(data.start, data.start + data.length);
  // Rare labels come last, and so lie on top.
  for (const label of overview.labels.toSorted((a, b) => b.count - a.count)) {
    chart.pen.fillStyle = label.colour;
    for (const beat of overview.beats) {
      if (beat.label === label) chart.pen.fillRect(chart.x(beat.index) - 1, chart.y(beat.rate) - 1, 2, 2);
    }
  }
}

/** A lane for each kind of episode and of mistake. */
function drawLanes(chart, lanes, frame) {
  chart.frame([0, overview.length], null, ...frame);
  lanes.forEach(({ colour, at }, lane) => {
    chart.pen.fillStyle = colour;
    for (const [start, stop] of at) {
      const width = Math.max(2, chart.x(stop) - chart.x(start));
      chart.pen.fillRect(chart.x(start), MARGIN.top + LANE * lane + 2, width, LANE - 4);
    }
  });
}

function showTemplates() {
  const values = overview.templates.flatMap(({ shape }) => shape);
  return overview.templates.map(({ number, count, first, labels, offsets, shape }) => {
    const kinds = labels.map(([label, many]) => `${many} ${label}`).join(", ");
    const chart = new Chart(element("templates"), `No. ${number}, from ${clock(first)}`, 130);
    chart.legend([]);
    add(chart.caption, "span", kinds || `${count} events`);
    chart.canvas.onclick = () => goTo(first);
    return () => {
      chart.frame(extent(offsets), values, data.rate ? " s" : "", data.rate || 1);
      chart.line(offsets, shape, "#333", { width: 1.5 });
    };
  });
}

function showLists() {
  const { episodes, mistakes } = overview;
  const duration = (samples) => (data.rate ? `${(samples / data.rate).toFixed(1)} s` : samples);
  if (episodes.length) {
    const rows = episodes.flatMap(({ name, at }) =>
      at.map(([start, stop]) => [start, name, duration(stop - start) + (stop < overview.length ? "" : ", to the end")]),
    );
    const section = add(element("lists"), "section");
    add(section, "h2", `Episodes: ${rows.length}`);
    if (rows.length) listOf(section, ["Start", "Episode", "Duration"], rows.sort((a, b) => a[0] - b[0]));
  }
  if (mistakes) {
    const counts = Object.entries(mistakes.counts).map(([kind, count]) => `${count} ${kind}`);
    const section = add(element("lists"), "section");
    add(section, "h2", `Against ${mistakes.marks} marks: ${counts.join(", ") || "no mistake"}`);
    const total = Object.values(mistakes.counts).reduce((sum, count) => sum + count, 0);
    if (total > mistakes.at.length) add(section, "p", `Only ${mistakes.at.length} are listed, the missed and the false first.`);
    if (total) listOf(section, ["Time", "Mistake", "Label"], mistakes.at);
  }
}

/** Builds the section, and returns what draws it. */
function showOverview() {
  let index = 0;
  overview.beats = overview.gaps.map((gap, n) => ({
    index: (index += gap),
    rate: n ? (data.rate ? 60 * data.rate : 1000) / gap : NaN,
    label: overview.labels[overview.kinds[n]],
  }));
  const seconds = overview.length / data.rate;
  const [unit, perUnit] = seconds > 7200 ? [" h", 3600] : seconds > 300 ? [" min", 60] : [" s", 1];
  const frame = data.rate ? [unit, perUnit * data.rate] : ["", 1];
  const title = `Rate of ${overview.detector}, ${data.rate ? "a minute" : "in 1,000 samples"}`;
  const rates = new Chart(element("rates"), title, 170);
  rates.legend(overview.labels.map((each) => ({ ...each, name: `${each.count} ${each.name || "events"}` })));
  const mistakes = Object.keys(overview.mistakes?.counts ?? {}).map((name) => ({
    name,
    colour: MISTAKE_COLOURS[name],
    at: overview.mistakes.at.filter(([, kind]) => kind === name).map(([at]) => [at, at]),
  }));
  const lanes = [...overview.episodes.filter(({ at }) => at.length), ...mistakes];
  const drawings = [() => drawRates(rates, frame), ...showTemplates()];
  const charts = [rates];
  if (lanes.length) {
    const chart = new Chart(element("rates"), "From the top", LANE * lanes.length + MARGIN.top + MARGIN.bottom);
    chart.legend(lanes);
    charts.push(chart);
    drawings.push(() => drawLanes(chart, lanes, frame));
  }
  for (const chart of charts) {
    chart.canvas.onclick = (e) => goTo(((e.offsetX - MARGIN.left) / chart.innerWidth) * overview.length);
  }
  showLists();
  element("overview").hidden = false;
  element("learned").hidden = !overview.templates.length;
  return () => drawings.forEach((draw) => draw());
}
