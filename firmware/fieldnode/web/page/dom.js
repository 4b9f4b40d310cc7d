// Building elements.

// Whatever comes from the node enters the page through el() or textContent, and so stays text.
const $ = (id) => document.getElementById(id);

function el(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

const setText = (element, text) => {
  if (element.textContent != text) element.textContent = text;
};

// An event handler whose failure is shown in `place`.
const action = (place, work) => async (event) => {
  event.preventDefault();
  place.replaceChildren();
  try {
    await work(event);
  } catch (error) {
    place.replaceChildren(el("span", { className: "bad" }, error.message));
  }
};

function duration(s) {
  const [d, h, m] = [s / 86400, (s / 3600) % 24, (s / 60) % 60].map(Math.floor);
  return d ? `${d} d ${h} h` : h ? `${h} h ${m} min` : m ? `${m} min ${s % 60} s` : s + " s";
}

const dim = (text) => el("span", { className: "dim" }, text);
const button = (text, onclick, ariaLabel = null) =>
  el("button", { type: "button", onclick, ariaLabel }, text);

// Redraws, and gives the keyboard's focus to the button that takes the old one's place.
function keepingFocus(redraw, within = document) {
  const labelOf = (element) => element.ariaLabel || element.title,
    before = document.activeElement,
    label = within.contains(before) && labelOf(before);
  redraw();
  if (label && !before.isConnected)
    [...within.querySelectorAll("button")].find((each) => labelOf(each) == label)?.focus();
}

function offerFile(download, text) {
  el("a", { href: URL.createObjectURL(new Blob([text])), download }).click();
}
