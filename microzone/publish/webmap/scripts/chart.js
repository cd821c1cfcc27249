// A site's amplification spectrum or H/V curve, on logarithmic axes.

const CHART = { width: 300, height: 170, left: 30, right: 290, top: 8, bottom: 136 };

/** An axis over some log10 values: the pixel of each, and round ticks. */
function logAxis(logs, from, to, padding) {
  const [low, high] = [Math.min(...logs) - padding, Math.max(...logs) + padding];
  const rungs = high - low > 3 ? [1] : high - low > 0.9 ? [1, 2, 5] : [1, 1.5, 2, 3, 5, 7];
  const ticks = [];
  for (let decade = Math.floor(low); decade <= high; decade++) {
    ticks.push(...rungs.map((rung) => Math.log10(rung) + decade).filter((log) => log >= low && log <= high));
  }
  return { ticks, at: (log) => (from + ((log - low) / (high - low || 1)) * (to - from)).toFixed(1) };
}

/** `stored` holds thousandths of log10 of each column. The site's period, if it has one, is marked. */
function curveChart(stored, period) {
  const curve = { ...stored };
  for (const column of ["frequency", "amplitude", "low", "high"]) {
    curve[column] &&= curve[column].map((thousandths) => thousandths / 1000);
  }
  const { width, height, left, right, top, bottom } = CHART;
  const x = logAxis(curve.frequency, left, right, 0);
  const y = logAxis([0, ...curve.amplitude, ...(curve.low ?? []), ...(curve.high ?? [])], bottom, top, 0.08);
  const points = (logs) => logs.map((log, i) => `${x.at(curve.frequency[i])} ${y.at(log)}`);
  const upright = (kind, log) =>
    element(`line.${kind}`, { x1: x.at(log), x2: x.at(log), y1: top, y2: bottom });
  const peak = -Math.log10(period ?? NaN);
  const title = translate(`curve_${curve.kind}`);
  return element(
    "figure.chart",
    element("figcaption", title),
    element(
      "svg",
      { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title },
      x.ticks.map((log) => [
        upright("rule", log),
        element("text", { x: x.at(log), y: bottom + 13, "text-anchor": "middle" }, formatRoughly(10 ** log)),
      ]),
      y.ticks.map((log) => [
        element(log ? "line.rule" : "line.unity", { x1: left, x2: right, y1: y.at(log), y2: y.at(log) }),
        element(
          "text",
          { x: left - 5, y: y.at(log), dy: 3.5, "text-anchor": "end" },
          formatRoughly(10 ** log),
        ),
      ]),
      curve.low &&
        element("path.scatter", {
          d: `M${[...points(curve.low), ...points(curve.high).reverse()].join("L")}Z`,
        }),
      peak >= curve.frequency[0] && peak <= curve.frequency.at(-1) && upright("peak", peak),
      element("path.curve", { d: `M${points(curve.amplitude).join("L")}` }),
      element("text", { x: (left + right) / 2, y: height - 4, "text-anchor": "middle" }, translate("frequency")),
    ),
  );
}
