// What the map says about one place: the value, what it means, and how sure it is.

// A normal distribution holds 90 % within this many standard deviations.
const Z_90 = 1.645;

function likelyRange(layer, { value, sd }) {
  return [-Z_90 * sd, Z_90 * sd].map((step) => (layer.log ? value * 10 ** step : value + step));
}

function meaning(layer, { value, classIndex }) {
  const blanks = {
    value: formatValue(layer, value),
    rough: formatRoughly(value),
    range: local(layer.labels)[classIndex],
    ground: local(layer.ground),
  };
  const word = `means_${layer.happened ? "past_" : ""}${layer.kind}`;
  if (["probability", "damage"].includes(layer.kind) && value < 1) return translate(`${word}_low`);
  if (layer.kind !== "increment") return local(page.words)[word] ? translate(word, blanks) : local(layer.explanation);
  const key = Math.abs(value) < 0.05 ? "means_same" : value > 0 ? "means_harder" : "means_gentler";
  // Intensity is 2 log10 of the amplitude.
  return translate(key, {
    ...blanks,
    size: formatNumber(Math.abs(value), 1),
    times: formatRoughly(10 ** (value / 2)),
  });
}

/** Where a value stands in the mapped area. Nothing is said where the map's differences mean nothing. */
function standing(layer, value) {
  const share = (beaten) => layer.percentiles.filter(beaten).length / layer.percentiles.length;
  const [above, below] = [share((other) => other < value), share((other) => other > value)];
  const larger = Math.max(above, below);
  if (!layer.skilful || larger < 0.5) return "";
  return translate(above > below ? "higher_than" : "lower_than", {
    share: Math.min(95, 5 * Math.round(20 * larger)),
  });
}

/** The legend's strip with a mark at the value and a bracket over its likely range. */
function gauge(layer, reading) {
  const scaled = layer.log ? Math.log10 : Number;
  const inner = layer.breaks.map(scaled);
  if (inner.length < 2) return null;
  const edges = [2 * inner[0] - inner[1], ...inner, 2 * inner.at(-1) - inner.at(-2)];
  const percent = (value) => {
    const i = classOf(layer, value);
    const within = Math.max(0, Math.min(1, (scaled(value) - edges[i]) / (edges[i + 1] - edges[i])));
    return (100 * (i + within)) / layer.colours.length;
  };
  const [low, high] = reading.sd === null ? [] : likelyRange(layer, reading).map(percent);
  return element(
    "div.gauge",
    { "aria-hidden": "true" },
    colourStrip(layer),
    reading.sd !== null && element("span.bracket", { style: `left:${low}%;right:${100 - high}%` }),
    element("span.needle", { style: `left:${percent(reading.value)}%` }),
  );
}

function formatSd(layer, sd) {
  return layer.log
    ? translate("factor", { factor: formatNumber(10 ** sd, 2) })
    : `± ${formatNumber(sd, layer.decimals)}`;
}

function headline(layer, caption, value, classIndex) {
  return [
    element("p.caption", caption),
    element(
      "p.headline",
      element("strong.value", formatMeasure(layer, value)),
      element("span.class", swatch(layer.colours[classIndex]), local(layer.labels)[classIndex]),
    ),
  ];
}

function answer(layer, reading) {
  const [low, high] = reading.sd === null ? [] : likelyRange(layer, reading);
  return [
    headline(layer, local(layer.title), reading.value, reading.classIndex),
    gauge(layer, reading),
    element("p.meaning", sentences(meaning(layer, reading), standing(layer, reading.value))),
    reading.sd !== null &&
      element(
        "p.certainty",
        element("b", translate("how_sure")),
        " ",
        translate(layer.earthquakes.length && !layer.happened ? "likely_shaking" : "likely_range", {
          low: formatValue(layer, low),
          high: formatMeasure(layer, high),
        }),
      ),
    reading.poor &&
      element("p.caution.poor", element("b", translate("poorly_known")), " ", translate("poorly_known_meaning")),
  ];
}

/** How much of the increment is the ground model, and how much the measurements nearby. */
function incrementParts(readings) {
  const at = (name) => readings[page.layers.findIndex((layer) => layer.name === name)]?.value;
  const [increment, ground, vs30, path] = ["increment", "ground_increment", "ground_vs30", "path"].map(at);
  if (view.layer !== "increment" || increment === undefined || (vs30 ?? path) === undefined) return null;
  const shown = (value) => formatValue(currentLayer(), value);
  const modelled = ground ?? increment;
  return [
    element("h3", translate("parts")),
    element(
      "div.others.parts",
      factList([
        vs30 && [translate("part_ground", { vs30: formatRoughly(vs30) }), shown(modelled)],
        vs30 && [translate("part_measured"), ground === undefined ? "–" : shown(increment - ground)],
        path !== undefined && [translate("part_path"), shown(path)],
      ]),
    ),
  ];
}

/** The other layers at the place, each a way to switch to it. */
function otherLayers(readings) {
  const row = (layer, i) =>
    readings[i] &&
    layer.name !== view.layer && [
      link(local(layer.title), () => change({ layer: layer.name })),
      [formatMeasure(layer, readings[i].value), swatch(layer.colours[readings[i].classIndex])],
    ];
  const rows = page.layers.map(row).filter(Boolean);
  return (
    rows.length > 0 && element("details.others", element("summary", translate("other_layers")), factList(rows))
  );
}

async function placeCard(latlng) {
  const layer = currentLayer();
  const readings = await Promise.all(page.layers.map((each) => readLayer(each, latlng)));
  const reading = readings[page.layers.indexOf(layer)];
  const comparedReading = readings[page.layers.indexOf(comparedLayer())];
  const [unit] = page.geology ? await numbersAt(page.geology.levels[0], latlng) : [];
  const district = districtAt(latlng);
  const geology = page.geology?.units[unit - FIRST_UNIT_CODE];
  return {
    title: district?.name ?? translate("this_place"),
    body: [
      reading ? answer(layer, reading) : element("p.meaning", translate("not_mapped")),
      incrementParts(readings),
      factList([
        comparedReading && [local(comparedLayer().title), formatMeasure(comparedLayer(), comparedReading.value)],
        reading && reading.sd !== null && [translate("sd"), element("span.sd", formatSd(layer, reading.sd))],
        geology && [translate("geology"), element("span.unit", swatch(geology.colour), geology.name)],
        district && [translate("district"), link(district.name, () => goToDistrict(district))],
        [translate("position"), formatPosition(latlng)],
      ]),
      otherLayers(readings),
    ],
  };
}
