// A reply's values in each type and order. A tap on one makes it a point.

function readings() {
  const all = $("all-types").checked,
    types = all ? ["f32", "u32", "i32", "f64", "u64", "i64"] : ["f32", "u32"],
    orders = all ? ["ABCD", "CDAB", "BADC", "DCBA"] : ["ABCD", "CDAB"];
  return [["u16"], ["i16"], ...types.flatMap((type) => orders.map((order) => [type, order]))];
}

function pointFromRow(unit, table, at, type, order) {
  const device = deviceAt({ unit }),
    from = { ...(device ? { device: device.name } : { unit }), address: `${table}:${at}`, type };
  const spec = addPoint({
    name: `${device?.name ?? "unit" + unit}_${table}_${at}`,
    address: hasBits(table) ? "discrete" : "input",
    type,
    from: order && order != "ABCD" ? { ...from, order } : from,
  });
  edited();
  setText($("notice"), `Added the point ${spec.name} at ${spec.address}. Rename it under Points.`);
}

function decoded({ unit, pdu, reply }) {
  const request = bytesOf(pdu),
    [code, , ...data] = bytesOf(reply),
    first = (request[1] << 8) | request[2],
    table = tableOf(code);
  if (![1, 2, 3, 4, 23].includes(code))
    return el("p", { className: "good" }, reply ? "Done." : "Broadcast sent.");
  const choice = (at, type, order, value) => {
    const what = order ? `${type} ${order}` : type,
      tap = action($("notice"), () => pointFromRow(unit, table, at, type, order)),
      made = button("", tap);
    made.title = `Add ${table}:${at} as ${what}`;
    made.append(el("small", {}, what), " ", shown(value));
    return made;
  };
  const row = (at, note, choices) =>
    el(
      "div",
      { className: "reading" },
      el("div", {}, el("b", {}, `${table}:${at}`), " ", dim(note)),
      el("div", { className: "choices" }, ...choices),
    );
  const count =
    code < 3 ? Math.min((request[3] << 8) | request[4], 8 * data.length) : data.length >> 1;
  const lines = Array.from({ length: count }, (_, i) => {
    const at = first + i;
    if (code < 3) return row(at, "", [choice(at, "bool", "", (data[i >> 3] >> (i & 7)) & 1)]);
    const choices = readings()
      .filter(([type]) => i + widthOf(type) <= count)
      .map(([type, order]) => choice(at, type, order, decode(data, 2 * i, type, order)));
    return row(at, hex(data.slice(2 * i, 2 * i + 2)), choices);
  });
  return el("div", {}, el("small", {}, "Tap a value to make it a point."), ...lines);
}
