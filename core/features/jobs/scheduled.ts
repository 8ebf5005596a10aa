// A job on Workers or Lambda, started by the platform's schedule.

import type { AppContext } from '../../feature.ts';
import type { Endpoint } from '../../manifest.ts';
import { connect } from '../../pipeline/run.ts';
import { type JobSettings, LOCK_KEY } from './port.ts';
import { jobName, runJob } from './run.ts';

/** Rejects when the job fails, so that the platform shows it. A job that is running already is left alone. */
export async function runScheduled(
  app: AppContext,
  endpoint: Endpoint,
  settings: JobSettings,
): Promise<void> {
  const job = jobName(endpoint);
  const stopAt = Date.now() + settings.scheduledRunMs;
  const repeats = endpoint.features.job?.timer?.kind === 'task_idle_wait';
  const holder = await connect(app, settings.connection ?? endpoint.connection);

  try {
    // The lock of an open transaction, unlike that of a session, is safe behind a pooler.
    const [, lock] = await holder.run([
      { text: 'begin', values: [] },
      { text: `select pg_try_advisory_xact_lock(${LOCK_KEY})`, values: [job] },
    ]);
    if (lock?.rows[0]?.[0] !== 't')
      return app.log.info('A job is running already, so this turn is left out.', { job });

    let outcome = await runJob(app, endpoint);
    while (repeats && outcome === 'busy' && Date.now() < stopAt) outcome = await runJob(app, endpoint);

    await holder.run([{ text: 'rollback', values: [] }]);
    if (outcome === 'failed') throw new Error(`The job ${job} failed.`);
  } finally {
    holder.release();
  }
}
