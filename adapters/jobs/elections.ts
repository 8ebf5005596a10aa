// Each job is run by the instance that holds its advisory lock. One session holds all of an instance's locks and
// does its listening, so that a job's lock and its notifications are won and lost together.

import type { Statement } from '../../core/database.ts';
import type { AppContext, Feature } from '../../core/feature.ts';
import { LOCK_KEY, type Office, type Term } from '../../core/features/jobs/port.ts';
import { parseConnection } from '../database/connection-string.ts';
import { openPostgresSession } from '../database/postgres-session.ts';
import { tcpSockets } from '../database/tcp-socket.ts';
import { keepListening, type Link } from '../events/reconnect.ts';

const STAND_EVERY_MS = 1000;

/** Frees the locks of an instance that has frozen or been cut off. It is well beyond the time in which that one gives up. */
const EXPIRE_WHEN_SILENT: Statement = {
  text: "select set_config(name, '60s', false) from pg_settings where name = 'idle_session_timeout'",
  values: [],
};

export const elections: Feature = (app) => ({
  ports: {
    elections: () => ({
      stand: (connection, offices) =>
        keepListening(
          (_, onBreak) => openCandidacy(app, connection, offices, onBreak),
          { onMessage() {} },
          app.log,
          'the database for jobs',
        ),
    }),
  },
});

async function openCandidacy(
  { manifest, platform }: AppContext,
  connection: string,
  offices: Office[],
  onBreak: (reason: unknown) => void,
): Promise<Link> {
  const settings = manifest.settings.connections[connection];
  if (!settings) throw new Error(`The manifest has no connection "${connection}".`);

  const terms = new Map<Office, Term>();
  let timer: ReturnType<typeof setTimeout> | undefined;
  let closed = false;

  const config = parseConnection(settings, platform.env);
  // The build refuses this too, but it may not have seen the connection string. The lock would stay with the pooler.
  if (config.pooler && manifest.settings.pooler !== false)
    throw new Error(
      'Jobs cannot go through a transaction pooler. Name a direct connection in Jobs:ConnectionName.',
    );

  const session = await openPostgresSession(config, {
    openSocket: tcpSockets(config),
    prepare: false,
    onClose: () => onBreak('The connection was closed.'),
    onNotification(channel, payload) {
      for (const [office, term] of terms) {
        if (office.channels.includes(channel)) term.notify(channel, payload);
      }
    },
  });

  async function stand(): Promise<void> {
    const vacant = offices.filter((office) => !terms.has(office));
    const attempts = vacant.map(({ name }) => ({
      text: `select pg_try_advisory_lock(${LOCK_KEY})`,
      values: [name],
    }));
    const results = await session.run(attempts);
    if (closed) return;

    for (const [index, office] of vacant.entries()) {
      if (results[index]?.rows[0]?.[0] === 't') terms.set(office, office.take());
    }
    if (terms.size < offices.length) timer = setTimeout(() => stand().catch(onBreak), STAND_EVERY_MS);
  }

  function close(): Promise<void> {
    closed = true;
    clearTimeout(timer);
    for (const term of terms.values()) term.end();
    return session.close();
  }

  // Every candidate listens, so that no notification falls between winning a lock and listening.
  const channels = new Set(offices.flatMap((office) => office.channels));
  const listens = Array.from(channels, (channel) => ({
    text: `listen "${channel.replaceAll('"', '""')}"`,
    values: [],
  }));

  try {
    await session.run([EXPIRE_WHEN_SILENT, ...listens]);
    await stand();
  } catch (error) {
    await close();
    throw error;
  }
  return { ping: () => session.run([{ text: 'select', values: [] }]), close };
}
