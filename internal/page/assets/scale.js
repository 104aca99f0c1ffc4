// Vertical scales, ticks and numbers. uPlot's own give up on the magnitudes that an inertia or a diverging estimate has.

function formatNumber(value, digits = 5) {
  if (value == null) return "–";
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  const text = size === 0 || (size >= 1e-3 && size < 1e7) ? String(rounded) : rounded.toExponential().replace("+", "");
  return text.replaceAll("-", "−");
}

// Returns about `count` round numbers from low to high.
function roundTicks(low, high, count, smallestStep = 0) {
  const rough = Math.max((high - low) / count, smallestStep);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((multiple) => multiple * decade >= rough * 0.999);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length: length > 0 && length < 100 ? length : 0 }, (_, i) => (first + i) * step);
}

// Widens [low, high] to hold values[first..last].
function widen([low, high], values, first = 0, last = values.length - 1) {
  for (let i = first; i <= last; i++) {
    if (values[i] == null) continue;
    low = Math.min(low, values[i]);
    high = Math.max(high, values[i]);
  }
  return [low, high];
}

const emptyRange = [Infinity, -Infinity];

// Returns the maps between a chart's values and the numbers that uPlot is given, which are always of a modest size.
function chooseScale(chart) {
  const levels = chart.level ? [chart.level.value] : [];
  const values = chart.lines.flatMap((line) => line.y).concat(levels);
  const [low, high] = widen(emptyRange, values);
  if (chart.logarithmic && low > 0 && high / low > 100) {
    return { toPlot: (y) => (y > 0 ? Math.log10(y) : null), toValue: (y) => 10 ** y, logarithmic: true };
  }
  const [from, to] = chart.anchored ? widen(emptyRange, chart.lines[0].y) : [low, high];
  const unit = 10 ** Math.max(Math.floor(Math.log10(Math.max(-from, to) || 1)), -300);
  const farOutside = 1e4; // a canvas drops a path that strays much further
  return {
    toPlot: (y) => (y == null ? null : Math.max(-farOutside, Math.min(y / unit, farOutside))),
    toValue: (y) => y * unit,
  };
}

// Returns the index of the last of the rising numbers that is at most x, or 0.
function indexAtOrBefore(numbers, x) {
  let [low, high] = [0, numbers.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (numbers[middle] <= x) low = middle;
    else high = middle - 1;
  }
  return low;
}
