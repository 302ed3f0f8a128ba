// A socket to the page's server, which opens again by itself when it is lost.

const RETRY = 500; // ms between two tries to connect

let retrying = true;

// No socket of this page opens again.
export function giveUp() {
  retrying = false;
}

export function keepOpen(path, { open, message, close }) {
  const url = new URL(path + location.search, location.href);
  url.protocol = url.protocol.replace("http", "ws");
  url.searchParams.set("page", "1");
  const socket = new WebSocket(url);
  socket.binaryType = "arraybuffer";
  socket.onopen = () => open?.(socket);
  socket.onmessage = message;
  socket.onclose = () => {
    close?.();
    setTimeout(() => retrying && keepOpen(path, { open, message, close }), RETRY);
  };
}
