// JSON that keeps whole numbers beyond 53 bits, as BigInt.

// It also takes comments and a comma before a closing bracket, as `fieldnode check` does.
function parseJson(text) {
  const plain = text
    .replace(/"(?:\\.|[^"\\])*"|(\/\/.*|#.*|\/\*[^]*?\*\/)|-?\d[\d.eE+-]*/g, (token, comment) =>
      comment ? " " : /^-?\d{16,}$/.test(token) ? `{"\\u0000":"${token}"}` : token,
    )
    .replace(/("(?:\\.|[^"\\])*")|,(?=\s*[\]}])/g, (_, string) => string ?? "");
  return JSON.parse(plain, (_, value) => (value?.["\0"] ? BigInt(value["\0"]) : value));
}

const isObject = (value) => value != null && typeof value == "object" && !Array.isArray(value);

function toJson(value, gap = "") {
  const inner = (item) => toJson(item, gap);
  if (Array.isArray(value)) return `[${value.map(inner).join("," + gap)}]`;
  if (isObject(value)) {
    const members = Object.entries(value).map(([key, v]) => inner(key) + ":" + gap + inner(v));
    return `{${members.join("," + gap)}}`;
  }
  if (typeof value == "bigint") return String(value);
  const isHuge = typeof value == "number" && Math.abs(value) > 2 ** 53;
  return isHuge ? value.toExponential() : JSON.stringify(value);
}

// For people: a line for each section, device and point.
function configText(config) {
  const lines = Object.entries(config).map(([key, value]) => {
    const rows = Array.isArray(value) && value.map((item) => "    " + toJson(item, " "));
    const text = rows?.length ? `[\n${rows.join(",\n")}\n  ]` : toJson(value, " ");
    return `  ${toJson(key)}: ${text}`;
  });
  return `{\n${lines.join(",\n")}\n}\n`;
}

// Whatever a file's encoding is.
function textOf(bytes) {
  try {
    const encoding = { 255: "utf-16le", 254: "utf-16be" }[bytes[0]] || "utf-8";
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}
