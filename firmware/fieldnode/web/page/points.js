// The Points tab: the draft's points, with the values of those that run.

let live = new Map(); // by name
let rows = new Map();

function parseValue(point, text) {
  if (point.type == "string") return text;
  const one = (word) => {
    const label = Object.keys(point.labels ?? {}).find((n) => point.labels[n] == word.trim()),
      value = numberOf(label ?? word) ?? { on: 1, off: 0 }[word.trim().toLowerCase()];
    if (value == null) throw Error(`"${word}" is not a number such as 12 or -3.5.`);
    return value;
  };
  return point.count > 1 && wordsOf(text).length > 1 ? wordsOf(text).map(one) : one(text);
}

// From its registers, as neither a board's floats nor JSON's numbers carry every value.
function valuesOf({ values, raw, type }) {
  if (!raw) return values;
  const [digits, order, scale, offset] = raw;
  return values.map((_, i) => {
    const value = decode(bytesOf(digits), 2 * i * widthOf(type), type, order);
    return scale ? +(Number(value) * Number(scale) + Number(offset)).toPrecision(15) : value;
  });
}

function withLabel(point, value) {
  const label = value != null && point.labels?.[typeof value == "boolean" ? +value : value];
  return label ? `${shown(value)} (${label})` : shown(value);
}

function writeForm(point, error) {
  const toggles = point.type == "bool" && point.count == 1,
    verb = toggles ? "Switch" : "Set",
    input = el("input", {
      ariaLabel: "New value of " + point.name,
      required: point.type != "string",
    });
  const onsubmit = action(error, async () => {
    const value = toggles ? !live.get(point.name).values?.[0] : parseValue(point, input.value);
    await change("PUT", "points", { name: point.name, value });
    input.value = "";
    await loadPoints();
  });
  const submit = el("button", { ariaLabel: `${verb} ${point.name}` }, verb);
  return el("form", { onsubmit }, toggles ? "" : input, submit);
}

function newRow(spec, point) {
  const name = nameOf(spec),
    svg = "http://www.w3.org/2000/svg",
    trend = document.createElementNS(svg, "svg"),
    error = el("p", { role: "alert" }),
    row = {
      name,
      history: rows.get(name)?.history ?? [],
      isEdited:
        spec != point &&
        !saved.points?.some((each) => nameOf(each) == name && toJson(each) == toJson(spec)),
      shape: completed(spec, draft.points ?? []),
      where: el("small"),
      value: el("output", { ariaLive: "off" }),
      age: el("small"),
      line: document.createElementNS(svg, "polyline"),
    };
  trend.setAttribute("viewBox", "0 0 120 30");
  trend.setAttribute("preserveAspectRatio", "none");
  trend.ariaHidden = true;
  trend.append(row.line);
  row.element = el(
    "div",
    { className: "point" },
    el("div", {}, el("b", {}, name), row.where),
    el("div", {}, row.value, " ", dim(point?.unit ?? ""), row.age),
    trend,
    spec == point ? "" : button("Edit", () => editPoint(spec), "Edit " + name),
    point?.writable && !row.isEdited ? writeForm(point, error) : "",
    error,
  );
  return row;
}

function drawRow({ name, shape, history, ...row }) {
  const point = row.isEdited ? undefined : live.get(name),
    values = point && valuesOf(point),
    forms = shape.table ? notations(shape.table, shape.at) : [shape.address],
    order = shape.order != "ABCD" ? " " + shape.order : "",
    low = Math.min(...history),
    span = Math.max(...history) - low;
  row.element.hidden = !name.toLowerCase().includes($("filter").value.toLowerCase());
  setText(
    row.where,
    `${forms[$("notation").selectedIndex] || forms[0]} · ${shape.type}${order}` +
      (shape.count > 1 ? " × " + shape.count : ""),
  );
  const more = values && point.type != "string" && point.count > values.length ? " …" : "";
  const missing = point?.stale == "unknown" ? "unknown" : "stale";
  setText(
    row.value,
    values ? values.map((v) => withLabel(point, v)).join(" ") + more : point ? missing : "",
  );
  row.value.className = values && !point.stale ? "" : "bad";
  const age = point?.age_s == null ? "" : `read ${duration(point.age_s)} ago`;
  setText(
    row.age,
    row.isEdited ? "not saved yet" : [point?.stale, age].filter(Boolean).join(" · "),
  );
  const place = (v, i) => [
    (120 * i) / Math.max(history.length - 1, 1),
    span ? 28 - (26 * (v - low)) / span : 15,
  ];
  row.line.setAttribute("points", history.map(place).join(" "));
}

function drawPoints() {
  if (view != "points") return;
  const layout = toJson([
    edition,
    [...live.values()].map((p) => [p.name, p.type, p.count, p.unit, p.writable]),
  ]);
  if (layout != drawPoints.layout) {
    // A node that cannot show its config still lists its points.
    const specs = draft.points ?? (saved.points ? [] : [...live.values()]);
    drawPoints.all = specs.map((spec) => newRow(spec, live.get(nameOf(spec))));
    rows = new Map(drawPoints.all.map((row) => [row.name, row]));
    const elements = drawPoints.all.map((row) => row.element);
    keepingFocus(() =>
      $("list").replaceChildren(...(specs.length ? elements : [dim("The config has no points.")])),
    );
  }
  drawPoints.layout = layout;
  drawPoints.all.forEach(drawRow);
  setText(
    $("served-at"),
    `Masters read these from unit ${saved.tcp?.unit ?? 1} at ${node.address || location.hostname}, ` +
      `port ${saved.tcp?.port ?? 502}.`,
  );
}

async function loadPoints() {
  live = new Map((await api("GET", "points")).map((point) => [point.name, point]));
  for (const row of rows.values()) {
    const point = live.get(row.name),
      value = point?.values && point.type != "string" ? Number(valuesOf(point)[0]) : NaN;
    if (isFinite(value)) row.history = [...row.history.slice(-59), value];
  }
  drawPoints();
}

$("notation").onchange = $("filter").oninput = drawPoints;
$("add-point").onclick = () => editPoint(null);
