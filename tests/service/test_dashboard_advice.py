"""Ranges, repairs and proofs, in a browser."""

import json

import pytest
from playwright.sync_api import expect

from tests.service.test_dashboard_answers import button, cells, section, show
from tests.solver.explain.test_ranges import THREE_MEET
from tests.solver.explain.test_repair import SHORT


def tab(page, name):
    page.get_by_role("tab", name=name, exact=True).click()
    return cells(page, name)


def test_ranges_from_the_form(page, service):
    page.goto(service.url)
    page.get_by_label("Example").select_option("workshop.lp")
    page.get_by_text("Settings", exact=True).click()
    page.get_by_label("Give the ranges").check()
    button(page, "Solve").click()
    assert tab(page, "Limit ranges") == [
        ["lathe", "0", "2", "∞"],
        ["saw", "1.5", "6", "18"],
        ["assembly", "1", "12", "24"],
    ]
    assert tab(page, "Cost ranges") == [["chairs", "3", "0", "7.5"], ["tables", "5", "2", "∞"]]
    assert tab(page, "Bound ranges")[0] == ["chairs", "0", "−∞", "2"]

    at_least = {"c": [1], "A": [[-1]], "b": [-2], "cones": [{"type": "nonneg", "dim": 1}]}
    show(page, service, at_least, ranges=True)
    expect(page.get_by_role("tab", name="Bound ranges")).to_have_count(0)
    assert tab(page, "Limit ranges") == [["0", "-2", "−∞", "∞"]]

    show(page, service, THREE_MEET)
    tab(page, "Constraints")
    expect(section(page, "Solution")).to_contain_text("The optimum is degenerate")


def test_a_repair_stands_beside_the_conflict(page, service):
    page.goto(service.url)
    page.get_by_role("textbox", name="Problem").fill(json.dumps(SHORT))
    page.get_by_text("Settings", exact=True).click()
    page.get_by_label("find the least move").check()
    page.get_by_label("Repair weights").fill('{"*bounds": "fixed"}')
    button(page, "Solve").click()
    assert cells(page, "Limits to move") == [["orders", "constraint", "lower", "5", "4", "-1"]]
    assert {row[0] for row in cells(page, "Conflict")} == {"wood", "orders", "tables"}
    assert len({section(page, name).bounding_box()["y"] for name in ("Proof", "Repair")}) == 1
    point = {name: float(value) for name, value in tab(page, "Best point after it")}
    assert point == pytest.approx({"chairs": 4, "tables": 0})

    show(page, service, SHORT, repair_weights='{"*": "fixed"}')
    expect(section(page, "Repair")).to_contain_text("There is none: the problem has no linear")


def test_a_proof_shows_every_digit(page, service):
    third = {"c": [1], "A": [[-3]], "b": [-1], "cones": [{"type": "nonneg", "dim": 1}]}
    page.goto(service.url)
    page.get_by_role("textbox", name="Problem").fill(json.dumps(third))
    page.get_by_text("Settings", exact=True).click()
    page.get_by_label("Prove the optimum").check()
    button(page, "Solve").click()
    proof = section(page, "Rigorous proof")
    expect(proof).to_contain_text("The status optimal holds")
    digits = ["0.3333333333333333", "0.33333333333333337", "1/3"]
    expect(proof.locator("dd code")).to_have_text(digits)

    show(page, service, third, prove=True, time_limit=1e-9)
    expect(proof).to_contain_text("Nothing is proved")
    expect(proof).to_contain_text("ran out of time")
