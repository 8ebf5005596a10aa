import { SignJWT } from 'jose';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { refusal } from '../../../core/features/collectors/refusal.ts';
import {
  answer,
  blocked,
  db,
  http,
  notes,
  outside,
  PATIENTLY,
  run,
  script,
  task,
} from '../../conformance/tasks/fixture.ts';
import { whileLocked } from '../../support/locks.ts';
import { startS3 } from '../../support/s3.ts';
import { startRelay } from '../../support/tcp-relay.ts';
import { sharedDatabase } from '../auth/apps.ts';

const project = sharedDatabase(`${script.sql}
  create sequence calls;
  create function save(_items jsonb) returns void language plpgsql as $$
    begin
      perform nextval('calls');
      if _items @> '["bug"]' then perform no_such_function(); end if;
      if _items @> '["bad"]' then raise exception 'No good'; end if;
      insert into notes (topic, value) select 'item', jsonb_array_elements(_items);
    end $$;
  comment on function save is 'HTTP\n@collector items';

  create sequence attempts;
  create function contended(_request jsonb) returns jsonb language plpgsql as $$
    begin
      insert into notes (topic) values ('contended');
      if nextval('attempts') = 1 then raise serialization_failure; end if;
      return '{"proxy_tasks": [{"service": "db", "data": {"api_call": "note", "topic": "contended"}}]}';
    end $$;
  comment on function contended is 'HTTP\n@tasks';

  create function get_long() returns setof text language sql as $$ select repeat('x', 1000) from generate_series(1, 100) $$;
  comment on function get_long is 'HTTP';

  create schema front;
  create function front.api(_request jsonb) returns jsonb language sql security definer
    return jsonb_build_object('http_response', jsonb_build_object('body', note(_request->>'api_call')));
  comment on function front.api is 'HTTP POST /front/*\n@tasks';
`);

beforeAll(() => outside.start());
afterAll(() => outside.stop());

const only = (service: string, data: object, options?: object) => ({
  proxy_tasks: [task(service, data, options)],
});
const figure = (metric: string, labels = {}, measurer = 'gauge') =>
  task('metrics', { measurer, metric, labels, value: 1 });

test('whatever is wrong with an answer, the log names its key', async () => {
  const Tasks = {
    Http: { AllowedHosts: ['*.example.invalid'] },
    File: { Roots: { files: `${project.project.folder}/files` } },
  };
  const api = await project.serve({ Tasks });
  const url = 'https://a.example.invalid';

  for (const [given, message] of [
    [[], 'it must be a JSON object'],
    [{ proxy_task: [] }, 'proxy_task is not one of the keys'],
    [{ error: 'No' }, 'error must be a JSON object'],
    [{ error: { code: 200 } }, 'error.code must be an HTTP status from 400'],
    [{ http_response: { http_code: 101 } }, 'http_response.http_code must be an HTTP status'],
    [{ http_response: { header: { 'a b': 'c' } } }, 'http_response.header.a b is not a header name'],
    [{ http_response: { header: { a: {} } } }, 'http_response.header.a must be a string'],
    [{ proxy_options: { rollback: 'yes' } }, 'proxy_options.rollback must be true, false, 1 or 0'],
    [{ proxy_tasks: {} }, 'proxy_tasks must be an array'],
    [{ proxy_tasks: [null] }, 'proxy_tasks[0] must be a JSON object'],
    [only('mail', {}), 'proxy_tasks[0].service must be one of'],
    [only('db', {}), 'proxy_tasks[0].data.api_call is missing'],
    [only('db', { api_call: '/nowhere' }), 'data.api_call names no endpoint'],
    [only('db', { api_call: 'note' }, { taskgroup: 'a' }), 'options.taskgroup is not one of the keys'],
    [only('db', { api_call: 'note' }, { timeout: '601s' }), 'options.timeout must not be more than 600s'],
    [
      only('db', { api_call: 'note' }, { taskGroup: 'nowait', responseTo: 'a' }),
      'options.responseTo needs a response',
    ],
    [only('http', { url: '/api/note' }), 'data.url must be an http or https URL'],
    [only('http', { url: 'https://notexample.invalid' }), 'not among Tasks:Http:AllowedHosts'],
    [only('http', { host: 'shop' }), 'data.host is not among Tasks:Http:Hosts'],
    [only('http', { url, method: 'GET', body: {} }), 'data.body cannot be sent with GET'],
    [only('http', { url, body: 'text' }, { collectedTo: 'a' }), 'data.body must be a JSON object'],
    [only('eventstream', { es_id: 'a', payload: 'b' }), 'no endpoint has @sse'],
    [only('file', { savePath: '/files/a' }), 'data.body is missing'],
    [only('file', { savePath: '/files/a', body_base64: '*' }), 'data.body_base64 is not base64'],
    [only('metrics', { measurer: 'counter', metric: 'a b' }), 'data.metric must be a name'],
    [only('metrics', { measurer: 'counter', metric: 'a', value: -1 }), 'data.value must not be negative'],
    [{ proxy_tasks: [figure('a', { le: 1 })] }, 'data.labels.le cannot be the name of a label'],
    [only('collector', { collector: 'none', data: {} }), 'data.collector names no collector'],
    [only('command', { command: ['echo'] }), 'Tasks:Command:Enabled is false'],
  ] as const) {
    expect((await answer(api, given, { topic: 'malformed' })).status, message).toBe(500);
    expect(api.logged.splice(0).join('\n')).toContain(message);
  }
  expect(await notes(api, 'malformed')).toEqual([]);
});

test('a role that may run one function and nothing else serves a whole API', async () => {
  const { database } = project.project;
  const role = `${database.name}_front`;
  await database.query(`
    create role ${role} login password 'sample';
    revoke execute on all functions in schema public, front from public;
    grant usage on schema front to ${role};
    grant execute on function front.api to ${role}`);
  onTestFinished(() => database.query(`drop owned by ${role}; drop role ${role}`));

  const DATABASE_URL = Object.assign(new URL(database.url), { username: role, password: 'sample' }).href;
  const api = await project.serve({}, { DATABASE_URL });
  expect(api.app.context.manifest.endpoints.map(({ path }) => path)).toEqual(['/front/*']);
  expect((await api.post('/front/any/thing')).body).toBe('7');
  expect(await notes(api, '/front/any/thing')).toHaveLength(1);
});

test('a request that jsonb cannot hold is a 400 that says why', async () => {
  const { status, body } = await answer(await project.serve(), null, { text: 'a\0b' });
  expect([status, JSON.parse(body).detail]).toEqual([
    400,
    expect.stringContaining('unsupported Unicode escape sequence'),
  ]);
});

test("a host's credential may be a scheme and a variable, and a literal one stays out of the manifest", async () => {
  const Headers = { Authorization: 'Bearer {SHOP_KEY}', 'X-Key': 'private {SHOP_KEY}' };
  const settings = { Tasks: { Http: { Hosts: { shop: { Url: outside.url, Headers } } } } };
  const { manifest } = await project.build(settings);

  expect(manifest.features.tasks.http.hosts[0].headers).toEqual({
    authorization: 'Bearer {!SHOP_KEY}',
    'x-key': '{!PGFRONT_TASKS_HTTP_HOSTS_SHOP_HEADERS_X_KEY}',
  });
});

test('a function that is retried gives its tasks once', async () => {
  const api = await project.serve();
  expect((await api.post('/api/contended')).status).toBe(200);
  expect(await notes(api, 'contended')).toHaveLength(2);
});

test('a pool of one is enough, since no connection is held while tasks run', async () => {
  const api = await project.serve({}, { DATABASE_URL: `${project.project.database.url}?max=1` });
  expect(
    (await run(api, db('script', { answer: only('collector', { collector: 'items', data: 1 }) }))).status,
  ).toBe(204);
  expect(api.app.context.database().stats().open).toBe(1);
});

test('with too many tasks in the background, a further one is waited for', async () => {
  const api = await project.serve({ Tasks: { MaxBackgroundTasks: 1 } });
  const detached = (keys: object) => db('script', keys, { taskGroup: 'nowait', pauseBefore: '30ms' });

  await whileLocked(project.project.database, 1, async () => {
    await run(api, detached({ lock: 1, topic: 'first' }), detached({ topic: 'second' }));
    expect([await notes(api, 'first'), await notes(api, 'second')]).toEqual([[], [null]]);
    await expect.poll(blocked(api), PATIENTLY).toHaveLength(1);
  });
  await expect.poll(() => notes(api, 'first'), PATIENTLY).toHaveLength(1);
});

test("a task's result is bounded", async () => {
  const Limits = { MaxBufferedBytes: 20_000 };
  const roomy = await project.serve({ Limits });
  expect(JSON.parse((await run(roomy, db('get_long'))).body)).toHaveLength(100);

  const tight = await project.serve({ Limits, Tasks: { MaxResponseBytes: 50_000 } });
  expect((await run(tight, db('get_long'))).body).toContain('Tasks:MaxResponseBytes');
});

test('file works on S3', async () => {
  const s3 = await startS3();
  onTestFinished(s3.close);
  const api = await project.serve({
    Files: { S3: { Url: s3.url, AccessKeyId: 'sample', SecretAccessKey: 'sample' } },
    Tasks: { File: { Roots: { files: 'reports' } } },
  });

  const path = '/files/a b.json';
  const read = await run(
    api,
    task('file', { savePath: path, body: { a: 1 } }),
    task('file', { readPath: path }),
  );
  expect(read).toMatchObject({ type: 'application/json', body: '{"a": 1}' });
  expect(await (await fetch(`${s3.url}/reports/a%20b.json`)).text()).toBe('{"a": 1}');
});

test("a batch that fails for the function's own fault is not taken apart", async () => {
  const api = await project.serve();
  await api.query("select setval('calls', 100)");

  expect((await api.post('/api/save', ['a', 'bug', 'b'])).status).toBe(500);
  expect(await api.query('select last_value::int from calls')).toEqual([{ last_value: 101 }]);
});

test('a request full of bad items is given up, and its neighbour in the batch is written', async () => {
  const api = await project.serve({ Collectors: { MaxBadItems: 2, DefaultEvery: '20s' } });
  await api.query("select setval('calls', 200)");

  const spoilt = ['kept', 'bad', 'kept too', ...Array(995).fill('bad'), 'untried'];
  const [refused, accepted] = await Promise.all([
    api.post('/api/save', spoilt),
    api.post('/api/save', ['neighbour']),
  ]);
  expect([refused.status, accepted.status]).toEqual([422, 204]);
  expect(JSON.parse(refused.body).detail).toBe(
    '2 of 999 items failed (at 1, 3), and none from 4 on was tried. At 1: No good',
  );

  const written = await notes(api, 'item');
  expect(written).toEqual(expect.arrayContaining(['kept', 'kept too', 'neighbour']));
  expect(written).not.toContain('untried');
  expect((await api.query('select last_value::int from calls'))[0].last_value).toBeLessThan(230);
});

test('the items of a request that fit in a batch are never spread over two', async () => {
  const api = await project.serve({ Collectors: { DefaultMax: 3 } });
  await Promise.all(['p', 'q', 'r'].map((name) => api.post('/api/save', [{ name }, { name }])));

  const transactions = await api.query(`select count(distinct xmin::text)::int as count from notes
    where value->>'name' is not null group by value`);
  expect(transactions).toEqual(Array(3).fill({ count: 1 }));
});

test.each([
  ['application/json', Buffer.from('{"a": "x\\u0000"}'), { body: { a: 'x\uFFFD' } }],
  ['application/json', Buffer.from('\uFEFF{"a": "é"}', 'utf16le'), { body: { a: 'é' } }],
  ['text/plain; charset=iso-8859-1', Buffer.from('Grüße', 'latin1'), { body: 'Grüße' }],
  ['text/plain', Buffer.from([0xfc]), { body_base64: '/A==' }],
])('a saved response reaches SQL, whatever its encoding: %s, case %#', async (type, bytes, saved) => {
  const api = await project.serve();
  outside.answer = (response) => response.setHeader('content-type', type).end(bytes);

  await run(api, http({}, { responseTo: 'r' }), db('note', { topic: 'saved' }, { collectedTo: 'value' }));
  expect((await notes(api, 'saved')).at(-1)).toMatchObject({ r: saved });
});

test('a batch whose answer is lost is not written again, and not acknowledged', async () => {
  const relay = await startRelay(project.project.database.url);
  onTestFinished(relay.close);
  const api = await project.serve({}, { DATABASE_URL: relay.url });
  await api.post('/api/save', ['before']);

  relay.dropNextAnswer = true;
  expect((await api.post('/api/save', ['lost', 'too'])).body).toContain('may or may not have committed');
  expect((await api.post('/api/save', ['after'])).status).toBe(204);
  await expect
    .poll(async () => (await notes(api, 'item')).filter((item) => item === 'lost'), PATIENTLY)
    .toEqual(['lost']);
});

test('a request that is partly written is not told to try again', () => {
  const away = (index: number) => ({ index, status: 503, reason: 'The database is not available.' });

  expect(refusal([away(0), away(1)], 2).mapping.status).toBe(503);
  expect(refusal([away(1)], 2).mapping.status).toBe(500);
});

test('metrics are off by default, and a task for them then does no harm', async () => {
  const api = await project.serve();
  expect((await run(api, figure('a'))).status).toBe(204);
  expect((await api.get('/metrics')).status).toBe(404);
});

test('metrics can be kept to a role', async () => {
  const JwtSecret = 'a secret of the tests, long enough to sign with';
  const api = await project.serve({
    Auth: { JwtAuth: true, JwtSecret },
    Metrics: { Enabled: true, AuthorizedRoles: ['ops'] },
  });

  const statusFor = async (role: string) => {
    const jwt = new SignJWT({ user_roles: [role] })
      .setProtectedHeader({ alg: 'HS256' })
      .setExpirationTime('1h');
    return (await api.get('/metrics', { authorization: `Bearer ${await jwt.sign(Buffer.from(JwtSecret))}` }))
      .status;
  };
  expect([(await api.get('/metrics')).status, await statusFor('guest'), await statusFor('ops')]).toEqual([
    401, 403, 200,
  ]);
});

test("series from tasks are bounded and keep their kind, and pgfront's own are never crowded out", async () => {
  const api = await project.serve({ Metrics: { Enabled: true, MaxSeries: 2 } });
  await run(api, ...[1, 2, 3].map((user) => figure('seen', { user })));
  expect((await run(api, figure('seen', {}, 'counter'))).status).toBe(500);
  await api.post('/api/save', [1, 2]);

  const lines = (await api.get('/metrics')).body.split('\n');
  expect(lines.filter((line) => line.startsWith('seen'))).toEqual(['seen{user="1"} 1', 'seen{user="2"} 1']);
  expect(lines).toContain('pgfront_metrics_dropped_total 1');
  expect(lines).toContain('pgfront_collector_items_total{collector="items",outcome="written"} 2');
});
