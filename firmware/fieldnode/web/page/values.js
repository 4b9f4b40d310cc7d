// Numbers, from registers and from people.

const hex = (bytes) => bytes.map((b) => b.toString(16).toUpperCase().padStart(2, 0)).join(" ");
const bytesOf = (text) => (text.match(/\w\w/g) || []).map((pair) => parseInt(pair, 16));
const widthOf = (type) => (/\d+/.exec(type)?.[0] ?? 16) / 16; // in registers

// The value that begins at byte `at`.
function decode(bytes, at, type, order) {
  const size = 2 * widthOf(type),
    mask = { BADC: 1, CDAB: size - 2, DCBA: size - 1 }[order] || 0,
    view = new DataView(Uint8Array.from({ length: size }, (_, i) => bytes[at + (i ^ mask)]).buffer),
    kind = type[0] == "f" ? "Float" : (size == 8 ? "Big" : "") + (type[0] == "u" ? "Uint" : "Int"),
    value = view[`get${kind}${8 * size}`](0);
  if (type != "f32") return value;
  // The fewest digits that tell this f32 from its neighbours, but none less than its whole part.
  for (let digits = 1; digits <= 9; digits++) {
    const short = +value.toPrecision(digits);
    if (Math.fround(short) == value && (Math.abs(value) > 1e15 || Math.abs(short - value) < 0.5))
      return short;
  }
  return value;
}

function shown(value) {
  if (value == null || Number.isNaN(value)) return "not a number";
  return typeof value == "boolean" ? (value ? "on" : "off") : String(value);
}

// Undefined unless it is one. A comma is the decimal mark, unless it could group thousands.
function numberOf(text) {
  text = text.trim().replace(/^(-?\d+),(\d{1,2}|\d{4,})$|^(-?0),(\d+)$/, "$1$3.$2$4");
  if (/^-?\d{16,}$/.test(text)) return BigInt(text);
  if (/^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text) && isFinite(text)) return +text;
}

const wordsOf = (text) => text.split(/[\s,;]+/).filter(Boolean);
