// The app's socket, with two switches: `lag` delays each answer by so many milliseconds, and while
// `isCut` is set it cannot connect.
window.WebSocket = class extends WebSocket {
  constructor(url, protocols) {
    if (window.isCut) url = url.replace("stream", "nowhere");
    // After a long gap the server has let the session go. Not naming it has the same effect at once.
    super(url, protocols.slice(0, 2));
    window.socket = this;
  }

  addEventListener(type, listener, ...rest) {
    const late = (event) => (window.lag ? setTimeout(() => listener(event), window.lag) : listener(event));
    super.addEventListener(type, type === "message" ? late : listener, ...rest);
    if (type === "message") window.canLag = true;
  }
};
