// The layer switch, and what the chosen layer's colours mean.

const LONGEST_STRIP_LABEL = 8;

const colourStrip = (layer) => element("div.strip", layer.colours.map(swatch));

/** Without the word that they all put before their number, as in "Intensity 4". */
function shortened(labels) {
  const [word] = /^[^\d<>≤≥−+-]*(?=\d)/.exec(labels[0]) ?? [""];
  return labels.every((text) => text.startsWith(word))
    ? labels.map((text) => text.slice(word.length))
    : labels;
}

/** A strip with its edges or its classes' names below it, or a list where the names are too long for that. */
function colourKey(layer) {
  const labels = local(layer.labels);
  const ticks = layer.edges ?? shortened(labels);
  if (!layer.edges && ticks.some((text) => text.length > LONGEST_STRIP_LABEL)) {
    return element(
      "ul.units",
      labels.map((text, i) => element("li", swatch(layer.colours[i]), text)).reverse(),
    );
  }
  return element(
    "div",
    { role: "img", "aria-label": labels.join(", ") },
    element("div.ends", element("span", local(layer.low)), element("span", local(layer.high))),
    colourStrip(layer),
    element(
      layer.edges ? "div.ticks.edges" : "div.ticks",
      { style: `--classes:${labels.length}` },
      ticks.map((text) => element("span", text)),
    ),
  );
}

const hatchingKey = (layer) =>
  layer.poor_share > 0 && element("span", element("span.swatch.hatched"), translate("poorly_known"));

function layerOptions() {
  const groups = new Map();
  for (const layer of page.layers) {
    const group = layer.scenario ?? translate(layer.earthquakes.length ? "all_scenarios" : layer.part_of ? "parts" : "ground");
    const option = element("option", { value: layer.name }, local(layer.title));
    groups.set(group, [...(groups.get(group) ?? []), option]);
  }
  if (groups.size === 1) return [...groups.values()];
  return [...groups].map(([group, options]) => element("optgroup", { label: group }, options));
}

function geologyKey() {
  const units = page.geology.units.filter((unit) => unit.drawn).sort((a, b) => b.share - a.share);
  const rest = { name: translate("no_unit"), colour: NO_UNIT_COLOUR, share: page.geology.share_without };
  const row = (unit) =>
    element("li", swatch(unit.colour), unit.name, element("small", formatShare(unit.share)));
  return element("ul.units", units.map(row), rest.share > 0 && row(rest));
}

function startLegend() {
  const select = byId("layer");
  select.disabled = page.layers.length === 1;
  select.onchange = () => change({ layer: select.value });
  watch(["language"], () => fill(select, layerOptions()));
  watch(["layer", "language", "shown"], () => {
    const layer = currentLayer();
    const scenario = page.scenarios.find(({ name }) => name === layer.scenario);
    select.value = layer.name;
    fill(
      byId("legend"),
      element("p.explanation", sentences(local(layer.explanation), local(scenario?.summary))),
      local(layer.totals).map((text) => element("p.total", text)),
      colourKey(layer),
      element(
        "div.footing",
        element("span", translate("unit", { unit: local(layer.unit) })),
        hatchingKey(layer),
        element("span", element("span.swatch.unmapped"), translate("unmapped")),
        readingsKey(layer),
      ),
      element(
        "div.footing.landmarks",
        overlays.filter(({ key }) => isShown(key)).map((overlay) => element("span", overlayMark(overlay), overlay.name)),
      ),
      local(layer.reference) && element("p.reference", local(layer.reference)),
      earthquakeLink(layer),
      local(layer.cautions).map((text) => element("p.caution", text)),
    );
  });
  if (page.geology) {
    watch(["language"], () => fill(byId("geology-units"), geologyKey()));
    watch(["shown"], () => (byId("geology-key").hidden = !isShown("geology")));
  }
}
