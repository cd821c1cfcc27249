"""The readings of the demo's earthquake, on the web map."""


def test_readings_are_drawn_and_named_on_their_own_earthquake_only(visit, demo_map):
    reading = demo_map.observed["Yesterday"].readings.iloc[-1]
    reader = visit(demo_map)
    reader.look_at(reading["lon"], reading["lat"], 15, "&layer=intensity_Yesterday")
    assert "Reading, in the colour" in reader.text("#legend")
    reader.page.locator(".folium-map").hover()
    assert reader.text(".leaflet-tooltip") == f"{reading['site']}: {reading['intensity']:.1f}"
    rings = reader.pixels_of("#000000").sum()
    reader.page.select_option("#layer", "intensity_Inland")
    assert "Reading, in the colour" not in reader.text("#legend")
    assert reader.pixels_of("#000000").sum() < rings
