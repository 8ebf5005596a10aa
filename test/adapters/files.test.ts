// One contract for every implementation of the files port.

import { createHash, randomBytes } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { convertV4MiniflareOptions, Miniflare } from 'miniflare';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { PART_BYTES } from '../../adapters/files/bucket.ts';
import { folderFiles } from '../../adapters/files/folder.ts';
import { r2Files } from '../../adapters/files/r2.ts';
import { s3Files } from '../../adapters/files/s3.ts';
import { pathInside } from '../../core/features/files/paths.ts';
import { writeFile } from '../../core/features/files/port.ts';
import { createFolder } from '../support/project.ts';
import { startS3 } from '../support/s3.ts';
import { Upstream } from '../support/upstream.ts';

const KEYS = { region: 'us-east-1', accessKeyId: 'demo', secretAccessKey: 'demo' };

const STORAGES = {
  async folder() {
    const { folder, remove } = createFolder();
    const leftovers = () => readdirSync(folder).filter((name) => name.startsWith('.')).length;
    return { files: folderFiles, root: folder, leftovers, close: remove };
  },

  async R2() {
    const script = 'export default {}';
    const miniflare = new Miniflare(
      convertV4MiniflareOptions({ modules: true, script, r2Buckets: ['FILES'], cf: false }),
    );
    return {
      files: r2Files(await miniflare.getR2Bucket('FILES')),
      root: '/tmp/uploads',
      close: () => miniflare.dispose(),
    };
  },

  async S3() {
    const s3 = await startS3();
    return {
      files: s3Files({ url: s3.url, ...KEYS }),
      root: './uploads',
      leftovers: s3.unfinishedUploads,
      close: s3.close,
    };
  },
};

const digest = (bytes) => createHash('sha256').update(bytes).digest('hex');
const large = randomBytes(2 * PART_BYTES + 1000);

describe.each(Object.keys(STORAGES))('files in %s', (name) => {
  let storage;
  beforeAll(async () => {
    storage = await STORAGES[name]();
  });
  afterAll(() => storage?.close());

  const create = (path) => storage.files.create(`${storage.root}/${path}`);
  const put = (path, text) => writeFile(storage.files, `${storage.root}/${path}`, Buffer.from(text));

  async function read(path) {
    const file = await storage.files.read(`${storage.root}/${path}`);
    if (!file) return undefined;

    const bytes = Buffer.concat(await Array.fromAsync(file.body));
    expect(bytes.length).toBe(file.size);
    return bytes;
  }

  it.each(['a/b/plain.txt', 'naïve 100% + more?#&.txt'])('reads back %s', async (path) => {
    await put(path, path);
    expect(String(await read(path))).toBe(path);
  });

  it('tells an empty file from none, and a folder is none', async () => {
    await put('folder/empty', '');
    expect(await read('folder/empty')).toHaveLength(0);
    expect(await read('folder/missing')).toBeUndefined();
    expect(await read('folder')).toBeUndefined();
  });

  it('takes a stream of unknown length, and shows nothing before its end', async () => {
    const writer = await create('large');
    for (let start = 0; start < large.length; start += 700_001)
      await writer.write(large.subarray(start, start + 700_001));
    expect(await read('large')).toBeUndefined();

    await writer.end();
    await writer.keep();
    expect(digest(await read('large'))).toBe(digest(large));
  });

  it('discards a file before its end and after it', async () => {
    const unfinished = await create('unfinished');
    await unfinished.write(large.subarray(0, PART_BYTES + 1));
    await unfinished.discard();

    const finished = await create('finished');
    await finished.write(Buffer.from('new'));
    await finished.end();
    expect(String(await read('finished'))).toBe('new');
    await finished.discard();

    expect([await read('unfinished'), await read('finished')]).toEqual([undefined, undefined]);
  });

  it('replaces a file only when the new one is kept', async () => {
    await put('report', 'first');
    const writer = await create('report');
    await writer.write(Buffer.from('second'));
    await writer.end();
    await writer.discard();
    expect(String(await read('report'))).toBe('first');

    await put('report', 'third');
    expect(String(await read('report'))).toBe('third');
  });

  // R2 has no way to list unfinished uploads.
  it.skipIf(name === 'R2')('has left no pieces behind', async () => {
    expect(await storage.leftovers()).toBe(0);
  });
});

it('names the cause when S3 refuses', async () => {
  const s3 = await startS3();
  onTestFinished(s3.close);
  await expect(s3Files({ url: `${s3.url}-missing`, ...KEYS }).read('a')).rejects.toThrow('404 NoSuchBucket');
});

describe('an S3 that falters', () => {
  const upstream = new Upstream();
  beforeAll(() => upstream.start());
  afterAll(() => upstream.stop());

  /** Writes a new file, while each of these answers one PUT. */
  function writeAgainst(...answers) {
    upstream.reset();
    upstream.answer = (response, { method }) =>
      method === 'PUT' ? answers.shift()(response) : response.writeHead(method === 'HEAD' ? 404 : 204).end();
    return writeFile(s3Files({ url: upstream.url, ...KEYS }), 'a', Buffer.from('text'));
  }
  const requests = () => upstream.received.map(({ method, body }) => `${method} ${body}`.trim());

  it('is asked again after a broken connection, a 503, and an error under a 200', async () => {
    await writeAgainst(
      (response) => response.destroy(),
      (response) => response.writeHead(503).end(),
      (response) => response.end('<Error><Code>InternalError</Code></Error>'),
      (response) => response.end(),
    );
    expect(requests()).toEqual(['HEAD', 'PUT text', 'PUT text', 'PUT text', 'PUT text']);
  });

  it('is told to delete a file that it may have stored before it failed', async () => {
    const writing = writeAgainst(
      (response) => response.destroy(),
      (response) => response.writeHead(400).end('<Error><Code>ExpiredToken</Code></Error>'),
    );
    await expect(writing).rejects.toThrow('400 ExpiredToken');
    expect(requests()).toEqual(['HEAD', 'PUT text', 'PUT text', 'DELETE']);
  });
});

it('keeps a path inside its root', () => {
  expect(pathInside('/files', 'a/b.txt')).toBe('/files/a/b.txt');
  for (const path of ['', '..', 'a/../../b', '/etc/x', 'a\\..\\b', 'C:x', 'a\0', 'a//b', 'nul.txt', 'a.'])
    expect(pathInside('/files', path), path).toBeUndefined();
});
