import { readFileSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { brotliDecompressSync, constants, gunzipSync, zstdDecompressSync } from 'node:zlib';
import { strFromU8, unzipSync } from 'fflate';
import { expect, it, onTestFinished } from 'vitest';
import { folderAssets } from '../../../adapters/assets/folder.ts';
import { zlibCompressors } from '../../../adapters/compressors.ts';
import { sendAsset } from '../../../core/features/static-files/send.ts';
import { createFolder } from '../../support/project.ts';
import { serveInProcess } from './app.ts';

const example = (path) => readFileSync(new URL(`../../../example/${path}`, import.meta.url), 'utf8');

const served = serveInProcess({
  files: { 'sql/export_books.sql': example('sql/export_books.sql') },
  settings: {
    ResponseCompression: { Enabled: true, UseZstandard: true },
    NpgsqlRest: {
      TableFormatOptions: { Enabled: true },
      SqlFileSource: { Enabled: true, FilePattern: 'sql/*.sql' },
    },
  },
  sql: `
    ${example('migrations/V1__books.sql')}

    create function hello() returns text language sql as $$ select 'hello' $$;
    comment on function hello is 'HTTP GET /hello';

    create type size as (width int, height int);
    create function boxes() returns table (label text, size size) language sql
    as $$ values ('a', (1, 2)::size), ('', null) $$;
    comment on function boxes is 'HTTP GET /boxes
      table_format = csv';

    create function cell(_times int) returns table (note text) language sql
    as $$ select repeat(e'\\x01_x0041_', _times) $$;
    comment on function cell is 'HTTP GET /cell
      table_format = excel';`,
});

it.each([
  ['gzip, br', 'br', brotliDecompressSync],
  ['br;q=0.5, gzip', 'gzip', gunzipSync],
  ['*', 'zstd', zstdDecompressSync],
  ['gzip;q=0', null, Buffer.from],
])('answers Accept-Encoding: %s with %s', async (accepted, encoding, decompress) => {
  const response = await served.app.request('/hello', { headers: { 'accept-encoding': accepted } });
  expect([response.headers.get('content-encoding'), response.headers.get('vary')]).toEqual([
    encoding,
    'Accept-Encoding',
  ]);
  expect(String(decompress(await response.bytes()))).toBe('hello');
});

it('does not compress over HTTPS unless told to', async () => {
  const response = await served.app.request('https://localhost/hello', {
    headers: { 'accept-encoding': 'gzip' },
  });
  expect(await response.text()).toBe('hello');
});

it('holds no chunk of a stream back', async () => {
  const { readable, writable } = zlibCompressors().ports.compressors().gzip(6);
  writable.getWriter().write(Buffer.from('first'));
  const { value } = await readable.getReader().read();
  expect(String(gunzipSync(value, { finishFlush: constants.Z_SYNC_FLUSH }))).toBe('first');
});

it("gives a composite value's fields columns of their own, and tells null from empty text", async () => {
  expect(await (await served.app.request('/boxes')).text()).toBe('label,width,height\r\na,1,2\r\n"",,\r\n');
});

it("exports the example's books, as CSV unless another format is asked for", async () => {
  const lines = (await (await served.app.request('/api/exports/books')).text()).trimEnd().split('\r\n');
  const books = await served.project.database.query('select from books');
  expect([lines[0], lines.length - 1]).toEqual([
    'title,author,published,genre,reviews,stars,lastReview',
    books.length,
  ]);

  const { headers } = await served.app.request('/api/exports/books?format=excel');
  expect(headers.get('content-disposition')).toBe('attachment; filename="books.xlsx"');
});

it('escapes what XML cannot hold, and cuts no cell short', async () => {
  const parts = unzipSync(await (await served.app.request('/cell?times=1')).bytes());
  expect(strFromU8(parts['xl/worksheets/sheet1.xml'])).toContain('>_x0001__x005F_x0041_<');
  expect((await (await served.app.request('/cell?times=5000')).json()).detail).toMatch(
    /"note" is longer than the 32767/,
  );
});

it('reads ranges of a file in a folder, and follows no link', async () => {
  const { folder, remove } = createFolder({ 'private/digits': '0123456789' });
  onTestFinished(remove);
  symlinkSync(join(folder, 'private'), join(folder, 'public'));
  const assets = folderAssets(folder);

  async function get(headers) {
    const { body } = await sendAsset(
      new Request('http://localhost', { headers }),
      await assets.find('/private/digits'),
      [],
    );
    return new Response(body).text();
  }
  expect([await get({ range: 'bytes=7-99' }), await get({ range: 'bytes=-2' })]).toEqual(['789', '89']);
  expect(await get({ range: 'bytes=7-', 'if-range': '"older"' })).toBe('0123456789');
  await expect(get({ range: 'bytes=10-' })).rejects.toMatchObject({ mapping: { status: 416 } });
  expect(await assets.find('/public/digits')).toBeUndefined();
});

it('tags a file by its content, since an archive gives every version the same time', async () => {
  const { folder, write, remove } = createFolder();
  onTestFinished(remove);
  const assets = folderAssets(folder);

  async function tagOf(name, content) {
    write(name, content);
    utimesSync(join(folder, name), 0, 0);
    return (await assets.find(`/${name}`)).etag;
  }
  const first = await tagOf('a.html', 'app-1111.js');
  expect(await tagOf('b.html', 'app-2222.js')).not.toBe(first);
  expect(await tagOf('c.html', 'app-1111.js')).toBe(first);
  await expect.poll(() => tagOf('a.html', 'app-3333.js')).not.toBe(first);
});
