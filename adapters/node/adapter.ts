import { once } from 'node:events';
import { createServer, type Server as HttpServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { getRequestListener, type HttpBindings } from '@hono/node-server';
import { type App, createApp } from '../../core/app.ts';
import { onAbort } from '../../core/exchange.ts';
import { type AdapterOptions, createPlatform, PendingWork } from '../platform.ts';
import { type Address, listenError, parseUrls, type Server, shutDown, urlOf } from '../server.ts';
import { closingOnFailure } from './outgoing-body.ts';

export { runServer } from '../server.ts';

type Bindings = Partial<HttpBindings> | undefined;

/** The app on Node's ports, to mount in a Hono app of one's own. */
export function createNodeApp(options: AdapterOptions, work = new PendingWork()): App {
  const { manifest, platform } = createPlatform(options, {
    target: 'node',
    env: (name) => process.env[name],
    pool: { size: 10, idleMs: 300_000 },
    keepAlive: work.add,
    afterPendingInput: setImmediate,
    clientAddress: (_, bindings) =>
      (bindings as Bindings)?.incoming?.socket.remoteAddress?.replace(/^::ffff:/, ''),

    // Listening on the response is much cheaper than making the request's signal.
    onHangUp(request, bindings, listener) {
      const outgoing = (bindings as Bindings)?.outgoing;
      if (!outgoing) return onAbort(request.signal, listener);

      if (outgoing.destroyed) queueMicrotask(listener);
      outgoing.on('close', listener);
      return () => outgoing.off('close', listener);
    },

    outgoingBody(body, bindings) {
      const outgoing = (bindings as Bindings)?.outgoing;
      return outgoing ? closingOnFailure(body, outgoing, platform.log) : body;
    },
  });
  return createApp({ manifest, platform, features: options.features });
}

/** Listens at `urls`, or where the manifest says. */
export async function serve(options: AdapterOptions & { urls?: string }): Promise<Server> {
  const work = new PendingWork();
  const app = createNodeApp(options, work);
  const addresses = parseUrls(options.urls ?? app.context.resolve(app.context.manifest.settings.urls));
  const listener = await listen(addresses, getRequestListener(app.fetch), app.context.limits.headerBytes);

  app.start();
  return { urls: listener.urls, close: () => shutDown(app, work, listener) };
}

export interface Listener {
  urls: string[];
  /** Takes no more connections, and resolves when the open ones have finished their requests. */
  stop(): Promise<void>;
  dropConnections(): void;
}

export async function listen(
  addresses: Address[],
  handle: RequestListener,
  maxHeaderSize = 32_768,
): Promise<Listener> {
  const servers: HttpServer[] = [];
  const urls: string[] = [];

  for (const address of addresses) {
    // Idle connections outlast those of common load balancers, so that they close first. The core times bodies
    // itself, where Node would cut off an upload after five minutes.
    const timeouts = { keepAliveTimeout: 65_000, headersTimeout: 60_000, requestTimeout: 0 };
    const server = createServer({ ...timeouts, maxHeaderSize }, handle);
    try {
      await once(server.listen(address.port, address.host), 'listening');
    } catch (error) {
      for (const other of servers) other.close();
      throw listenError(error, address);
    }
    servers.push(server);
    urls.push(urlOf({ host: address.host, port: (server.address() as AddressInfo).port }));
  }

  return {
    urls,
    async stop() {
      // `close` drops only the connections that are idle at that moment.
      const sweep = setInterval(() => {
        for (const server of servers) server.closeIdleConnections();
      }, 50).unref();
      await Promise.all(servers.map((server) => once(server.close(), 'close')));
      clearInterval(sweep);
    },
    dropConnections() {
      for (const server of servers) server.closeAllConnections();
    },
  };
}
