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


def test_an_earthquake_that_has_happened_is_not_spoken_of_as_one_to_come(visit, demo_map):
    reader = visit(demo_map)
    reader.click_on(141.0019, 31.9999)
    for layer, words in {
        "probability_5upper_Inland": "If this earthquake happens",
        "probability_5upper_Yesterday": "this earthquake reached",
        "intensity_Yesterday": "is estimated to have reached",
        "damage_houses_Yesterday": "is estimated to have damaged",
    }.items():
        reader.page.select_option("#layer", layer)
        reader.page.wait_for_selector(f"#card .meaning:has-text('{words}')")
        assert "In nine such earthquakes" not in reader.text("#card")
