import * as fc from 'fast-check';
import { expect, it, onTestFinished, vi } from 'vitest';
import { openBody } from '../../../core/features/uploads/body.ts';
import { readParts } from '../../../core/features/uploads/multipart.ts';

async function partsOf(body, chunkSize = 1000, type = 'multipart/form-data; boundary=bb') {
  let rest = Buffer.from(body);
  async function read() {
    const chunk = rest.subarray(0, chunkSize);
    rest = rest.subarray(chunkSize);
    return chunk.length > 0 ? chunk : undefined;
  }

  const parts = [];
  for await (const part of readParts(type, read)) {
    const chunks = [];
    for (let chunk = await part.read(); chunk; chunk = await part.read()) chunks.push(chunk);
    parts.push([part.fileName, String(Buffer.concat(chunks))]);
  }
  return parts;
}

const part = (parameters, content = '') =>
  `--bb\r\ncontent-disposition: form-data; ${parameters}\r\n\r\n${content}\r\n`;

it('gives the same parts wherever the chunks are cut, however much the content looks like a boundary', () => {
  const content = fc
    .string({ unit: fc.constantFrom('\r', '\n', '-', 'b', '\r\n--b', '\r\n', 'é') })
    .filter((text) => !`\r\n${text}`.includes('\r\n--bb'));

  return fc.assert(
    fc.asyncProperty(
      fc.array(content, { maxLength: 3 }),
      fc.integer({ min: 1, max: 70 }),
      async (contents, size) => {
        const body = `preamble\r\n${contents.map((text) => part('name=f; filename=é', text)).join('')}--bb--`;
        expect(await partsOf(body, size)).toEqual(contents.map((text) => ['é', text]));
      },
    ),
  );
});

it.each([
  ['name="f"; filename="a;b.txt"', 'a;b.txt'],
  ['filename="say \\"hi\\".txt"; name="f"', 'say "hi".txt'],
  ['name="f"; filename="C:\\dir\\"', 'C:\\dir\\'],
  [`name=f; filename="=?utf-8?B?w6k=?="; filename*=utf-8''%C3%A9`, 'é'],
  ['name="a; filename=b"', ''],
])('reads the file name in %s', async (parameters, name) => {
  expect(await partsOf(`${part(parameters)}--bb--`)).toEqual([[name, '']]);
});

it('refuses a body that is cut short, malformed or of another type', async () => {
  await expect(partsOf(part('filename=a', 'half'))).rejects.toThrow('ends before its closing boundary');
  await expect(partsOf(`--bb\r\n${'x'.repeat(20_000)}`)).rejects.toThrow('headers of a part exceed');
  await expect(partsOf('--bb\r\nno colon\r\n\r\n')).rejects.toThrow('malformed header');
  await expect(partsOf('{}', 10, 'application/json')).rejects.toMatchObject({ mapping: { status: 415 } });
});

it('gives up on a body of no declared length that grows too large, or stalls', async () => {
  function bodyOf(bytes) {
    const body = new ReadableStream({
      start: (controller) => bytes && controller.enqueue(new Uint8Array(bytes)),
    });
    return openBody(
      { request: new Request('http://localhost', { method: 'POST', body, duplex: 'half' }) },
      10,
      20,
    );
  }
  await expect((await bodyOf(11))()).rejects.toMatchObject({ mapping: { status: 413 } });
  await expect((await bodyOf(0))()).rejects.toMatchObject({ mapping: { status: 408 } });
});

it('gives up on a body that only trickles, and not on one that is slow but steady', async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());

  async function outcomeOf(bytesEachSecond) {
    const body = new ReadableStream({
      async pull(controller) {
        await new Promise((resolve) => setTimeout(resolve, 1000));
        controller.enqueue(new Uint8Array(bytesEachSecond));
      },
    });
    const request = new Request('http://localhost', { method: 'POST', body, duplex: 'half' });
    const read = await openBody({ request }, 1_000_000, 5000);

    for (let second = 0; second < 20; second++) await read();
    return 'read';
  }

  const outcomes = Promise.all(
    [1, 8000].map((bytes) => outcomeOf(bytes).catch(({ mapping }) => mapping.status)),
  );
  await vi.advanceTimersByTimeAsync(30_000);
  expect(await outcomes).toEqual([408, 'read']);
});
