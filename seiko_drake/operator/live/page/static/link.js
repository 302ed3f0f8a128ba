// The page's three sockets. Each opens again by itself when it is lost.

const RETRY = 500; // ms between two tries to connect
const HEARTBEAT = 100; // ms: a fifth of the silence that stops the robot

export function keepOpen(path, { open, message, close }) {
  const url = new URL(path + location.search, location.href);
  url.protocol = url.protocol.replace("http", "ws");
  const socket = new WebSocket(url);
  socket.binaryType = "arraybuffer";
  socket.onopen = () => open?.(socket);
  socket.onmessage = message;
  socket.onclose = () => {
    close?.();
    setTimeout(() => keepOpen(path, { open, message, close }), RETRY);
  };
}

// The channel, and the stream of states. It fires "state", "refused" when an order gets an error,
// and "letgo" when whatever the operator holds down must no longer count.
export class Link extends EventTarget {
  state = {};
  stateAt = -Infinity; // when the robot's time last went on
  online = false;
  hasToken = new URLSearchParams(location.search).has("token");
  socket = null;
  failures = 0; // of the channel, while the server could be reached
  #client = null;
  #engaged = false; // it has given an order since it last left
  #stopping = false;

  constructor() {
    super();
    keepOpen("state", {
      open: () => (this.online = true),
      message: (event) => this.#takeState(JSON.parse(event.data)),
      close: () => ([this.online, this.failures] = [false, 0]),
    });
    if (!this.hasToken) return;
    keepOpen("operator", {
      open: (socket) => {
        [this.socket, this.failures] = [socket, 0];
        this.send({ id: 0 }); // the answer says which client this is
      },
      message: (event) => this.#takeReply(JSON.parse(event.data)),
      close: () => {
        [this.socket, this.#client, this.#engaged] = [null, null, false];
        this.failures += this.online;
        this.#fire("letgo");
      },
    });
    // From the page's own thread, so that a page that hangs falls silent.
    setInterval(() => this.#engaged && this.send({}), HEARTBEAT);
  }

  get driving() {
    return this.#client !== null && this.state.driver === this.#client;
  }

  // Whether the robot waits for a resume.
  get held() {
    return this.#stopping || Boolean(this.state.needs_resume);
  }

  // For what the operator has just done: it ends a stop.
  order(message) {
    if (this.held) this.send({ resume: true });
    [this.#stopping, this.#engaged] = [false, true];
    this.send(message);
  }

  send(message) {
    if (this.socket?.readyState === WebSocket.OPEN) this.socket.send(JSON.stringify(message));
  }

  stop() {
    this.send({ stop: true });
    this.#stopping = true;
    this.#fire("letgo");
  }

  // Stops the robot if this page drives it, and lets another client drive.
  leave() {
    this.#fire("letgo");
    if (this.#engaged) this.send({ leave: true });
    this.#engaged = false;
  }

  #takeState(state) {
    const before = this.state;
    this.state = state;
    if (state.t !== before.t) this.stateAt = performance.now();
    if (state.needs_resume && !before.needs_resume) this.#fire("letgo");
    this.#fire("state");
  }

  #takeReply(reply) {
    this.#client = reply.client;
    if (reply.error && !this.held) this.#fire("refused", reply.error); // a stop explains itself
  }

  #fire(name, detail) {
    this.dispatchEvent(new CustomEvent(name, { detail }));
  }
}
