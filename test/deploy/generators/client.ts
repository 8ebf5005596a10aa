import { readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { typeErrors } from '../../support/typescript.ts';
import { ODD_LABELS } from './odd.ts';
import type { Served } from './served.ts';

// The names and types here are those that NpgsqlRest 3.21 gives for the same schema.
const FRONT_END = `
import * as api from './usual/publicApi';
import { backOfficeBackOfficeCloseDay } from './usual/backOfficeApi';
import { publicGetSummary } from './usual/dailyTotalsApi';
import { publicReportUrl } from './usual/downloadsApi';
import { publicGetTime } from './usual/sqlApi';
import * as script from './script/__OddApi.js';

export const sum: number = (await api.publicAdd({ a: 1 })).response;
export const even: boolean = (await api.publicEvenN({ n: 2 })).response;
export const day: Date = (await backOfficeBackOfficeCloseDay({ day: null })).response;
export const numbers: number[] = (await api.publicCountTo({ n: 2 })).response;
export const orders: IPublicOrdersResponse[] = (await api.publicOrders({})).response;
export const order: IPublicOrdersIdResponse = (await api.publicOrdersId({ id: 1 })).response;
export const home: IHome | null | undefined = (await api.publicListParcels()).response[0]?.parcels?.[0]?.sentTo;
export const zip: number | null = (await api.publicMoveTo({ toZip: 1 })).response.zip;
export const best: { id: number; title: string } = (await publicGetSummary({ top: 1 })).response.best;
export const time: IPublicGetTimeResponse[] = (await publicGetTime()).response;
export const greeting: string = (await api.publicGreet({ name: 'a', title: 'b' })).response;
export const title: string | undefined = (await api.publicEchoJson({ value: '{}' })).error?.title;
export const contacts: IPublicContactsGetResponse[] = (await api.publicContactsGet({ id: 1 })).response;
export const pong: string = await api.publicPing();
export const url: string = publicReportUrl({ year: 2025 });
export const token: string = (await api.publicLogIn({ name: 'demo' })).response;
export const source: EventSource = api.createPublicWorkEventSource('id');
export const steps: number = (await api.publicWork({ steps: 1 }, (text: string) => text, 'id', 10, 0)).response;
export const stored: string | undefined = (
  await api.publicStoreFiles(null as FileList | null, { album: 'a' }, (loaded: number, total: number) => loaded / total)
).response[0]?.fileName;
export const forwarded: Response = await api.publicForward();

export const odd: number | null | undefined = (await script.odd({ 'a"b */': '', default: '*/', constructor: 1 })).response[0]?.new;

// @ts-expect-error
script.delete_({ mood: 'other' });
// @ts-expect-error
api.publicOrders({ size: 'medium' });
// @ts-expect-error
api.publicAdd({ b: 1 });
// @ts-expect-error
api.publicUnlisted;
// @ts-expect-error
(await api.publicOrdersOrderId({ orderId: 1 })).response;
`;

const VARIANTS = {
  usual: {},
  exported: { ExportTypes: true, UniqueModels: true, ExportUrls: true, IncludeStatusCode: false },
  script: { SkipTypes: true, IncludeSchemaInNames: false, IncludeParseUrlParam: true },
  single: {
    FilePath: 'single/api.ts',
    CreateSeparateTypeFile: false,
    UseRoutineNameInsteadOfEndpoint: true,
    IncludeSchemaInNames: false,
    IncludeParseUrlParam: true,
    IncludeParseRequestParam: true,
    EnumsAsUnions: false,
    OmitAutomaticParameters: true,
    ExportEventSources: false,
    XsrfTokenHeaderName: 'X-Xsrf',
    DefaultJsonType: 'unknown',
    ErrorType: 'string | undefined',
    ErrorExpression: 'await response.text()',
    ImportBaseUrlFrom: '../own',
    ImportParseQueryFrom: '../own',
    ImportFetchFrom: '../own',
    CustomImports: ['import { tenant } from "../own";'],
    CustomHeaders: { 'X-Tenant': 'tenant' },
    SkipRoutineNames: ['list_homes'],
    SkipFunctionNames: ['countTo'],
    SkipPaths: ['/api/reverse-all'],
    SkipSchemas: ['back_office'],
  },
};

const OWN = `
export const baseUrl = 'http://own.test';
export const tenant = 'north';
export const parseQuery = (query: Record<string, unknown>) => '?' + Object.keys(query).join();
export const fetch = async (url: string, init: RequestInit) =>
  new Response(url + ' ' + new Headers(init.headers).get('x-tenant'), { status: 400 });
`;

export function clientTests(served: Served) {
  const generate = (name) =>
    served.generate({ ClientCodeGen: { Enabled: true, FilePath: `${name}/{0}Api.ts`, ...VARIANTS[name] } });
  const load = (path) => import(join(served.project.folder, path));
  const read = (path) => readFileSync(join(served.project.folder, path), 'utf8');
  let api;

  beforeAll(async () => {
    for (const name of Object.keys(VARIANTS)) await generate(name);
    served.project.write('front-end.ts', FRONT_END);
    served.project.write('own.ts', OWN);
    api = await load('usual/publicApi.ts');
  });

  test("every variant compiles under strict, and so does a front end written for NpgsqlRest's client", () => {
    expect(typeErrors(served.project.folder, ['**/*'])).toBe('');
  });

  test('modules go by schema, by the folder of a SQL file and by annotation, and none leaves its folder', async () => {
    const paths = (await generate('script')).map((path) => relative(served.project.folder, path));
    expect(paths.sort()).toEqual(
      ['__Odd', 'backOffice', 'dailyTotals', 'downloads', 'public', 'sql'].map(
        (name) => `script/${name}Api.js`,
      ),
    );
  });

  test('the same endpoints give the same bytes, whatever their order', async () => {
    const before = read('usual/publicApi.ts');
    served.manifest.endpoints.reverse();
    await generate('usual').finally(() => served.manifest.endpoints.reverse());
    expect(read('usual/publicApi.ts')).toBe(before);
  });

  test.each([
    ['publicAdd', { a: 2, b: undefined }, 3],
    ['publicAdd', { a: null }, null],
    ['publicEvenN', { n: 3 }, false],
    ['publicEpochPlus', { seconds: 90 }, new Date(90_000)],
    ['publicEchoText', { text: 'a/b?c#d %2F' }, 'a/b?c#d %2F'],
    ['publicEchoJson', { value: [1, { a: null }] }, [1, { a: null }]],
    ['publicEchoBody', { body: 'ab', times: 2 }, 'abab'],
    ['publicReverseAll', { texts: ['a,b', 'c&d'] }, ['b,a', 'd&c']],
    ['publicOrdersId', { id: 1 }, { orderId: 1, total: 9.5 }],
    ['publicOrdersId', { id: 0 }, null],
    ['publicMoveTo', { toZip: 5, fromARow: 1 }, { streetName: null, zip: 5 }],
    ['publicGreet1', { name: 'you' }, 'Hello you'],
    ['publicSearch', { words: ['a', 'b'] }, 2],
    ['publicExportNumbers', { format: 'json' }, [{ n: 2, square: 4 }]],
  ])('%s(%j) gives %j', async (name, request, response) => {
    expect(await api[name](request)).toEqual({ status: 200, response, error: undefined });
  });

  test('bytes come as a Blob, a proxy as a Response, and a download has a URL', async () => {
    expect([...(await (await api.publicLogo()).response.bytes())]).toEqual([0, 255]);
    expect(await (await api.publicForward()).text()).toBe('pong');
    expect(await (await fetch(api.publicExportNumbersUrl({ format: 'csv' }))).text()).toContain('2,4');
    expect(await api.publicGather({ items: [{ a: 1 }] })).toEqual({ status: 204, error: undefined });
  });

  test('an upload sends its files, with the other values in the query string', async () => {
    const files = [new File(['one'], 'a.txt'), new File(['three'], 'č.txt')];
    expect((await api.publicStoreFiles(files, { album: 'a&b' })).response).toMatchObject([
      { fileName: 'a.txt', size: 3, success: true },
      { fileName: 'č.txt', size: 5, success: true },
    ]);
    await expect(api.publicStoreFiles([], { album: '' })).rejects.toThrow('No files');
  });

  test('every failure has an error, even one with a body of text or none', async () => {
    expect((await api.publicOrdersOrderId({ orderId: -1 })).error).toMatchObject({ title: 'No such order.' });
    expect((await api.publicAdd({})).error).toEqual({ status: 404, title: 'Not Found' });
    expect((await api.publicLogIn({ name: '' })).error).toEqual({
      status: 400,
      title: expect.stringMatching(/name/),
    });
  });

  test('without the status code, a failure throws', async () => {
    const bare = await load('exported/publicApi.ts');
    expect(await bare.publicAdd({ a: 1 })).toBe(2);
    await expect(bare.publicOrdersOrderId({ orderId: -1 })).rejects.toThrow(/HTTP 400.*No such order/);
  });

  test("a value cannot turn a path into another endpoint's", async () => {
    for (const text of ['..', '.', '', null])
      await expect(api.publicEchoText({ text })).rejects.toThrow(RangeError);
  });

  test('a call takes a signal, headers and a fetch of its own', async () => {
    await expect(api.publicAdd({ a: 1 }, { signal: AbortSignal.abort() })).rejects.toThrow(/abort/);

    const echo = async (url, { headers }) => new Response(`${url} ${headers.get('authorization')}`);
    expect(await api.publicPing({ fetch: echo, headers: { Authorization: 'Bearer t' } })).toBe(
      `${served.url}/api/ping Bearer t`,
    );
  });

  test('imports, headers and the error expression come from the settings, and skipped functions are gone', async () => {
    const single = await load('single/api.ts');
    expect((await single.add({ a: 1 }, (url) => `${url}!`)).error).toBe('http://own.test/api/add?a! north');
    expect((await single.storeFiles([new File([], 'a')], { album: '' })).error).toMatch(
      /store-files.* north/,
    );
    expect(
      Object.keys(single).filter((name) => /listHomes|countTo|reverse|closeDay|Source/.test(name)),
    ).toEqual([]);
    expect(read('single/api.ts')).not.toContain('userName');
  });

  test('odd names, labels and comments stay text, in JavaScript too', async () => {
    const odd = await load('script/__OddApi.js');
    for (const label of ODD_LABELS) {
      expect((await odd.delete_({ mood: label })).response).toBe(label);
      expect((await odd.odd({ 'a"b */': '`', default: label })).response).toEqual([
        { "a'b`": '`', '2nd': label, new: 7, '*/': [{ '</script>': 1, class: 'x' }] },
      ]);
    }

    expect((await odd.fetch_()).response).toBe(1);
    expect((await odd.aBCFree({ free: 'x' })).response).toBe(2);
    expect((await odd.ajRest({ rest: 'a b/c' })).response).toBe('a b/c');
    for (const file of ['script/__OddApi.js', 'usual/__OddApi.ts'])
      expect(read(file)).not.toContain('</script');
    expect(read('usual/__OddApi.ts')).toContain(' * Ends *\\/ a `comment` with ${x}');
  });
}
