import { once } from 'node:events';
import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import { runInNewContext } from 'node:vm';
import { expect, it } from 'vitest';
import type { Suite } from '../../support/suite.ts';

const AWKWARD_NAME = `</script><b a="1" c='2'>&\u2028\`\${x}\\`;

export const staticSuite: Suite = {
  sql: `
    create function sign_in(_name text) returns table (user_id int, user_name text, user_roles text)
    language sql as $$ select 7, _name, 'reader' $$;
    comment on function sign_in is 'HTTP POST
      @login';

    create function shadowed() returns text language sql as $$ select 'endpoint' $$;
    comment on function shadowed is 'HTTP GET /shadowed.txt';`,

  settings: {
    Auth: { CookieAuth: true },
    ResponseCompression: { Enabled: true },
    StaticFiles: {
      Enabled: true,
      AuthorizePaths: ['/private/*', 'report.txt'],
      ParseContentOptions: {
        Enabled: true,
        FilePaths: ['/me.html'],
        AvailableClaims: ['plan'],
        AvailableEnvVars: ['LABEL'],
      },
    },
  },
  env: { LABEL: 'v1', HIDDEN: 'hidden', PGFRONT_SECRET: 'a-secret-for-tests-of-enough-length' },

  files: {
    'wwwroot/index.html': '<h1>{user_name}</h1>',
    'wwwroot/site.css': 'p { color: red }\n'.repeat(500),
    'wwwroot/bytes.bin': Uint8Array.from({ length: 256 }, (_, index) => index),
    'wwwroot/naïve 100%.txt': 'odd name',
    'wwwroot/film.vtt': 'WEBVTT',
    'wwwroot/shadowed.txt': 'file',
    'wwwroot/guide/index.html': 'guide',
    'wwwroot/me.html': '<script>[{user_id}, {user_name}, {user_roles}, {plan}, {LABEL}, "{HIDDEN}"]</script>',
    'wwwroot/private/index.html': 'secret',
    'wwwroot/private/deep/page.txt': 'secret',
    'wwwroot/report.txt': 'secret',
    'wwwroot/.env': 'secret',
    'wwwroot/.git/config': 'secret',
    'wwwroot/.well-known/security.txt': 'contact',
    'outside.txt': 'secret',
  },

  tests(api, runtime) {
    async function signIn(name) {
      const { headers } = await api.post('/api/sign-in', { name });
      return { cookie: headers.getSetCookie()[0].split(';')[0] };
    }

    // `fetch` would tidy the path first.
    async function getAsSpelt(path) {
      const { hostname, port } = new URL(api.url);
      const [response] = await once(get({ hostname, port, path }), 'response');
      return { status: response.statusCode, body: await text(response) };
    }

    it('serves files with their types, and endpoints before them', async () => {
      expect(await api.get('/')).toMatchObject({
        status: 200,
        type: 'text/html',
        body: '<h1>{user_name}</h1>',
      });
      expect(await api.get('/na%C3%AFve%20100%25.txt')).toMatchObject({
        type: 'text/plain',
        body: 'odd name',
      });
      expect((await api.get('/.well-known/security.txt')).body).toBe('contact');
      expect((await api.get('/film.vtt')).type).toBe('text/vtt');
      expect((await api.get('/shadowed.txt')).body).toBe('endpoint');
      expect([...(await (await api.fetch('/bytes.bin')).bytes())]).toEqual([...Array(256).keys()]);
      expect(await api.request('HEAD', '/site.css')).toMatchObject({
        status: 200,
        type: 'text/css',
        body: '',
      });
      expect((await api.get('/missing.css')).status).toBe(404);
      expect((await api.post('/site.css')).status).toBe(404);
    });

    it('sends a folder to its slash', async () => {
      const { status, headers } = await api.get('//guide?a=1');
      expect([status, headers.get('location')]).toEqual([301, '/guide/?a=1']);
      expect((await api.get('/guide/')).body).toBe('guide');
    });

    it('answers 304 to a current ETag', async () => {
      const etag = (await api.get('/site.css')).headers.get('etag');
      expect((await api.get('/site.css', { 'if-none-match': `"other", ${etag}` })).status).toBe(304);
      expect((await api.get('/bytes.bin', { 'if-none-match': etag })).status).toBe(200);
    });

    it('answers a range with that part, or on Workers with the whole file', async () => {
      const response = await api.fetch('/bytes.bin', { headers: { range: 'bytes=10-12' } });
      const bytes = await response.bytes();
      expect([response.status, bytes[0], bytes.length]).toEqual(
        runtime === 'workers' ? [200, 0, 256] : [206, 10, 3],
      );
    });

    it('compresses text, and no other type', async () => {
      const { headers, body } = await api.get('/site.css', { 'accept-encoding': 'gzip' });
      expect([headers.get('content-encoding'), body.length]).toEqual(['gzip', 8500]);
      expect((await api.get('/bytes.bin')).headers.get('content-encoding')).toBeNull();
    });

    it('gives a protected file only to a signed-in user', async () => {
      const { status, headers } = await api.get('/private/?tab=2');
      expect([status, headers.get('location')]).toEqual([302, '/?return_to=%2Fprivate%2F%3Ftab%3D2']);

      const answer = await api.get('/private/deep/page.txt', await signIn('demo'));
      expect([answer.body, answer.headers.get('cache-control')]).toEqual(['secret', 'private, no-cache']);
    });

    it('shows nothing protected, hidden or outside, however the path is spelt', async () => {
      const spellings = String.raw`/private /private/index /private/index.html //private//deep/page.txt /PRIVATE/index.html
        /%70rivate/index.html /%2570rivate/index.html /private%2Findex.html /private%5Cindex.html /private\index.html
        /./private/index.html /guide/../private/ /guide/%2e%2e/report.txt /guide/..%2Freport.txt /report.txt /report.txt/
        /report.txt. /report.txt%20 /report.txt%00 /report.txt::$DATA /report.txt;a /.env /%2eenv /.git/config
        /.well-known/../.env /../outside.txt /..%2Foutside.txt /%ff`;

      for (const path of spellings.split(/\s+/)) {
        const { status, body } = await getAsSpelt(path);
        expect([301, 302, 400, 404], path).toContain(status);
        expect(body, path).not.toContain('secret');
      }
    });

    it('fills claims into a page as literals that cannot leave their script', async () => {
      expect((await api.get('/me.html')).body).toBe(
        '<script>[null, null, [], null, "v1", "{HIDDEN}"]</script>',
      );

      const { body, headers } = await api.get('/me.html', await signIn(AWKWARD_NAME));
      const script = body.slice('<script>'.length, -'</script>'.length);
      expect(script).not.toMatch(/[<>&'`=$]|\\"[^,]/);
      expect(runInNewContext(script)).toEqual(['7', AWKWARD_NAME, ['reader'], null, 'v1', '{HIDDEN}']);
      expect([headers.get('etag'), headers.get('cache-control')]).toEqual([
        null,
        'no-store, no-cache, must-revalidate',
      ]);
    });
  },
};
