"use strict";

const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);
const MARGIN = { left: 64, right: 26, top: 6, bottom: 22 };

/** A new child. Its text is never read as markup. */
function add(parent, tag, text = "") {
  const child = parent.appendChild(document.createElement(tag));
  child.textContent = text;
  return child;
}

/** Round values from `low` to `high`, about `count` of them. */
function ticks(low, high, count) {
  const rough = (high - low) / Math.max(count, 1);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((digit) => digit * decade >= rough * 0.999);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, n) => Number(((first + n) * step).toPrecision(12)));
}

/** The least and the greatest of some values, without NaN. */
function extent(values, from = 0, to = values.length) {
  let low = Infinity;
  let high = -Infinity;
  for (let n = from; n < to; n++) {
    if (values[n] < low) low = values[n];
    if (values[n] > high) high = values[n];
  }
  return [low, high];
}

/** A canvas with a caption and axes. Coordinates are the data's own. */
class Chart {
  constructor(parent, title, height) {
    const figure = add(parent, "figure");
    this.caption = add(figure, "figcaption");
    this.canvas = add(figure, "canvas");
    this.canvas.style.height = `${height}px`;
    this.canvas.setAttribute("role", "img");
    this.canvas.setAttribute("aria-label", title);
    this.pen = this.canvas.getContext("2d");
    this.title = title;
  }

  get innerWidth() {
    return Math.max(1, this.canvas.clientWidth - MARGIN.left - MARGIN.right);
  }

  /** Shows each line's name beside its colour, and returns the places for their values. */
  legend(lines) {
    this.caption.replaceChildren();
    add(this.caption, "b", this.title);
    return lines.map(({ name, colour }) => {
      const entry = add(this.caption, "span");
      add(entry, "i").style.color = colour;
      add(entry, "span", `${name} `);
      return add(entry, "output");
    });
  }

  /** Starts anew, with room for `values`, or with no y axis. The x axis is labelled in `perUnit`s of x. */
  frame([left, right], values, unit, perUnit = 1) {
    const { canvas, pen } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    pen.scale(devicePixelRatio, devicePixelRatio);
    let [low, high] = extent((values ?? []).filter(Number.isFinite));
    if (low > high) [low, high] = [0, 1];
    const room = 0.06 * (high - low) || 0.1 * Math.abs(high) || 1;
    [low, high] = [low - room, high + room];
    const floor = height - MARGIN.bottom;
    const inner = this.innerWidth;
    this.x = (x) => MARGIN.left + ((x - left) / (right - left)) * inner;
    this.y = (y) => floor - ((y - low) / (high - low)) * (floor - MARGIN.top);

    Object.assign(pen, { font: "12px system-ui, sans-serif", textBaseline: "middle" });
    const label = (text, align, x, y) => {
      Object.assign(pen, { fillStyle: "#666", textAlign: align });
      pen.fillText(text, x, y);
      pen.fillStyle = "#e8e8e8";
    };
    for (const y of values ? ticks(low, high, height / 32) : []) {
      label(y, "right", MARGIN.left - 6, this.y(y));
      pen.fillRect(MARGIN.left, this.y(y), inner, 1);
    }
    for (const x of ticks(left / perUnit, right / perUnit, inner / 80)) {
      label(`${x}${unit}`, "center", this.x(x * perUnit), floor + 11);
      pen.fillRect(this.x(x * perUnit), MARGIN.top, 1, floor - MARGIN.top);
    }
    pen.beginPath();
    pen.rect(MARGIN.left, 0, inner, floor);
    pen.clip();
  }

  /** A value that is not finite breaks the line. */
  line(xs, ys, colour, { width = 1, dash = [] } = {}) {
    const { pen } = this;
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineJoin: "bevel", lineCap: "round" });
    pen.setLineDash(dash);
    pen.beginPath();
    ys.forEach((y, n) => {
      if (!Number.isFinite(y)) return;
      if (!Number.isFinite(ys[n - 1])) pen.moveTo(this.x(xs[n]) - 0.01, this.y(y));
      pen.lineTo(this.x(xs[n]), this.y(y));
    });
    pen.stroke();
  }

  dot(x, y, colour, radius) {
    const { pen } = this;
    pen.fillStyle = colour;
    pen.beginPath();
    pen.arc(this.x(x), this.y(y), radius, 0, 2 * Math.PI);
    pen.fill();
  }

  /** A pale band over the whole height. */
  band(from, to, colour = "#f0e44255") {
    this.pen.fillStyle = colour;
    const width = Math.max(2, this.x(to) - this.x(from));
    this.pen.fillRect(this.x(from), 0, width, this.canvas.clientHeight);
  }
}
