// The page's end of the channel, and the stream of states.
//
// A state may come at any time after what it tells of. So no state decides what the page sends:
// it can only make the page let go.

import { giveUp, keepOpen } from "./socket.js";

const HEARTBEAT = 100; // ms: a third of the time for which a held motion lasts
const PATIENCE = 60_000; // ms without a connection, after which the page stops trying

// It fires "state", "refused" when an order gets an error, "resume" when the operator begins
// something new, and "letgo" when whatever the operator holds down must no longer count.
export class Link extends EventTarget {
  state = {};
  stateAt = -Infinity; // when the robot's time last went on
  online = false;
  lost = false; // for good
  hasToken = new URLSearchParams(location.search).has("token");
  socket = null;
  failures = 0; // of the channel, while the server could be reached
  #client = null;
  #engaged = false; // it has given an order since it last left
  #held = {};
  #stops = 0; // the ordered stops that it knows of
  #onlineAt = performance.now();

  constructor() {
    super();
    keepOpen("state", {
      open: () => (this.online = true),
      message: (event) => this.#takeState(JSON.parse(event.data)),
      close: () => {
        if (this.online) this.#onlineAt = performance.now();
        [this.online, this.failures] = [false, 0];
        if (performance.now() - this.#onlineAt > PATIENCE) this.#giveUp();
      },
    });
    if (!this.hasToken) return;
    keepOpen("operator", {
      open: (socket) => {
        [this.socket, this.failures] = [socket, 0];
        this.#fire("letgo"); // what was pressed meanwhile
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
    setInterval(() => this.#engaged && this.send({ held: this.#held }), HEARTBEAT);
  }

  get driving() {
    return this.#client !== null && this.state.driver === this.#client;
  }

  get canDrive() {
    return this.socket !== null && !this.state.ending;
  }

  // For a press, a click or the start of a drag. Nothing that merely goes on may end a stop.
  resume() {
    if (!this.canDrive) return;
    this.#engaged = true;
    this.send({ resume: true });
    this.#fire("resume");
  }

  order(message) {
    this.resume();
    if (this.canDrive) this.send(message);
  }

  // Says all that is held down now. Each heartbeat says it again, and without one it lapses.
  hold(motions) {
    const changed = JSON.stringify(motions) !== JSON.stringify(this.#held);
    this.#held = motions;
    if (changed && this.#engaged) this.send({ held: motions });
  }

  send(message) {
    if (this.socket?.readyState === WebSocket.OPEN) this.socket.send(JSON.stringify(message));
  }

  stop() {
    this.send({ stop: true });
    this.#fire("letgo");
  }

  // Stops the robot if this page drives it, and lets another client drive.
  leave() {
    if (this.#engaged) this.send({ leave: true });
    this.#engaged = false;
    this.#fire("letgo");
  }

  #takeState(state) {
    const before = this.state, stop = state.last_stop;
    this.state = state;
    if (state.t !== before.t) this.stateAt = performance.now();
    // At its own stop it has let go already, and what is held by now was pressed since.
    const stoppedByOther = stop?.number > this.#stops && stop.client !== this.#client;
    this.#stops = Math.max(this.#stops, stop?.number ?? 0);
    if (stoppedByOther || Boolean(state.ending) !== Boolean(before.ending)) this.#fire("letgo");
    if (state.closed) this.#giveUp();
    this.#fire("state");
  }

  #takeReply({ client, error }) {
    this.#client = client;
    if (error) this.#fire("refused", error);
  }

  #giveUp() {
    this.lost = true;
    giveUp();
  }

  #fire(name, detail) {
    this.dispatchEvent(new CustomEvent(name, { detail }));
  }
}
