// Stands in for Neon's proxy, in front of one real PostgreSQL: SQL over HTTP at /sql, and WebSocket at /v2.

import { once } from 'node:events';
import { createServer } from 'node:http';
import { type AddressInfo, connect } from 'node:net';
import { json } from 'node:stream/consumers';
import { createWebSocketStream, WebSocketServer } from 'ws';
import { parseConnection } from '../../adapters/database/connection-string.ts';
import { openPostgresSession } from '../../adapters/database/postgres-session.ts';
import { tcpSockets } from '../../adapters/database/tcp-socket.ts';

const plain = (text) => ({ text, values: [] });

/** Whatever host a client names, it reaches the server of `databaseUrl`. */
export async function startNeonProxy(databaseUrl: string) {
  const { hostname, port } = new URL(databaseUrl);
  const upstream = { host: hostname, port: Number(port) };
  const seen = { requests: 0, sockets: 0 };

  const server = createServer(async (request, response) => {
    seen.requests++;
    const [status, answer] = await execute(request, upstream).then(
      (result) => [200, result],
      ({ message, failure, fields }) => [
        400,
        { message, ...fields, severity: failure === 'refused' ? 'ERROR' : 'FATAL' },
      ],
    );
    response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(answer));
  });

  const sockets = new WebSocketServer({ server }).on('connection', (webSocket) => {
    seen.sockets++;
    const client = createWebSocketStream(webSocket).on('error', () => database.destroy());
    const database = connect({ ...upstream, noDelay: true }).on('error', () => webSocket.terminate());
    client.pipe(database).pipe(client);
  });

  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    seen,
    stop() {
      for (const client of sockets.clients) client.terminate();
      server.close().closeAllConnections();
    },
  };
}

async function execute(request, upstream) {
  const body = await json(request);
  const named = parseConnection(
    { connectionString: request.headers['neon-connection-string'] },
    () => undefined,
  );
  const config = { ...named, hosts: [upstream], tls: 'disable' as const };
  const session = await openPostgresSession(config, { openSocket: tcpSockets(config), prepare: false });

  async function run({ query, params }) {
    const [{ rows, count, columns }] = await session.run([{ text: query, values: params }]);
    return {
      rows,
      rowCount: count,
      fields: columns.map(({ name, typeId }) => ({ name, dataTypeID: typeId })),
    };
  }

  try {
    if (!body.queries) return await run(body);

    const results = [];
    await session.run([plain('begin')]);
    for (const query of body.queries) results.push(await run(query));
    await session.run([plain('commit')]);
    return { results };
  } finally {
    await session.close();
  }
}
