// The bus over a Durable Object. The Worker holds each client's stream and joins the object over a WebSocket that
// can hibernate, so the object is awake only while it passes a message on.

import type { Feature } from '../../core/feature.ts';
import { eventSettingsOf } from '../../core/features/events/index.ts';
import type { Bus } from '../../core/features/events/port.ts';
import { EVENTS_BINDING } from './durable-object-names.ts';
import { keepListening, type OpenLink } from './reconnect.ts';

// The little of the Workers API that is used here.
interface Socket {
  accept(): void;
  send(message: string): void;
  close(code?: number): void;
  addEventListener(type: string, listener: (event: { data?: unknown }) => void): void;
}
interface State {
  acceptWebSocket(socket: Socket): void;
  getWebSockets(): Socket[];
  setWebSocketAutoResponse(pair: object): void;
}
interface Namespace {
  getByName(name: string): {
    fetch(url: string, init: RequestInit): Promise<Response & { webSocket?: Socket }>;
  };
}
declare const WebSocketPair: new () => { 0: Socket; 1: Socket };
declare const WebSocketRequestResponsePair: new (request: string, response: string) => object;

/** Only the binding reaches the object, so this host is never looked up. */
const OBJECT_URL = 'https://events.invalid/';
/** The platform answers it without waking the object. Messages are JSON, so none looks like it. */
const PING = 'ping';

/** Passes each message that is posted to it on to every socket. It stores nothing. */
export class PgfrontEvents {
  readonly #state: State;

  constructor(state: State) {
    this.#state = state;
    state.setWebSocketAutoResponse(new WebSocketRequestResponsePair(PING, PING));
  }

  async fetch(request: Request): Promise<Response> {
    if (request.headers.get('upgrade') === 'websocket') {
      const { 0: webSocket, 1: own } = new WebSocketPair();
      this.#state.acceptWebSocket(own);
      return new Response(null, { status: 101, webSocket } as ResponseInit);
    }

    const message = await request.text();
    for (const socket of this.#state.getWebSockets()) {
      try {
        socket.send(message);
      } catch {
        // It is closing, and the others must still get theirs.
      }
    }
    return new Response(null, { status: 204 });
  }

  webSocketMessage(): void {}

  webSocketClose(socket: Socket): void {
    socket.close(1000);
  }
}

export const durableObjectBus: Feature = (app) => {
  async function callObject(init: RequestInit) {
    const namespace = app.platform.binding?.(EVENTS_BINDING) as Namespace | undefined;
    if (!namespace) throw new Error(`The Worker has no Durable Object binding ${EVENTS_BINDING}.`);
    // A stub belongs to one request, and stays broken after a failure.
    return namespace.getByName(eventSettingsOf(app).bus?.channel ?? '').fetch(OBJECT_URL, init);
  }

  const open: OpenLink = async (onMessage, onBreak) => {
    const { webSocket: socket, status } = await callObject({ headers: { upgrade: 'websocket' } });
    if (!socket) throw new Error(`The Durable Object answered ${status}.`);

    let onPong = () => {};
    socket.addEventListener('message', ({ data }) => (data === PING ? onPong() : onMessage(String(data))));
    socket.addEventListener('close', () => onBreak('The Durable Object closed the socket.'));
    socket.addEventListener('error', () => onBreak('The socket broke.'));
    socket.accept();

    const ping = () =>
      new Promise<void>((resolve) => {
        onPong = resolve;
        socket.send(PING);
      });
    return { ping, close: () => socket.close(1000) };
  };

  const bus: Bus = {
    async publish(message) {
      const { ok, status } = await callObject({ method: 'POST', body: message });
      if (!ok) throw new Error(`The Durable Object answered ${status}.`);
    },
    subscribe: (listener) => keepListening(open, listener, app.log, 'the Durable Object'),
  };
  return { ports: { bus: () => bus } };
};
