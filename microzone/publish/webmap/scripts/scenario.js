// The earthquake behind a scenario's layers: its epicentre, its fault and, if it has happened, its readings.

/** A link that brings a layer's faults and epicentres into view, if any lies off the map. */
function earthquakeLink(layer) {
  const places = page.scenarios
    .filter(({ name }) => layer.earthquakes.includes(name))
    .flatMap(({ epicentre, outline }) => [epicentre, ...outline.flat()].filter(Boolean));
  const all = L.latLngBounds([...page.bounds, ...places]);
  return !all.equals(page.bounds) && element("p.note", link(translate("show_earthquake"), () => showBounds(all, 0.05)));
}

/** Each is [lat, lng, site, intensity, kind, flags]. */
const readingsOn = (layer) => page.scenarios.find((scenario) => scenario.layer === layer.name)?.readings ?? [];
const READING_GLYPHS = { instrument: "○", felt: "□" };

function readingsKey(layer) {
  const kinds = new Set(readingsOn(layer).map((reading) => reading[4]));
  return [...kinds].map((kind) => element("span", `${READING_GLYPHS[kind]} ${translate(`symbol_${kind}`)}`));
}

/** Draws the readings in the colours of their classes, and names the one under the pointer. */
function startReadings() {
  let marks = [];
  const redraw = addCanvas("readings", 430, (frame) => {
    const layer = currentLayer();
    marks = readingsOn(layer)
      .map((reading) => {
        const [x, y] = onCanvas(frame, worldPoint(reading.slice(0, 2)));
        return { reading, x, y };
      })
      .filter(({ x, y }) => x > 0 && y > 0 && x < frame.width && y < frame.height);
    if (!marks.length) return null;
    const radius = 1.25 * Math.max(2, radiusFor(marks, frame)) * frame.ratio;
    return (context) => {
      [context.strokeStyle, context.lineWidth] = ["#000000", radius / 4];
      for (const { reading, x, y } of marks) {
        context.fillStyle = layer.colours[classOf(layer, reading[3])];
        traceMark(context, reading[4] === "felt" ? "square" : "circle", x, y, radius);
        context.fill();
        context.stroke();
      }
    };
  });
  watch(["layer"], redraw);
  const tip = L.tooltip({ direction: "top", offset: [0, -6] });
  map.on("mousemove click", ({ containerPoint }) => {
    const away = ({ reading }) => map.latLngToContainerPoint(reading.slice(0, 2)).distanceTo(containerPoint);
    const [nearest] = marks.filter((mark) => away(mark) < 10).sort((a, b) => away(a) - away(b));
    if (!nearest) return tip.close();
    const [lat, lng, site, intensity, , flags] = nearest.reading;
    const text = `${site}: ${intensity.toFixed(1)}${flags ? ` (${translate("outlier")})` : ""}`;
    tip.setLatLng([lat, lng]).setContent(element("span", text)).openOn(map);
  });
}

function startScenario() {
  if (page.scenarios.some(({ readings }) => readings.length)) startReadings();
  const group = L.layerGroup().addTo(map);
  watch(["layer", "language"], () => {
    group.clearLayers();
    for (const name of currentLayer().earthquakes) {
      const { epicentre, outline, trace } = page.scenarios.find((scenario) => scenario.name === name);
      const style = { color: "#14202e", interactive: false };
      group.addLayer(L.polyline([...outline, ...trace], { ...style, color: "#ffffff", weight: 4, opacity: 0.6 }));
      group.addLayer(L.polyline(outline, { ...style, weight: 1.5, dashArray: "5 5" }));
      group.addLayer(L.polyline(trace, { ...style, weight: 3.5 }));
      if (epicentre) group.addLayer(label(epicentre, "epicentre", translate("epicentre", { name })));
    }
  });
}
