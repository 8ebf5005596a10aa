import { describe, expect, onTestFinished, test } from 'vitest';
import { readFormToken } from '../../../core/features/antiforgery/form-field.ts';
import { accounts, cookieOf } from '../../conformance/auth/client.ts';
import { sharedDatabase } from './apps.ts';

const shared = sharedDatabase(`${accounts}
  create function echo(_body text) returns int language sql return length(_body);
  comment on function echo is 'HTTP POST
  @body_param_name _body';

  create function address(_ip_address text) returns text language sql stable return _ip_address;
  comment on function address is 'HTTP
  @user_params';

  create function twice() returns int language sql return 0;
  comment on function twice() is 'HTTP POST';
  create function twice(_n int) returns int language sql return _n;
  comment on function twice(int) is 'HTTP POST';

  create function reset(_token text, _pass text, _old_pwd text, _note text) returns int language sql return 1;
  comment on function reset is 'HTTP POST /reset/{token}';

  create function look_up(_ssn text) returns int language sql return 1;
  comment on function look_up is 'HTTP GET /patients/{ssn}
  @encrypt _ssn';

  create function capabilities() returns text language sql return 'many';
  comment on function capabilities is 'HTTP OPTIONS';
`);

describe('antiforgery', () => {
  async function browser(settings = {}) {
    const api = await shared.serve({ Antiforgery: { Enabled: true, ...settings } });
    const issued = await api.get('/api/antiforgery/token');
    return { api, issued, cookie: cookieOf(issued), token: JSON.parse(issued.body).token };
  }

  test('a write needs the token of its own cookie, and a read needs none', async () => {
    const { api, issued, cookie, token } = await browser();
    const otherCookie = cookieOf(await api.get('/api/antiforgery/token'));
    const statusWith = async (headers) => (await api.post('/api/echo', 'x', headers)).status;

    expect(issued.headers.get('set-cookie')).toMatch(/; Path=\/; HttpOnly; SameSite=Strict$/);
    expect(await statusWith({ ...cookie, RequestVerificationToken: token })).toBe(200);
    expect(await statusWith({ ...otherCookie, RequestVerificationToken: token })).toBe(400);
    expect(await statusWith({ ...cookie, RequestVerificationToken: token.slice(0, -4) })).toBe(400);
    expect([await statusWith(cookie), await statusWith({ RequestVerificationToken: token })]).toEqual([
      400, 400,
    ]);
    expect((await api.get('/api/address')).status).toBe(200);
  });

  test('a token belongs to the user who was signed in', async () => {
    const { api, cookie, token } = await browser();
    const session = cookieOf(
      await api.post('/api/enter', {}, { ...cookie, RequestVerificationToken: token }),
    );
    const both = { cookie: `${cookie.cookie}; ${session.cookie}` };
    const { token: own } = JSON.parse((await api.get('/api/antiforgery/token', both)).body);

    expect((await api.post('/api/echo', 'x', { ...both, RequestVerificationToken: token })).status).toBe(400);
    expect((await api.post('/api/echo', 'x', { ...both, RequestVerificationToken: own })).status).toBe(200);
  });

  test('a form may hold the token, unless that is turned off', async () => {
    const { api, cookie, token } = await browser();
    const strict = (await browser({ SuppressReadingTokenFromFormBody: true })).api;
    const send = (to) =>
      to.fetch('/api/echo', {
        method: 'POST',
        headers: cookie,
        body: new URLSearchParams({ __RequestVerificationToken: token }),
      });

    expect([(await send(api)).status, (await send(strict)).status]).toEqual([200, 400]);
  });

  test('a form that stalls or breaks off before its token is refused as any other body is', async () => {
    const api = await shared.serve({ Antiforgery: { Enabled: true } });
    api.app.context.limits.bodyMs = 50;
    const headers = { cookie: 'pgfront.antiforgery=any', 'content-type': 'multipart/form-data; boundary=b' };
    const statusOf = async (body) =>
      (await api.fetch('/api/echo', { method: 'POST', headers, body, duplex: 'half' })).status;

    expect(await statusOf(new ReadableStream({ pull: (stream) => stream.error(new Error('gone')) }))).toBe(
      400,
    );
    expect(await statusOf(new ReadableStream())).toBe(408);
  });

  test('JSON that is sent to an overload as a form has no token', async () => {
    const { api, cookie } = await browser();
    const asForm = { ...cookie, 'content-type': 'application/x-www-form-urlencoded' };
    expect((await api.post('/api/twice', '{}', asForm)).status).toBe(400);
  });

  test('a page holds a token where it has the placeholder', async () => {
    const before = process.cwd();
    process.chdir(shared.project.folder);
    onTestFinished(() => process.chdir(before));

    shared.project.write('wwwroot/form.html', '{antiForgeryFieldName}={antiForgeryToken}');
    const StaticFiles = {
      Enabled: true,
      RootPath: 'wwwroot',
      ParseContentOptions: { Enabled: true },
    };
    const api = await shared.serve({ Antiforgery: { Enabled: true }, StaticFiles });
    const page = await api.get('/form.html');
    const asForm = { ...cookieOf(page), 'content-type': 'application/x-www-form-urlencoded' };

    expect(page.headers.get('x-frame-options')).toBe('SAMEORIGIN');
    expect((await api.post('/api/echo', page.body, asForm)).status).toBe(200);
  });

  test('an upload has its token before its files, and keeps its body', async () => {
    const file = ['file', new Blob(['x'.repeat(200_000)])];
    function upload(...fields) {
      const body = new FormData();
      for (const [name, value] of fields) body.append(name, value);
      return new Request('http://api.example.com/', { method: 'POST', body });
    }
    const request = upload(['note', ''], ['token', 'sample'], file);

    expect(await readFormToken(request, 'token')).toBe('sample');
    expect((await request.formData()).get('file').size).toBe(200_000);
    expect(await readFormToken(upload(file, ['token', 'sample']), 'token')).toBeUndefined();
  });
});

describe('forwarded headers', () => {
  const chain = '203.0.113.9, [2001:db8::1]:443, 10.0.0.2:5000';

  test.each([
    ['off', undefined, '10.0.0.1', chain, '10.0.0.1'],
    ['one hop', { KnownNetworks: ['10.0.0.0/8'] }, '10.0.0.1', chain, '10.0.0.2'],
    [
      'as far as proxies are trusted',
      { KnownNetworks: ['10.0.0.0/8'], ForwardLimit: null },
      '10.0.0.1',
      chain,
      '2001:db8::1',
    ],
    [
      'over IPv6',
      { KnownNetworks: ['10.0.0.0/8', '2001:db8::/32'], ForwardLimit: 9 },
      '10.0.0.1',
      chain,
      '203.0.113.9',
    ],
    ['an unknown peer', { KnownProxies: ['10.0.0.1'] }, '10.0.0.11', chain, '10.0.0.11'],
    ['no proxy named', {}, '10.0.0.1', chain, '10.0.0.1'],
    ['no proxy named, from this machine', {}, '::1', chain, '10.0.0.2'],
    ['no address', { KnownProxies: ['10.0.0.1'] }, '10.0.0.1', '203.0.113.9, unknown', '10.0.0.1'],
  ])('%s', async (_, settings, peer, header, address) => {
    const api = await shared.serve({ ForwardedHeaders: settings && { Enabled: true, ...settings } });
    api.peer = peer;
    expect((await api.get('/api/address', { 'x-forwarded-for': header })).body).toBe(address);
  });

  test('the scheme marks the cookie, and an allowed host is the own origin', async () => {
    const api = await shared.serve({
      ForwardedHeaders: { Enabled: true, KnownProxies: ['192.0.2.1'], AllowedHosts: ['*.example.org'] },
    });
    const answer = await api.post('/api/enter', {}, { 'x-forwarded-proto': 'https' });
    const writeFrom = async (host) =>
      (
        await api.post('/api/echo', 'x', {
          ...cookieOf(answer),
          origin: `https://${host}`,
          'x-forwarded-host': host,
        })
      ).status;

    expect(answer.headers.get('set-cookie')).toContain('; Secure');
    expect([await writeFrom('app.example.org:8443'), await writeFrom('notexample.org')]).toEqual([200, 403]);
  });
});

describe('CORS', () => {
  const origin = 'https://app.example.com';

  test('for every origin has no credentials, and leaves OPTIONS endpoints alone', async () => {
    const api = await shared.serve({
      Cors: { Enabled: true, AllowedOrigins: ['*'], ExposedHeaders: ['Retry-After'] },
    });
    const { headers, body } = await api.request('OPTIONS', '/api/capabilities', undefined, { origin });

    expect(body).toBe('many');
    expect([...headers].filter(([name]) => name.startsWith('access-control'))).toEqual([
      ['access-control-allow-origin', '*'],
      ['access-control-expose-headers', 'Retry-After'],
    ]);
  });

  test('without credentials does not lift the cross-site rule', async () => {
    const api = await shared.serve({ Cors: { Enabled: true, AllowedOrigins: [`${origin}/`] } });
    const answer = await api.post('/api/echo', 'x', { ...cookieOf(await api.post('/api/enter')), origin });
    expect([answer.status, answer.headers.get('access-control-allow-origin')]).toEqual([403, origin]);
  });

  test('with credentials takes neither "*" from a variable nor "null"', async () => {
    const api = await shared.serve(
      { Cors: { Enabled: true, AllowedOrigins: ['{ORIGIN}', 'null'], AllowCredentials: true } },
      { ORIGIN: '*' },
    );
    for (const sent of [origin, 'null']) {
      const { headers } = await api.get('/api/address', { origin: sent });
      expect(headers.has('access-control-allow-origin')).toBe(false);
    }
  });
});

test('the log has no secret from a path, nor one under a short name', async () => {
  const api = await shared.serve({
    Log: { Requests: true, MinimalLevels: { Default: 'Debug' } },
    NpgsqlRest: { LogCommands: true, LogCommandParameters: true },
  });
  const answers = [
    await api.post('/reset/hidden-1', { pass: 'hidden-2', oldPwd: 'hidden-3', note: 'shown' }),
    await api.get('/patients/hidden-4'),
  ];

  expect(answers.map(({ status }) => status)).toEqual([200, 200]);
  expect(api.logged.join()).not.toContain('hidden');
  expect(api.logged.join()).toMatch(/note: 'shown'.*POST \/reset\/\{token\}/);
});
