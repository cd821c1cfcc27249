// The districts, worst first.

const RANKING_PAGE = 200;

/** How a district's area divides between a layer's classes. */
function shareBar(layer, shares) {
  const part = (share, i) =>
    share > 0 && element("span", { style: `flex:${share};background:${layer.colours[i]}` });
  return element("span.shares", shares.map(part));
}

/** The districts' order by a layer, the words for what weights their means, and that exposure if it is one. */
const rankingBy = (layer) => page.districts.rankings[layer.name];

/** Whether the districts' area in the worst classes goes with this layer's means. */
const showsWorstArea = (layer) => layer.name === page.districts.layer && !rankingBy(layer).exposure;

const formatArea = (km2) => `${formatNumber(km2, km2 < 1 ? 2 : 1)} km²`;

const flagWords = (layer, district) => district.flags[layer.name].map((word) => translate(word));

function rankingRow(layer, district) {
  const figures = district.layers[layer.name];
  const mean = figures?.ranked ?? null;
  return element(
    "li",
    element(
      "button",
      { type: "button", onclick: () => goToDistrict(district) },
      layer.name === page.districts.layer && element("span.rank", String(district.rank ?? "–")),
      element(
        "span.name",
        district.name,
        flagWords(layer, district).map((text) => element("small", text)),
        figures?.damage && element("span.beside", translate("damage_brief", figures.damage)),
      ),
      figures?.shares
        ? shareBar(layer, figures.shares)
        : mean !== null && swatch(layer.colours[classOf(layer, mean)]),
      element(
        "span.figures",
        element("span.mean", mean === null ? "–" : (layer.kind === "damage" ? formatMeasure : formatValue)(layer, mean)),
        figures && showsWorstArea(layer) && element("span.beside", formatArea(district.worst_km2)),
      ),
    ),
  );
}

function startRanking() {
  if (!page.districts) return;
  watch(["layer", "language"], () => {
    const layer = currentLayer();
    const ordered = rankingBy(layer).order.map((row) => districts[row]);
    const list = element("ol.ranking");
    const more = element("button.more", { type: "button" }, translate("more"));
    more.onclick = () => {
      const next = ordered.slice(list.children.length, list.children.length + RANKING_PAGE);
      list.append(...next.map((district) => rankingRow(layer, district)));
      more.hidden = list.children.length === ordered.length;
    };
    more.onclick();
    const order = translate(layer.low_is_worse ? "lowest_first" : "highest_first", { by: local(rankingBy(layer).by) });
    const worst = showsWorstArea(layer) && translate("under_means", { what: local(page.districts.worst_classes) });
    const bars = ordered[0].layers[layer.name]?.shares && translate("share_bars");
    const sds = ordered
      .map((district) => district.layers[layer.name]?.sd)
      .filter(Boolean)
      .sort((a, b) => a - b);
    const ties = sds.length && translate("close_calls", { sd: formatSd(layer, sds[sds.length >> 1]) });
    fill(byId("districts-panel"), element("p.note", sentences(order, worst, bars, ties)), list, more);
  });
}
