"""From uploaded tables to drivers' sheets, and VROOM's call."""

import base64
import io
import uuid

import openpyxl
import pypdf


def file(text, **more):
    return {"name": "day.csv", "content_base64": base64.b64encode(text.encode()).decode()} | more


def orders(town):
    rows = [f"{letter},{town.point(letter)['lat']},{town.point(letter)['lon']},,0.2,7" for letter in "CD"]
    return "\n".join(["Order No,lat,lon,Address,Weight (t),Trays", *rows, "lost,,,Nowhere Lane 1,0.1,7"])


def test_faults_come_with_their_row_and_column(gateway, town):
    answer = gateway.post("/v1/tables", json={"orders": file(orders(town).replace("0.1", "some"))}).json()
    assert "problem" not in answer
    assert [(fault["role"], fault["row"], fault["column"]) for fault in answer["faults"]] == [
        ("orders", None, "Trays"),
        ("vehicles", None, None),
        ("orders", 4, "Weight (t)"),
        ("depot", None, None),
    ]
    *_, weight, trays = answer["tables"][0]["columns"]
    assert (weight["meaning"], weight["unit"], trays["meaning"]) == ("weight_t", "t", None)
    damaged = gateway.post("/v1/tables", json={"orders": {"name": "a.csv", "content_base64": "é"}})
    assert (damaged.status_code, damaged.json()["message"]) == (400, "a.csv: content_base64 is not base64")


def test_tables_become_a_job_and_its_plan_becomes_sheets(gateway, town):
    upload = {"orders": file(orders(town), columns={"Trays": "details"}), "depot": town.point("A")}
    answer = gateway.post(
        "/v1/tables", json=upload | {"vehicles": file("id,Capacity (kg)\nsheets-van,500")}
    ).json()
    assert (answer["faults"], [entry["order"] for entry in answer["unplaced"]]) == ([], ["lost"])
    name, problem = uuid.uuid4().hex, answer["problem"] | {"solver": {"iterations": 20}}
    gateway.post("/v1/jobs", json={"job_id": name, "kind": "vrp", "problem": problem}).raise_for_status()
    plan = gateway.get(f"/v1/jobs/{name}/result?wait_s=300", timeout=310).json()["result"]

    printed = gateway.get(f"/v1/sheets/jobs/{name}")
    assert printed.headers["content-disposition"] == f'attachment; filename="{name}.pdf"'
    assert "Trays: 7" in pypdf.PdfReader(io.BytesIO(printed.content)).pages[1].extract_text()

    dispatch = {"plan_id": name, "kind": "dispatch", "problem": problem, "routes": plan["routes"]}
    gateway.post("/v1/plans", json=dispatch).raise_for_status()
    gateway.until(f"/v1/plans/{name}")
    query = {"format": "xlsx", "vehicle": "sheets-van"}
    for response in (
        gateway.post("/v1/sheets", params=query, json={"problem": problem, "plan": plan}),
        gateway.get(f"/v1/sheets/plans/{name}", params=query),
    ):
        (sheet,) = openpyxl.load_workbook(io.BytesIO(response.raise_for_status().content))
        assert [row[2] for row in sheet.values if row[1] == "Deliver"] == plan["routes"][0]["stops"]
    gateway.post("/v1/plans", json={"plan_id": name, "kind": "close"}).raise_for_status()
    assert [gateway.get(f"/v1/sheets/{kind}/none").status_code for kind in ("jobs", "plans")] == [404, 404]


def test_vrooms_call(gateway, town):
    start, stop = ([town.point(letter)["lon"], town.point(letter)["lat"]] for letter in "AD")
    body = {"vehicles": [{"id": 1, "start": start}], "jobs": [{"id": 7, "location": stop, "colour": "red"}]}
    answer = gateway.post("/", json=body | {"options": {"g": True, "l": 1}}, timeout=200).json()
    (route,) = answer["routes"]
    assert (answer["code"], [step["type"] for step in route["steps"]]) == (0, ["start", "job", "end"])
    assert route["geometry"] and route["distance"] > 1000 and "jobs.colour" in answer["warnings"][0]

    refusals = [
        body | {"jobs": [{"id": 7}]},
        {"vehicles": []},
        body | {"vehicles": [{"id": 1, "start": [9, 9]}]},
    ]
    answers = [gateway.post("/vroom", json=each) for each in refusals]
    assert [(each.status_code, each.json()["code"]) for each in answers] == [(400, 2), (400, 2), (500, 3)]
    assert gateway.get("/vroom/health").status_code == 200
