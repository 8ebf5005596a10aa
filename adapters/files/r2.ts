import type { Feature } from '../../core/feature.ts';
import type { Files, StoredFile } from '../../core/features/files/port.ts';
import type { Bytes } from '../../core/reply.ts';
import { bucketFiles, type PartUpload } from './bucket.ts';

type PutOptions = { httpMetadata: { contentType: string } };

// The little of R2's API that is used here, so that the package needs none of Cloudflare's types.
export interface R2Bucket {
  get(key: string): Promise<StoredFile | null>;
  head(key: string): Promise<object | null>;
  put(key: string, content: Bytes, options: PutOptions): Promise<unknown>;
  delete(key: string): Promise<void>;
  createMultipartUpload(key: string, options: PutOptions): Promise<PartUpload>;
}

export function r2Files(bucket: R2Bucket): Files {
  return bucketFiles({
    get: async (key) => (await bucket.get(key)) ?? undefined,
    has: async (key) => (await bucket.head(key)) !== null,
    put: (key, content, contentType) => bucket.put(key, content, { httpMetadata: { contentType } }),
    delete: (key) => bucket.delete(key),
    beginParts: (key, contentType) => bucket.createMultipartUpload(key, { httpMetadata: { contentType } }),
  });
}

export const r2FilesFeature: Feature = ({ manifest, platform }) => ({
  name: 'files',
  ports: {
    files() {
      const name = manifest.features.files?.r2.binding ?? '';
      const bucket = platform.binding?.(name);
      if (!bucket) throw new Error(`The Worker has no R2 binding named ${name}.`);
      return r2Files(bucket as R2Bucket);
    },
  },
});
