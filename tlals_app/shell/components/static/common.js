// Shared by all components. Text only ever enters the page as text nodes, never as markup.

const SVG_NS = "http://www.w3.org/2000/svg";

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.flat().filter((child) => child != null && child !== false));
  return element;
}

const html = (tag, attributes = {}, ...children) => build(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) => build(document.createElementNS(SVG_NS, tag), attributes, children);
const button = (label, onclick, attributes = {}) => html("button", { type: "button", onclick, ...attributes }, label);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// State that outlives a component: Streamlit unmounts them all on a page switch.
function remembered(key, create) {
  const store = (window.tlalsStore ??= new Map());
  if (!store.has(key)) store.set(key, create());
  return store.get(key);
}

function download(name, blob) {
  const href = URL.createObjectURL(blob);
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10000);
}

// Scrolls to an element, once for each occasion.
function reveal(element, occasion) {
  const past = remembered("revealed", () => new Set());
  if (!occasion || past.has(occasion)) return;
  past.add(occasion);
  element.style.scrollMargin = "240px 0 90px"; // room for the bar, and for what belongs to the element
  setTimeout(() => element.scrollIntoView({ block: "nearest", behavior: "smooth" }), 100);
}

// As if a button of this name were pressed: see tab.js.
const press = (name) => window.tlalsStore.get("line").press(name);

// Streamlit calls a component's function again for all new data; the widget is built only once.
function mount(component, Widget) {
  const parent = component.parentElement;
  if (parent.widget?.id !== component.data.id) {
    parent.widget?.root.remove();
    parent.widget = new Widget(component.data);
    parent.widget.id = component.data.id;
    parent.append(parent.widget.root);
  }
  parent.widget.setState = component.setStateValue;
  parent.widget.update(component.data);
}

// Edits show at once and are then sent to Python. Until it acknowledges the last one, what it
// sends back is out of date and is ignored.
class Outbox {
  send(widget, value) {
    this.ticket = Math.random().toString(36).slice(2);
    widget.setState("edit", { ticket: this.ticket, value });
  }

  isSettled(data) {
    if (data.acknowledged === this.ticket) this.ticket = undefined;
    return this.ticket === undefined;
  }
}
