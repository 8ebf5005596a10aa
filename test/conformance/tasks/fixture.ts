import type { Api } from '../../support/runtimes.ts';
import type { Suite } from '../../support/suite.ts';
import { Upstream } from '../../support/upstream.ts';

export const outside = new Upstream();

/** `script` answers whatever a test sends it, which no real function should do. */
export const script: Suite = {
  sql: `
    create table notes (id serial, topic text, value jsonb);

    create function script(_request jsonb) returns jsonb language plpgsql as $$
      begin
        if _request ? 'topic' then insert into notes (topic, value) values (_request->>'topic', _request->'value'); end if;
        if _request ? 'lock' then perform pg_advisory_xact_lock_shared((_request->>'lock')::int); end if;
        return _request->'answer';
      end $$;
    comment on function script is 'HTTP\n@tasks';

    create function note(_topic text, _value jsonb default null) returns int language sql
      as 'insert into notes (topic, value) values (_topic, _value) returning 7';
    comment on function note is 'HTTP\n@internal';

    create function mirror(_request json) returns json language sql stable
      return json_build_object('http_response', json_build_object('body', _request));
    comment on function mirror is 'HTTP POST /mirror/{Shelf}\n@tasks';`,
  tests() {},
};

export const task = (service: string, data: object, options?: object) => ({ service, data, options });
export const db = (apiCall: string, keys = {}, options?: object) =>
  task('db', { api_call: apiCall, ...keys }, options);
export const http = (data = {}, options?: object) => task('http', { url: outside.url, ...data }, options);

export const answer = (api: Api, answer: unknown, keys = {}) => api.post('/api/script', { answer, ...keys });
export const run = (api: Api, ...tasks: object[]) => answer(api, { proxy_tasks: tasks });

export async function notes(api: Api, topic: string) {
  const rows = await api.query('select value from notes where topic = $1 order by id', [topic]);
  return rows.map(({ value }) => value);
}

export const PATIENTLY = { timeout: 20_000 };

export const logged = (api: Api) => () => api.server.output();

export const blocked = (api: Api) => () =>
  api.query("select from pg_stat_activity where wait_event = 'advisory' and datname = current_database()");
