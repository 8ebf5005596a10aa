// `@job`: endpoints that a timer, a notification or a platform's schedule calls.

import type { Feature } from '../../feature.ts';
import type { Endpoint } from '../../manifest.ts';
import type { Office } from './port.ts';
import { jobName } from './run.ts';
import { runScheduled } from './scheduled.ts';
import { JobTerm } from './term.ts';

export const jobs: Feature = (app) => {
  const settings = app.manifest.features.jobs;
  if (!settings) return {};

  const endpoints = app.manifest.endpoints.filter(
    // A function that serves several methods is still one job.
    ({ features: { job, tasks }, method, closed }) =>
      job && !closed && method === (tasks?.methods?.[0] ?? method),
  );
  const terms = new Map<Endpoint, JobTerm>();
  let candidacies: { close(): Promise<void> }[] = [];
  let draining = false;

  const connectionOf = (endpoint: Endpoint) =>
    settings.connection ?? endpoint.connection ?? app.manifest.settings.defaultConnection;

  const officeOf = (endpoint: Endpoint): Office => ({
    name: jobName(endpoint),
    channels: endpoint.features.job?.channels ?? [],
    take() {
      app.log.debug('This instance now runs a job.', { job: jobName(endpoint) });
      const term = new JobTerm(app, endpoint, settings, draining);
      terms.set(endpoint, term);
      return term;
    },
  });

  return {
    name: 'jobs',

    start() {
      candidacies = Array.from(new Set(endpoints.map(connectionOf)), (connection) => {
        const offices = endpoints.filter((endpoint) => connectionOf(endpoint) === connection).map(officeOf);
        return app.port('elections').stand(connection, offices);
      });
    },

    async scheduled(trigger) {
      const errors: unknown[] = [];
      // One at a time: each holds a connection for its lock, and together they could leave none to work on.
      for (const endpoint of endpoints) {
        if (endpoint.features.job?.timer?.trigger === trigger)
          await runScheduled(app, endpoint, settings).catch((error) => errors.push(error));
      }
      if (errors.length > 0) throw errors[0];
    },

    drain() {
      draining = true;
      for (const term of terms.values()) term.retire();
    },

    async close() {
      await Promise.all(candidacies.map((candidacy) => candidacy.close()));
    },
  };
};
