// The card that answers a click: about a place, a site or a district.

async function siteCard(picked) {
  const source = sources.find(({ name }) => name === picked.source);
  const sites = source && (await readSites(source));
  const i = sites ? sites.site.indexOf(picked.site) : -1;
  const place = await placeCard(picked);
  if (i < 0) return place;
  const [curve, log] = await Promise.all(
    [source.curves, source.logs].map(async (blocks) => {
      const block = blocks[Math.floor(i / source.curves_per_block)];
      return block && (await readJson(block))[i % source.curves_per_block];
    }),
  );
  const measured = page.layers.filter((layer) => (sites.values[layer.name]?.[i] ?? null) !== null);
  const neighbours = sitesNear(picked).filter(
    (other) => other.site !== picked.site || other.source !== picked.source,
  );
  const valueOf = (layer) => [
    formatMeasure(layer, sites.values[layer.name][i]),
    swatch(layer.colours[classOf(layer, sites.values[layer.name][i])]),
  ];
  return {
    title: picked.site,
    body: [
      element("p.caption", sourceName(source)),
      log && logChart(log),
      curve && curveChart(curve, sites.values.period?.[i]),
      element("div.others", factList(measured.map((layer) => [local(layer.title), valueOf(layer)]))),
      source.shifted && element("p.note", translate("shifted")),
      sites.suspect[i] > 0 && element("p.caution", translate("suspect")),
      neighbours.length > 0 &&
        element(
          "p.note",
          translate("also_here"),
          neighbours.slice(0, 8).map((other) => [" ", link(other.site, () => change({ picked: other }))]),
        ),
      element("h3", translate("map_here")),
      place.body,
    ],
  };
}

/** A district's area, and its people or buildings, in each class that it has. */
function classTable(layer, { shares, counts }) {
  const names = Object.keys(counts);
  const row = (share, i) =>
    share > 0 &&
    element(
      "tr",
      element("th", { scope: "row" }, swatch(layer.colours[i]), local(layer.labels)[i]),
      [formatShare(share), ...names.map((name) => formatNumber(counts[name][i]))].map((text) =>
        element("td", text),
      ),
    );
  const headings = [translate("class"), translate("area"), ...names].map((text) => element("th", { scope: "col" }, text));
  return element(
    "table.classes",
    element("thead", element("tr", headings)),
    element("tbody", shares.map(row).reverse()),
  );
}

function districtCard(district) {
  const layer = currentLayer();
  const figures = district.layers[layer.name];
  const mean = figures?.ranked ?? null;
  const { by, exposure } = rankingBy(layer);
  const ranked = districts.filter(({ rank }) => rank !== null).length;
  // The rank, and the shares mapped and poorly known, are those of one layer.
  const ranksThem = layer.name === page.districts.layer;
  const hasRank = ranksThem && district.rank !== null;
  return {
    title: district.name,
    body: [
      mean !== null &&
        headline(layer, translate("district_mean", { layer: local(layer.title), by: local(by) }), mean, classOf(layer, mean)),
      figures?.damage && element("p.meaning", translate("damage", { ...figures.damage, name: exposure })),
      hasRank && element("p.meaning", translate("rank_of", { rank: district.rank, ranked })),
      flagWords(layer, district).map((text) => element("p.caution", text)),
      figures?.shares && classTable(layer, figures),
      factList([
        figures && exposure && [translate("area_mean"), formatMeasure(layer, figures.mean)],
        figures && showsWorstArea(layer) && [local(page.districts.worst_classes), formatArea(district.worst_km2)],
        figures && [
          translate("range"),
          translate("from_to", { low: formatValue(layer, figures.min), high: formatMeasure(layer, figures.max) }),
        ],
        figures?.sd > 0 && [translate("typical_sd"), formatSd(layer, figures.sd)],
        [translate("area"), formatArea(district.area_km2)],
        ranksThem && district.mapped_share < 0.995 && [translate("mapped"), formatShare(district.mapped_share)],
        ranksThem && district.poor_share > 0 && [translate("poorly_known"), formatShare(district.poor_share)],
        ...Object.entries(district.counts).map(([name, count]) => [name, formatNumber(count)]),
      ]),
    ],
  };
}

function startCard() {
  const card = byId("card");
  const pin = L.marker([0, 0], {
    icon: L.divIcon({ className: "pin", iconSize: [22, 22] }),
    interactive: false,
    keyboard: false,
  });
  let latest = null;
  watch(["picked", "layer", "language", "compare"], () =>
    task(async () => {
      const { picked } = view;
      const request = (latest = {});
      const district = districtNamed(picked?.district);
      if (picked && !district) pin.setLatLng(picked).addTo(map);
      else pin.remove();
      let content = null;
      try {
        if (picked)
          content = await (district
            ? districtCard(district)
            : picked.source
              ? siteCard(picked)
              : placeCard(picked));
      } finally {
        if (request === latest) showCard(content);
      }
      if (request === latest && picked && !district) keepInSight(picked);
    }),
  );
  byId("close-card").onclick = () => change({ picked: null });

  function showCard(content) {
    const hadFocus = card.contains(document.activeElement);
    const unfolded = card.querySelector("details")?.open;
    card.hidden = !content;
    if (content) {
      byId("hint").hidden = true;
      fill(byId("card-title"), content.title);
      fill(byId("card-body"), content.body).scrollTop = 0;
      if (unfolded) card.querySelector("details")?.setAttribute("open", "");
    }
    if (hadFocus) (content ? byId("card-body") : map.getContainer()).focus();
  }
}
