// Names this tab to the server, and reports presses of buttons in a way that cannot be lost.

const KEY_ITEM = "tlals-tab", OPEN_ITEM = "tlals-tab-open";
const PRESS_CLASS = "st-key-press-", KEPT_PRESSES = 12, STEADY_PIXELS = 8;

const randomName = () => Array.from(crypto.getRandomValues(new Uint32Array(4)), (n) => n.toString(16).padStart(8, "0")).join("");

// Resolves to whether the lock was free. It is then held for as long as this page lives.
const hold = (name, patience) =>
  new Promise((resolve) =>
    navigator.locks
      .request(name, { signal: AbortSignal.timeout(patience) }, () => new Promise(() => resolve(true)))
      .catch(() => resolve(false)));

// sessionStorage outlives a reload, but a duplicated tab gets a copy of it, and must not use that.
// Locks tell a copy from a tab that crashed or was put to sleep; plain http has them on localhost only.
async function claimKey() {
  const stored = sessionStorage.getItem(KEY_ITEM), wasOpen = sessionStorage.getItem(OPEN_ITEM);
  const returning = Boolean(stored) && (navigator.locks ? await hold(stored, wasOpen ? 300 : 3000) : !wasOpen);
  const key = returning ? stored : randomName();
  if (!returning && navigator.locks) await hold(key, 3000);
  sessionStorage.setItem(KEY_ITEM, key);
  sessionStorage.setItem(OPEN_ITEM, "yes");
  addEventListener("pageshow", () => sessionStorage.setItem(OPEN_ITEM, "yes"));
  addEventListener("pagehide", () => sessionStorage.removeItem(OPEN_ITEM));
  return { key, returning };
}

function pressedName(event) {
  const holder = event.target.closest?.("button")?.closest(`[class*="${PRESS_CLASS}"]`);
  return holder && [...holder.classList].find((name) => name.startsWith(PRESS_CLASS)).slice(PRESS_CLASS.length);
}

// Streamlit sends a click once, and forgets it if another rerun overtakes that one. A component's
// state goes with every rerun, so the presses are kept there.
class Line {
  presses = [];

  constructor(connection) {
    this.connection = connection;
    // Where storage is forbidden, the work lasts until a reload.
    claimKey().catch(() => ({ key: randomName() })).then((claim) => this.send((this.claim = claim)));
    addEventListener("pointerdown", (event) => (this.down = event.button === 0 && { name: pressedName(event), event }), true);
    addEventListener("pointerup", (event) => this.release(event), true);
    addEventListener("click", (event) => this.click(event), true);
    this.app = document.querySelector(`[${connection.attribute}]`);
    // After a long gap the server has begun a new session, and Streamlit does not redraw by itself.
    if (this.app) new MutationObserver(() => this.isConnected && this.send()).observe(this.app, { attributeFilter: [connection.attribute] });
  }

  get isConnected() {
    const { attribute, connected } = this.connection;
    return (this.app?.getAttribute(attribute) ?? connected) === connected;
  }

  // A redraw may replace or move the button while it is held down, or be about to enable it.
  release(event) {
    const { name, event: down } = this.down || {};
    this.down = null;
    if (!name) return;
    const isSteady = Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) < STEADY_PIXELS;
    if (isSteady || pressedName(event) === name) this.press(name);
  }

  click(event) {
    const name = pressedName(event);
    if (!name) return;
    event.stopPropagation();
    if (!event.pointerType) this.press(name);
  }

  press(name) {
    if (!this.isConnected) return;
    this.presses = [...this.presses, { name, page: this.tab.data.page, ticket: randomName() }].slice(-KEPT_PRESSES);
    this.send();
  }

  send() {
    if (this.claim) this.tab.setState("report", { ...this.claim, presses: this.presses, nonce: randomName() });
  }
}

class Tab {
  root = html("span");

  update(data) {
    this.data = data;
    const line = remembered("line", () => new Line(data.connection));
    const isRemounted = line.tab && line.tab !== this;
    line.tab = this;
    if (line.claim && data.isKnown) line.claim.returning = true;
    if (isRemounted) line.send();
  }
}
