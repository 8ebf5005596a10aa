import { realpath, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Feature } from '../../core/feature.ts';
import { type Assets, BUNDLED_ASSETS } from '../../core/features/static-files/port.ts';
import { fileStream, unlessMissing } from '../files/disk.ts';

/** Serves the first of the folders that exists. They are looked for each time: a deployment may swap a link. */
export function folderAssets(...folders: string[]): Assets {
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

      const { size, mtimeMs } = found;
      return {
        size,
        etag: `"${size.toString(36)}-${Math.floor(mtimeMs).toString(36)}"`,
        read: async (start = 0, end = size) => fileStream(file, start, end),
      };
    },
  };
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
