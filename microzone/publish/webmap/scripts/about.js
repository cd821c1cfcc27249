// What the map rests on and where it stops: reference ground, accuracy, data, limits and credits.

/** How the layer did at sites left out of the fit. */
function accuracy(layer, word, { n, loo_rmse, mean_rmse, coverage_90 }) {
  return translate(word, {
    n: formatNumber(n),
    km: formatRoughly(layer.block_km ?? 0),
    error: formatSd(layer, loo_rmse),
    naive: formatSd(layer, mean_rmse),
    coverage: formatShare(coverage_90),
  });
}

function startAbout() {
  const section = (word, ...lines) => {
    const paragraphs = lines.flat().filter(Boolean);
    return (
      paragraphs.length > 0 && [
        element("h3", translate(word)),
        paragraphs.map((line) => (line.nodeType ? line : element("p", line))),
      ]
    );
  };
  const folded = (word, notices) =>
    notices.length > 0 &&
    element(
      "details",
      element("summary", translate(word, { count: notices.length })),
      notices.map((notice) => element("p", local(notice))),
    );
  watch(["layer", "language"], () => {
    const layer = currentLayer();
    const scenario = page.scenarios.find(({ name }) => name === layer.scenario);
    fill(
      byId("about-panel"),
      section(
        "what_it_shows",
        local(layer.explanation),
        local(scenario?.summary),
        local(layer.reference),
        local(layer.cautions),
        translate("cell_size", { metres: page.cell_m.toLocaleString("en") }),
      ),
      section(
        "how_sure",
        local(layer.error),
        local(layer.own_pattern),
        layer.blocks
          ? accuracy(layer, "block_accuracy", layer.blocks)
          : layer.scores && accuracy(layer, "accuracy", layer.scores),
        layer.poor_share > 0 && element("p", element("span.swatch.hatched"), translate("poorly_known_meaning")),
      ),
      section("limits", local(page.limits), page.water?.outlined && translate("coast_limit")),
      section(
        "data",
        sources.length > 0 && element(
          "div.others",
          factList(sources.map((source) => [sourceName(source), formatNumber(source.count)])),
        ),
        folded("to_check", page.notices.check),
        folded("notices", page.notices.note),
      ),
      section("keyboard", translate("keys")),
      section("credits", local(page.credit), translate("made_with", { version: page.version })),
    );
  });
}
