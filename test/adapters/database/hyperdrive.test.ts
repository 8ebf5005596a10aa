import { expect, onTestFinished, test } from 'vitest';
import { behindHyperdrive } from '../../../adapters/database/hyperdrive.ts';
import { changeConnections } from '../../../adapters/database/pooler.ts';
import { postgresDriver } from '../../../adapters/database/postgres.ts';
import { createNodeApp } from '../../../adapters/node/index.ts';
import { buildProject, testProject } from '../../support/project.ts';

/** As Hyperdrive documents it: a SELECT whose text names no volatile function is answered from the last time. */
function caching(database) {
  const answers = new Map();
  return changeConnections(database, (connection) => ({
    ...connection,
    async run(statements, { onRow }) {
      const last = statements.at(-1);
      const key = /^select/i.test(last.text) && !/\b(now|random)\(/i.test(last.text) && JSON.stringify(last);
      const results = answers.get(key) ?? (await connection.run(statements));
      if (key) answers.set(key, results);

      for (const row of results.at(-1).rows) onRow(row, statements.length - 1);
      return results;
    },
  }));
}

test('behind a query cache, two writes write twice and two users get their own rows', async () => {
  const project = await testProject({
    sql: `
      create sequence tickets;
      create function take() returns bigint language sql as $$ select nextval('tickets') $$;
      create function get_me() returns text language sql as $$ select current_setting('app.user') $$;
      comment on function take is 'HTTP POST';
      comment on function get_me is 'HTTP GET'`,
  });
  const { manifest } = await buildProject(project);
  const asUser = () => ({
    steps: () => ({
      supply(call, next) {
        call.context.push(['app.user', call.exchange.request.headers.get('user')]);
        return next(call);
      },
    }),
  });

  async function answers(guard) {
    const driver = (config, policy) => guard(caching(postgresDriver(config, policy)));
    const app = createNodeApp({ manifest, driver, features: [asUser], env: (name) => project.env[name] });
    onTestFinished(() => app.close());

    const ask = async (method, path, user) => (await app.request(path, { method, headers: { user } })).text();
    return [
      await ask('POST', '/api/take', 'a'),
      await ask('POST', '/api/take', 'a'),
      await ask('GET', '/api/get-me', 'a'),
      await ask('GET', '/api/get-me', 'b'),
    ];
  }

  expect(await answers(behindHyperdrive)).toEqual(['1', '2', 'a', 'b']);
  expect(await answers((unguarded) => unguarded)).toEqual(['3', '3', 'a', 'a']);
});
