// What R2 and S3 share: neither takes a stream of unknown length, so a large file goes in parts.

import type { Files, FileWriter, StoredFile } from '../../core/features/files/port.ts';
import type { Bytes } from '../../core/reply.ts';
import { concatBytes } from '../../core/values/bytes.ts';

/** The least that both allow. R2 also wants every part but the last to have the same size. */
export const PART_BYTES = 5 * 1024 * 1024;

export interface Bucket {
  get(key: string): Promise<StoredFile | undefined>;
  has(key: string): Promise<boolean>;
  put(key: string, content: Bytes, contentType: string): Promise<unknown>;
  delete(key: string): Promise<unknown>;
  beginParts(key: string, contentType: string): Promise<PartUpload>;
}

export interface PartUpload {
  uploadPart(partNumber: number, content: Bytes): Promise<Part>;
  complete(parts: Part[]): Promise<unknown>;
  abort(): Promise<unknown>;
}

export interface Part {
  partNumber: number;
  etag: string;
}

export function bucketFiles(bucket: Bucket): Files {
  return {
    read: (path) => bucket.get(keyOf(path)),
    create: async (path, options) =>
      bucketWriter(bucket, keyOf(path), options?.contentType ?? 'application/octet-stream'),
  };
}

function keyOf(path: string): string {
  return path
    .split('/')
    .filter((segment) => segment !== '' && segment !== '.' && segment !== '..')
    .join('/');
}

function bucketWriter(bucket: Bucket, key: string, contentType: string): FileWriter {
  const parts: Part[] = [];
  let upload: PartUpload | undefined;
  let held: Uint8Array[] = [];
  let heldBytes = 0;
  let isNew = false;
  let published = false;

  function take(): Bytes {
    const content = concatBytes(held);
    held = [];
    heldBytes = 0;
    return content;
  }

  async function sendPart(): Promise<void> {
    upload ??= await bucket.beginParts(key, contentType);
    parts.push(await upload.uploadPart(parts.length + 1, take()));
  }

  async function publish(): Promise<void> {
    await (upload ? upload.complete(parts) : bucket.put(key, take(), contentType));
    published = true;
  }

  return {
    async write(chunk) {
      for (let rest = chunk; rest.length > 0; ) {
        if (heldBytes === PART_BYTES) await sendPart();

        const piece = rest.subarray(0, PART_BYTES - heldBytes);
        held.push(piece);
        heldBytes += piece.length;
        rest = rest.subarray(piece.length);
      }
    },

    async end() {
      if (upload) await sendPart();
      // A bucket cannot bring back what was replaced, so a replacement waits until it is final.
      isNew = !(await bucket.has(key));
      if (isNew) await publish();
    },

    async keep() {
      if (!published) await publish();
    },

    async discard() {
      // A request that failed may still have been carried out.
      if (isNew) await bucket.delete(key);
      if (!published) await upload?.abort();
    },
  };
}
