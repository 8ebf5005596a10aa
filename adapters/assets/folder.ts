import { createHash } from 'node:crypto';
import type { Stats } from 'node:fs';
import { realpath, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Feature } from '../../core/feature.ts';
import { type Assets, BUNDLED_ASSETS } from '../../core/features/static-files/port.ts';
import { fileStream, unlessMissing } from '../files/disk.ts';

/** A larger file would keep its first reader waiting, so its tag is made of its size and its times. */
const MAX_HASHED_BYTES = 16 * 1024 * 1024;
const MAX_KNOWN_TAGS = 10_000;

/** Serves the first of the folders that exists. They are looked for each time: a deployment may swap a link. */
export function folderAssets(...folders: string[]): Assets {
  const tags = new Map<string, string>();

  // By content, because archives and images give every file the same time, and instances must agree.
  async function tagOf(file: string, { size, mtimeMs, ctimeMs }: Stats): Promise<string> {
    const version = `${size}-${mtimeMs}-${ctimeMs}`;
    if (size > MAX_HASHED_BYTES) return version;

    const key = `${version} ${file}`;
    const tag = tags.get(key) ?? (await hashOf(file, size));
    if (tags.size >= MAX_KNOWN_TAGS && !tags.has(key)) tags.clear();
    tags.set(key, tag);
    return tag;
  }

  async function findRoot(): Promise<string | undefined> {
    for (const folder of folders) {
      const root = await unlessMissing(realpath(folder));
      if (root) return root;
    }
    return undefined;
  }

  return {
    async find(path) {
      const root = await findRoot();
      if (!root) return undefined;

      // A link, a short name or another letter case would reach a file under a name that no rule protects.
      const file = join(root, path);
      if ((await unlessMissing(realpath(file))) !== file) return undefined;

      const found = await unlessMissing(stat(file));
      if (!found?.isFile()) return undefined;

      const { size } = found;
      return {
        size,
        etag: `"${await tagOf(file, found)}"`,
        read: async (start = 0, end = size) => fileStream(file, start, end),
      };
    },
  };
}

async function hashOf(file: string, size: number): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of fileStream(file, 0, size)) hash.update(chunk);
  return hash.digest('base64url').slice(0, 22);
}

/** In a bundle, the copy beside it. Otherwise the project's own folder, so that an edit shows at once. */
export const folderAssetsFeature: Feature = ({ manifest }) => ({
  ports: {
    assets: () =>
      folderAssets(
        fileURLToPath(new URL(BUNDLED_ASSETS, import.meta.url)),
        manifest.features.staticFiles?.root ?? BUNDLED_ASSETS,
      ),
  },
});
