import type { Feature } from '../../core/feature.ts';
import type { Notifications } from '../../core/features/events/port.ts';
import { type ConnectionConfig, parseConnection } from '../database/connection-string.ts';
import { type OpenSocket, openPostgresSession } from '../database/postgres-session.ts';
import { keepListening, type OpenLink } from './reconnect.ts';

/** LISTEN needs a session, so it goes straight to the server: round the pool, the driver and Hyperdrive. */
export function notificationsOver(sockets: (config: ConnectionConfig) => OpenSocket): Feature {
  return ({ manifest: { settings }, platform, log }) => {
    const listen: Notifications['listen'] = (channel, listener, name = settings.defaultConnection) => {
      const open: OpenLink = async (onMessage, onBreak) => {
        const connection = settings.connections[name];
        if (!connection) throw new Error(`The manifest has no connection "${name}".`);

        const config = parseConnection(connection, platform.env);
        const session = await openPostgresSession(config, {
          openSocket: sockets(config),
          prepare: false,
          onNotification: (_, payload) => onMessage(payload),
          onClose: () => onBreak('The connection was closed.'),
        });
        const startListening = () =>
          session.run([{ text: `listen "${channel.replaceAll('"', '""')}"`, values: [] }]);

        try {
          await startListening();
        } catch (error) {
          await session.close();
          throw error;
        }
        return { ping: startListening, close: () => session.close() };
      };

      return keepListening(open, listener, log, `the channel "${channel}"`);
    };

    return { ports: { notifications: () => ({ listen }) } };
  };
}
