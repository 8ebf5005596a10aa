import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Validator } from '@seriousme/openapi-schema-validator';
import Ajv from 'ajv';
import Ajv2020 from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import { expect, test } from 'vitest';
import type { Served } from './served.ts';

export interface SampleRequest {
  method: string;
  url: string;
  headers: Record<string, string>;
  body: string | undefined;
}

/** Reads a .http file as an editor does. */
function requestsIn(file: string): SampleRequest[] {
  const [, host] = /^@host=(.*)$/m.exec(file);
  const blocks = file
    .replace(/^(@host=|\/\/).*\n/gm, '')
    .replaceAll('{{host}}', host)
    .split(/^###$/m);

  return blocks.slice(0, -1).map((block) => {
    const [head, ...body] = block.trim().split('\n\n');
    const [line, ...headers] = head.split('\n');
    const [method, url] = line.split(' ');
    const text = body.join('\n\n').replaceAll('\n', '\r\n') || undefined;
    return {
      method,
      url,
      headers: Object.fromEntries(headers.map((header) => header.split(': '))),
      body: text,
    };
  });
}

export function documentTests(served: Served) {
  const read = (path) => readFileSync(join(served.project.folder, path), 'utf8');

  async function documentOf(options = {}) {
    await served.generate({ OpenApiOptions: { Enabled: true, FileName: 'api.json', ...options } });
    return JSON.parse(read('api.json'));
  }

  async function samples() {
    await served.generate({ HttpFileOptions: { Enabled: true, FileMode: 'Database', NamePattern: 'all' } });
    return requestsIn(read('all.http'));
  }

  async function signIn() {
    const { headers } = await fetch(`${served.url}/api/log-in`, { method: 'POST', body: '{"name":"demo"}' });
    return headers.get('set-cookie').split(';')[0];
  }

  test.each(['3.0', '3.1', '3.2'])('an independent validator accepts OpenAPI %s', async (SpecVersion) => {
    const validator = new Validator();
    expect(await validator.validate(await documentOf({ SpecVersion }))).toEqual({ valid: true });
    expect(validator.version).toBe(SpecVersion);
  });

  test('the .http file has a request for every endpoint, and each one succeeds', async () => {
    const cookie = await signIn();
    const requests = await samples();
    expect(requests).toHaveLength(served.manifest.endpoints.length);

    for (const { url, headers, ...init } of requests) {
      const { status } = await fetch(url, { ...init, headers: { ...headers, cookie } });
      expect([200, 204], `${init.method} ${url}`).toContain(status);
    }
  });

  test.each([
    ['3.0', Ajv],
    ['3.1', Ajv2020],
  ])('real requests and answers fit the schemas of %s', async (SpecVersion, Checker) => {
    const { paths, components } = await documentOf({ SpecVersion });
    const ajv = addFormats(new Checker({ strict: false, logger: false }));
    const check = (schema, value, about) => {
      const valid = ajv.validate({ ...schema, components }, value);
      expect(valid ? [] : ajv.errors, about).toEqual([]);
    };

    const further = [
      ['GET', '/api/orders'],
      ['GET', '/api/orders/x'],
      ['DELETE', '/api/orders/-1'],
      ['GET', '/api/export-numbers?format=csv'],
      ['GET', '/api/export-numbers?format=excel'],
      ['POST', '/api/log-in', '{"name":""}'],
    ].map(([method, path, body]) => ({ method, url: served.url + path, headers: {}, body }));

    const statuses = new Set();
    for (const { url, ...init } of [...(await samples()), ...further]) {
      if (init.method === 'QUERY' || url.endsWith('/ping')) continue;

      const about = `${init.method} ${url}`;
      const { pathname } = new URL(url);
      const path = Object.keys(paths).find((key) =>
        new RegExp(`^${key.replace(/\{.*?\}/g, '[^/]+')}$`).test(pathname),
      );
      const { requestBody, responses } = paths[path][init.method.toLowerCase()];
      const sent = requestBody?.content['application/json'];
      if (sent) check(sent.schema, JSON.parse(init.body), about);

      const answer = await fetch(url, init);
      const text = await answer.text();
      const listed = responses[answer.status] ?? (answer.ok ? undefined : responses.default);
      expect(listed, about).toBeDefined();
      statuses.add(answer.status);
      if (!text) continue;

      const type = answer.headers.get('content-type').split(';')[0];
      const { content } = listed.$ref ? components.responses[listed.$ref.split('/').at(-1)] : listed;
      const { schema } = content[type] ?? content['*/*'];
      check(
        schema,
        type.endsWith('json') || /integer|number/.test(schema.type) ? JSON.parse(text) : text,
        about,
      );
    }
    expect([...statuses]).toEqual(expect.arrayContaining([200, 204, 400, 401, 404]));
  });

  test("only a comment's prose is published, and what is hidden or supplied by the server is not", async () => {
    const document = await documentOf();
    const { paths } = document;

    expect(paths['/api/add'].get).toMatchObject({
      operationId: 'public_add_get',
      summary: 'Adds two numbers.',
      description: 'The second is 1 unless given.',
      parameters: [
        { name: 'a', in: 'query', required: true, schema: { type: 'integer' } },
        { name: 'b', in: 'query', required: false },
      ],
    });
    expect(paths['/api/back-office/close-day'].post.tags).toEqual(['Back office', 'Days']);
    expect(paths['/api/who-am-i'].get.parameters).toBeUndefined();
    expect(paths['/api/ping']).toBeUndefined();
    expect(JSON.stringify(document)).not.toMatch(/HTTP |@|tsclient|admin/);
  });

  test('overloads share an operation, and paths that differ only in their placeholders share a path', async () => {
    const { paths } = await documentOf();
    const { anyOf } = paths['/api/greet'].post.requestBody.content['application/json'].schema;

    expect(anyOf.map(({ required }) => required)).toEqual([['name', 'title'], ['name']]);
    expect(Object.keys(paths).filter((path) => path.startsWith('/api/orders/'))).toEqual([
      '/api/orders/{orderId}',
    ]);
    expect(paths['/api/orders/{orderId}'].get.parameters[0].name).toBe('orderId');
  });

  test('security schemes follow from Auth, unless the settings list their own', async () => {
    const derived = await documentOf();
    expect(Object.values(derived.components.securitySchemes)).toEqual([
      { type: 'apiKey', in: 'cookie', name: 'session' },
    ]);

    const SecuritySchemes = [{ Name: 'token', Type: 'Http', Scheme: 'Bearer', BearerFormat: 'JWT' }];
    const { components, paths } = await documentOf({ SecuritySchemes });
    expect(components.securitySchemes).toEqual({
      token: { type: 'http', scheme: 'bearer', bearerFormat: 'JWT' },
    });
    expect(paths['/api/back-office/close-day'].post.security).toEqual([{ token: [] }]);
    expect(paths['/api/add'].get.security).toEqual([]);
  });
}
