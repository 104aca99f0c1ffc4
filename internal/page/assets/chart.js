// One chart: its lines, level and shading, its legend, and the values under the pointer.

const shadeColours = {
  "window": "#22a05528",
  "usable band": "#22a05520",
  "at rest": "#7c879c30",
  "gap": "#e6a10040",
  "left out": "#e0352b38",
  "spike": "#e0352b90",
};

const themeColour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
const lineColour = (line, index) => `line-${(line.colour ? line.colour - 1 : index) % 5}`;

// Text only ever enters the page through append(), which never parses it.
function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

class Chart {
  constructor(figure, data, axis) {
    Object.assign(this, { figure, data, axis, scale: chooseScale(data), holder: figure.querySelector(".plot") });
    this.shades = (data.shades ?? []).filter((shade) => axis.shades[shade]);
    this.lines = data.lines.map((line) => {
      let ticks = 0;
      const x = line.steps.map((step) => (ticks += step) * axis.tick);
      return { ...line, x, plotted: line.y.map(this.scale.toPlot), shown: true };
    });
    this.plot = new uPlot(this.options(), uPlot.join(this.lines.map((line) => [line.x, line.plotted])), this.holder);
    this.readout = this.plot.over.appendChild(element("div", "readout"));
    this.readout.hidden = true;
    this.plot.over.addEventListener("dblclick", () => axis.zoom(-Infinity, Infinity));
    this.addLegend();
  }

  size() {
    return { width: Math.max(this.holder.clientWidth, 200), height: this.lines.length > 1 || this.axis.labels || this.axis.dates ? 210 : 160 };
  }

  options() {
    const { axis, scale } = this;
    const look = {
      stroke: () => themeColour("faint"),
      grid: { stroke: () => themeColour("rule"), width: 1 },
      ticks: { show: false },
      font: "12px system-ui, sans-serif",
      incrs: [1e15], // uPlot needs one that fits; the splits below ignore it
    };
    const logTicks = (low, high) => roundTicks(low, high, 5, high - low > 2 ? 1 : 0);
    return {
      ...this.size(),
      padding: [8, axis.dates ? 38 : 20, 0, 0],
      legend: { show: false },
      cursor: { y: false, points: { show: false }, sync: { key: `axis ${this.data.axis}` }, drag: { setScale: false, dist: 4 }, bind: { dblclick: () => null } },
      scales: { x: { time: false, range: () => axis.view }, y: { range: () => this.verticalRange() } },
      axes: [
        { ...look, size: 24, splits: (plot) => axis.ticks(plot.width), values: (_, ticks) => ticks.map((x) => axis.tickLabel(x)) },
        {
          ...look,
          size: (_, labels) => Math.max(56, 10 + 7 * Math.max(0, ...(labels ?? []).map((label) => label.length))),
          splits: (_, __, low, high) => (scale.logarithmic ? logTicks(low, high) : roundTicks(low, high, 5)),
          values: (_, ticks) => ticks.map((y) => formatNumber(scale.toValue(y), scale.logarithmic ? 3 : 12)),
        },
      ],
      series: [{}, ...this.lines.map((line, index) => ({
        stroke: () => themeColour(lineColour(line, index)),
        width: this.data.anchored && index === 0 ? 2.75 : 1.25,
        pxAlign: 0,
        points: { show: false },
        ...(line.low && { paths: () => null }),
      }))],
      hooks: {
        drawClear: [() => this.paint((pen) => this.paintShades(pen))],
        draw: [() => this.paint((pen) => this.paintMarks(pen))],
        setCursor: [() => this.showValues()],
        setSelect: [() => this.zoomToSelection()],
      },
    };
  }

  // The range of what is in view, with the level.
  verticalRange() {
    const [from, to] = this.axis.view;
    const inView = (range, line, values = line.plotted) =>
      widen(range, values, indexAtOrBefore(line.x, from), Math.min(indexAtOrBefore(line.x, to) + 1, line.x.length - 1));
    let range = emptyRange;
    for (const line of this.lines.filter((line) => line.shown)) {
      range = inView(range, line);
      for (const ends of line.low ? [line.low, line.high] : []) range = inView(range, line, ends.map(this.scale.toPlot));
    }
    const [anchorLow, anchorHigh] = inView(emptyRange, this.lines[0]);
    if (this.data.anchored && this.lines[0].shown && anchorHigh > anchorLow) {
      const room = anchorHigh - anchorLow;
      range = [Math.max(range[0], anchorLow - room), Math.min(range[1], anchorHigh + room)];
    }
    const { level } = this.data;
    if (level) range = widen(range, [level.value, level.low, level.high].map(this.scale.toPlot));
    const [low, high] = range;
    if (low > high) return [0, 1];
    const size = Math.max(Math.abs(low), Math.abs(high));
    const margin = high - low > 1e-10 * size ? 0.08 * (high - low) : 0.1 * size || 1;
    return [low - margin, high + margin];
  }

  // Calls draw with the canvas clipped to the plotting area.
  paint(draw) {
    const { ctx, bbox } = this.plot;
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.clip();
    const x = (value) => this.plot.valToPos(value, "x", true);
    const y = (value) => this.plot.valToPos(this.scale.toPlot(value), "y", true);
    draw({ ctx, ...bbox, x, y, pixel: uPlot.pxRatio });
    ctx.restore();
  }

  paintShades({ ctx, left, top, width, height, x, y, pixel }) {
    for (const shade of this.shades) {
      ctx.fillStyle = shadeColours[shade];
      ctx.beginPath();
      for (const [from, to] of this.axis.shades[shade]) {
        const [start, end] = [Math.max(x(from * this.axis.tick), left - 9), Math.min(x(to * this.axis.tick), left + width + 9)];
        const seam = end - start > 8 * pixel ? pixel : 0; // tells neighbours apart
        if (end >= start) ctx.rect(start, top, Math.max(end - start - seam, pixel), shade === "spike" ? 10 * pixel : height);
      }
      ctx.fill();
    }
    const { level } = this.data;
    if (level) {
      ctx.fillStyle = "#7c879c38";
      ctx.fillRect(left, y(level.high), width, y(level.low) - y(level.high));
    }
  }

  paintMarks(pen) {
    const { ctx, left, top, width, height, x, y, pixel } = pen;
    this.lines.forEach((line, index) => line.shown && this.paintDots(pen, line, themeColour(lineColour(line, index))));
    ctx.fillStyle = ctx.strokeStyle = themeColour("ink");
    Object.assign(ctx, { font: `${11 * pixel}px system-ui, sans-serif`, textAlign: "left", textBaseline: "top", lineWidth: pixel });
    const { parts, origin } = this.axis;
    for (const [index, part] of parts.length > 1 ? parts.entries() : []) {
      const start = x(part.start - origin);
      const end = index + 1 < parts.length ? x(parts[index + 1].start - origin) : left + width;
      const labelAt = Math.max(start, left) + 4 * pixel;
      if (index > 0) ctx.fillRect(start, top, pixel, height);
      if (ctx.measureText(part.name).width < end - labelAt) ctx.fillText(part.name, labelAt, top + 2 * pixel);
    }
    this.paintChanges(pen);
    if (this.data.level) {
      ctx.setLineDash([5 * pixel, 4 * pixel]);
      ctx.beginPath();
      ctx.moveTo(left, y(this.data.level.value));
      ctx.lineTo(left + width, y(this.data.level.value));
      ctx.stroke();
    }
  }

  // The words stand on the side of the line that has more room.
  paintChanges({ ctx, left, top, width, height, x, pixel }) {
    ctx.fillStyle = themeColour("bad");
    for (const [index, mark] of (this.data.marks ?? []).entries()) {
      const across = x(mark.x - this.axis.origin);
      const side = across > left + width / 2 ? -1 : 1;
      ctx.fillRect(across - pixel, top, 2 * pixel, height);
      ctx.textAlign = side > 0 ? "left" : "right";
      ctx.fillText(mark.text, across + side * 5 * pixel, top + height - (1 + (index % 3)) * 14 * pixel);
    }
  }

  // Draws values with intervals, and those of a line that have no neighbour to be joined to.
  // One that is off the scale becomes an arrowhead at the edge.
  paintDots({ ctx, top, height, x, y, pixel }, line, colour) {
    const radius = (line.low && line.x.length < 200 ? 3 : 1.75) * pixel;
    ctx.fillStyle = colour;
    line.y.forEach((value, i) => {
      if (value == null || (!line.low && (line.y[i - 1] != null || line.y[i + 1] != null))) return;
      if (line.low?.[i] != null && line.high[i] != null) {
        ctx.globalAlpha = 0.5;
        ctx.fillRect(x(line.x[i]) - pixel / 2, y(line.high[i]), pixel, y(line.low[i]) - y(line.high[i]));
        ctx.globalAlpha = 1;
      }
      ctx.beginPath();
      const [across, down] = [x(line.x[i]), y(value)];
      if (down >= top && down <= top + height) {
        ctx.arc(across, down, radius, 0, 2 * Math.PI);
      } else {
        const [edge, inward] = down < top ? [top, 8 * pixel] : [top + height, -8 * pixel];
        ctx.moveTo(across, edge);
        for (const side of [-4, 4]) ctx.lineTo(across + side * pixel, edge + inward);
      }
      ctx.fill();
    });
  }

  addLegend() {
    const caption = this.figure.querySelector("figcaption");
    const swatch = (colour) => {
      const node = element("i");
      node.style.background = colour;
      return node;
    };
    for (const [index, line] of this.lines.length > 1 ? this.lines.entries() : []) {
      const button = caption.appendChild(element("button", "", swatch(`var(--${lineColour(line, index)})`), line.name));
      button.ariaPressed = "true";
      button.addEventListener("click", () => {
        line.shown = !line.shown;
        button.ariaPressed = String(line.shown);
        this.plot.setSeries(index + 1, { show: line.shown });
      });
    }
    if (this.data.level) caption.append(element("span", "level", element("i"), this.data.level.name));
    if (this.data.marks) caption.append(element("span", "change", swatch("var(--bad)"), "change"));
    for (const shade of this.shades) caption.append(element("span", "", swatch(shadeColours[shade]), shade));
  }

  showValues() {
    const { left } = this.plot.cursor;
    this.readout.hidden = !(left >= 0);
    if (this.readout.hidden) return;
    const x = this.axis.snap(this.plot.posToVal(left, "x"));
    const rows = [this.axis.describe(x)];
    for (const line of this.lines.filter((line) => line.shown)) {
      const i = this.pointAt(line, x);
      if (line.y[i] == null) continue;
      const interval = line.low?.[i] == null ? "" : ` (${formatNumber(line.low[i], 15)} to ${formatNumber(line.high[i], 15)})`;
      rows.push(`${line.labels?.[i] ?? line.name}: ${formatNumber(line.y[i], 15)}${interval}`);
    }
    this.readout.textContent = rows.join("\n");
    const width = this.plot.over.clientWidth;
    const beside = (distance) => `${Math.max(0, Math.min(distance + 10, width - this.readout.offsetWidth))}px`;
    Object.assign(this.readout.style, { left: "auto", right: "auto" });
    Object.assign(this.readout.style, left < width / 2 ? { left: beside(left) } : { right: beside(width - left) });
  }

  // The index of the line's point that stands for x, or -1.
  pointAt(line, x) {
    const before = indexAtOrBefore(line.x, x);
    if (line.low && !line.labels) return line.x[before] === x ? before : -1;
    const nearest = line.x[before + 1] - x < x - line.x[before] ? before + 1 : before;
    const onLine = !line.low && x >= line.x[0] && line.y[before] != null && line.y[before + 1] != null;
    return onLine || Math.abs(this.plot.valToPos(line.x[nearest], "x") - this.plot.cursor.left) < 8 ? nearest : -1;
  }

  zoomToSelection() {
    const { left, width } = this.plot.select;
    const selected = [left, left + width].map((position) => this.plot.posToVal(position, "x"));
    this.plot.setSelect({ width: 0, height: 0 }, false);
    // The charts that only mirror the pointer have no event.
    if (width > 0 && this.plot.cursor.event) this.axis.zoom(...selected);
  }

  showView() {
    const [min, max] = this.axis.view;
    this.plot.setScale("x", { min, max });
  }

  fitWidth() {
    const size = this.size();
    if (size.width !== this.plot.width) this.plot.setSize(size);
  }
}
