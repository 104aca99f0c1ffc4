// The axes that charts share, and the start of the page.

class Axis {
  constructor(data) {
    Object.assign(this, data);
    this.whole = [data.from - data.origin, data.to - data.origin];
    this.view = this.whole;
    this.onZoom = () => {};
  }

  // Shows from..to, moved and widened as far as is needed to make sense.
  zoom(from, to) {
    const [start, end] = this.whole;
    const width = Math.min(Math.max(to - from, this.tick * (this.labels ? 2 : 100)), end - start);
    const left = Math.max(start, Math.min(from, end - width));
    this.view = width === end - start ? this.whole : [left, left + width];
    this.onZoom();
  }

  ticks(pixels) {
    const [from, to] = this.view;
    const count = Math.max(2, pixels / 100);
    if (this.dates) return dateTicks(from + this.origin, to + this.origin, count).map((x) => x - this.origin);
    if (this.hertz) return hertzTicks(from, to, pixels / 75);
    // Logs are numbered from 1.
    return this.labels ? roundTicks(from + 1, to + 1, count, 1).map((n) => n - 1) : roundTicks(from, to, count);
  }

  tickLabel(x) {
    if (this.quantity) return this.amount(x, 12);
    if (this.hertz) return `${formatNumber(10 ** x, 6)} Hz`;
    if (this.labels) return `#${Math.round(x) + 1}`;
    if (this.dates) return this.view[1] - this.view[0] > 6 * day || (x + this.origin) % day === 0 ? this.date(x).slice(0, 10) : this.date(x).slice(11, 16);
    return `${this.origin ? "+" : ""}${formatNumber(x, 12)} s`;
  }

  amount(x, digits) {
    return `${formatNumber(x + this.origin, digits)} ${this.unit ?? ""}`.trim();
  }

  date(x) {
    return new Date(1000 * (x + this.origin)).toISOString().replace("T", " ");
  }

  snap(x) {
    return this.labels ? Math.max(0, Math.min(Math.round(x), this.labels.length - 1)) : x;
  }

  // Names a position: by its label, or by its time on its own log's clock.
  describe(x) {
    if (this.quantity) return `${this.quantity} = ${this.amount(x, this.origin ? 9 : 4)}`;
    if (this.hertz) return `${formatNumber(10 ** x, 3)} Hz, ${formatNumber(2 * Math.PI * 10 ** x, 3)} rad/s`;
    if (this.labels) return this.labels[x];
    if (this.dates) return `${this.date(x).slice(0, 16)} UTC`;
    const part = this.parts.findLast((part) => part.start <= x + this.origin) ?? this.parts[0];
    const decimals = Math.max(0, Math.min(Math.ceil(3 - Math.log10(this.view[1] - this.view[0])), 9));
    const time = `t = ${(x + this.origin - (part?.offset ?? 0)).toFixed(decimals)} s`;
    return this.parts.length > 1 ? `${part.name}, ${time}` : time;
  }

  describeView() {
    if (this.view === this.whole) return `${this.origin && !this.dates && !this.quantity ? `Times count from t = ${this.origin} s. ` : ""}Drag across a chart to zoom`;
    return this.view.map((x) => this.describe(this.snap(x))).join(" to ");
  }
}

// The bar acts on one axis, for as long as a chart of that axis is in sight.
function addZoomBar(axes, charts) {
  const bar = document.getElementById("zoom");
  const status = bar.querySelector("output");
  let current = axes[0];
  for (const axis of axes) {
    axis.onZoom = () => {
      current = axis;
      status.value = axis.describeView();
      for (const chart of charts) if (chart.axis === axis) chart.showView();
    };
  }
  for (const button of bar.querySelectorAll("button")) {
    const { shift = 0, factor = 1 } = button.dataset;
    button.addEventListener("click", () => {
      const [from, to] = current.view;
      const centre = (from + to) / 2 + shift * (to - from);
      current.zoom(centre - (factor * (to - from)) / 2, centre + (factor * (to - from)) / 2);
    });
  }
  const inSight = new Set();
  const observer = new IntersectionObserver((changes) => {
    for (const { target, isIntersecting } of changes) inSight[isIntersecting ? "add" : "delete"](target);
    bar.hidden = inSight.size === 0;
    const seen = charts.filter((chart) => inSight.has(chart.figure)).map((chart) => chart.axis);
    if (!bar.hidden && !seen.includes(current)) current = seen[0];
    status.value = current.describeView();
  }, { rootMargin: "0px 0px -100px" });
  for (const chart of charts) observer.observe(chart.figure);
}

const pageData = JSON.parse(document.getElementById("data").textContent);
document.querySelectorAll(".listing").forEach((root, i) => showListing(root, pageData.listings[i]));

showCards(pageData.cards ?? []);

const axes = pageData.axes.map((data) => new Axis(data));
const charts = Array.from(document.querySelectorAll("figure"), (figure, i) => new Chart(figure, pageData.charts[i], axes[pageData.charts[i].axis]));
addZoomBar(axes, charts);
new ResizeObserver(() => requestAnimationFrame(() => charts.forEach((chart) => chart.fitWidth()))).observe(document.body);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => charts.forEach((chart) => chart.plot.redraw()));
