import { AwsClient } from 'aws4fetch';
import type { Feature } from '../../core/feature.ts';
import type { Files } from '../../core/features/files/port.ts';
import type { Bytes } from '../../core/reply.ts';
import { bucketFiles, type PartUpload } from './bucket.ts';

/** For the answer to begin. A part of 5 MB must be sent within it. */
const TIMEOUT_MS = 60_000;
const RETRIES = 3;

export interface S3Options {
  /** Of the bucket: `https://name.s3.region.amazonaws.com` or `https://host/name`. It may end in a prefix. */
  url: string;
  region: string;
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string | undefined;
}

interface S3Request {
  query?: string;
  headers?: Record<string, string>;
  body?: Bytes | string;
}

export function s3Files({ url, sessionToken, ...credentials }: S3Options): Files {
  const client = new AwsClient({
    ...credentials,
    ...(sessionToken && { sessionToken }),
    service: 's3',
    retries: RETRIES,
  });

  async function send(method: string, key: string, { query = '', ...init }: S3Request = {}) {
    const address = `${url.replace(/\/+$/, '')}/${key.split('/').map(encodeURIComponent).join('/')}${query}`;
    const timeout = new AbortController();
    const timer = setTimeout(() => timeout.abort(new Error('S3 did not answer in time.')), TIMEOUT_MS);
    return client
      .fetch(address, { method, ...init, redirect: 'manual', signal: timeout.signal })
      .finally(() => clearTimeout(timer));
  }

  async function call(method: string, key: string, request?: S3Request) {
    const response = await send(method, key, request);
    const text = await response.text();
    // Completing an upload can fail after its status has been sent.
    if (!response.ok || text.includes('<Error>')) throw refusal(method, response.status, text);
    return { text, headers: response.headers };
  }

  async function beginParts(key: string, contentType: string): Promise<PartUpload> {
    const { text } = await call('POST', key, { query: '?uploads', headers: { 'content-type': contentType } });
    const query = `?uploadId=${encodeURIComponent(element(text, 'UploadId'))}`;

    return {
      async uploadPart(partNumber, body) {
        const { headers } = await call('PUT', key, { query: `${query}&partNumber=${partNumber}`, body });
        return { partNumber, etag: headers.get('etag') ?? '' };
      },
      complete(parts) {
        const list = parts.map(
          ({ partNumber, etag }) => `<Part><PartNumber>${partNumber}</PartNumber><ETag>${etag}</ETag></Part>`,
        );
        const body = `<CompleteMultipartUpload>${list.join('')}</CompleteMultipartUpload>`;
        return call('POST', key, { query, headers: { 'content-type': 'application/xml' }, body });
      },
      abort: () => call('DELETE', key, { query }),
    };
  }

  return bucketFiles({
    async get(key) {
      const response = await send('GET', key);
      const size = Number(response.headers.get('content-length'));
      if (response.ok) return { size, body: response.body ?? new Blob().stream() };

      const text = await response.text();
      if (element(text, 'Code') === 'NoSuchKey') return undefined;
      throw refusal('GET', response.status, text);
    },
    async has(key) {
      const { ok, status } = await send('HEAD', key);
      // Without the right to list the bucket, a missing key is a 403.
      if (!ok && status !== 404 && status !== 403) throw refusal('HEAD', status, '');
      return ok;
    },
    put: (key, body, contentType) => call('PUT', key, { headers: { 'content-type': contentType }, body }),
    delete: (key) => call('DELETE', key),
    beginParts,
  });
}

export const s3FilesFeature: Feature = ({ manifest, platform: { env }, resolve }) => ({
  name: 'files',
  ports: {
    files() {
      const s3 = manifest.features.files?.s3;
      if (!s3) throw new Error('The manifest has no settings for S3.');

      return s3Files({
        url: resolve(s3.url),
        region: resolve(s3.region),
        accessKeyId: resolve(s3.accessKeyId ?? '{!AWS_ACCESS_KEY_ID}'),
        secretAccessKey: resolve(s3.secretAccessKey ?? '{!AWS_SECRET_ACCESS_KEY}'),
        // Lambda's token belongs to the keys of its role, and to no others.
        sessionToken: s3.accessKeyId ? undefined : env('AWS_SESSION_TOKEN'),
      });
    },
  },
});

function element(xml: string, name: string): string {
  return new RegExp(`<${name}>([^<]*)<`).exec(xml)?.[1] ?? '';
}

function refusal(method: string, status: number, xml: string): Error {
  return new Error(
    `S3 answered ${method} with ${status} ${element(xml, 'Code')} ${element(xml, 'Message')}`.trim(),
  );
}
