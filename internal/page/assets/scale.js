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

const day = 86400;

// Returns at most about `count` whole minutes, hours, days or months from low to high, all in seconds since 1970.
function dateTicks(low, high, count) {
  const rough = (high - low) / count;
  const step = [60, 300, 900, 3600, 3 * 3600, 6 * 3600, 12 * 3600, day, 2 * day, 7 * day, 14 * day].find((step) => step >= rough);
  const multiples = (from, to, step) => Array.from({ length: Math.floor(to / step) - Math.ceil(from / step) + 1 }, (_, i) => (Math.ceil(from / step) + i) * step);
  if (step) return multiples(low, high, step);
  const month = 30.44 * day;
  const months = [1, 2, 3, 6].find((n) => n * month >= rough) ?? 12 * Math.ceil(rough / (12 * month));
  return multiples(low / month - 1, high / month + 1, months).map((n) => Date.UTC(1970, n) / 1000).filter((x) => x >= low && x <= high);
}

// Returns the logarithms of at most about `count` round frequencies, from one logarithm to another.
function hertzTicks(low, high, count) {
  if (high - low < 0.7) return roundTicks(10 ** low, 10 ** high, count * 0.6).map(Math.log10);
  const perDecade = count / (high - low);
  const multiples = perDecade >= 3 ? [1, 2, 5] : perDecade >= 2 ? [1, 3] : [1];
  const decades = roundTicks(Math.floor(low), high, count + 1, 1);
  return decades.flatMap((decade) => multiples.map((m) => decade + Math.log10(m))).filter((x) => x >= low && x <= high);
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
