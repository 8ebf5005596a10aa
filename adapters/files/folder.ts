import { link, mkdir, open, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Feature } from '../../core/feature.ts';
import type { CreateOptions, Files, FileWriter, StoredFile } from '../../core/features/files/port.ts';
import { fileStream, unlessMissing } from './disk.ts';

export const folderFiles: Files = { read, create };

export const folderFilesFeature: Feature = () => ({ name: 'files', ports: { files: () => folderFiles } });

async function read(path: string): Promise<StoredFile | undefined> {
  const found = await unlessMissing(stat(path));
  return found?.isFile() ? { size: found.size, body: fileStream(path, 0, found.size) } : undefined;
}

/** Writes under a hidden name and renames. A file that is replaced keeps a second name until that is final. */
async function create(path: string, { createFolder = true }: CreateOptions = {}): Promise<FileWriter> {
  if (createFolder) await mkdir(dirname(path), { recursive: true });

  const partial = join(dirname(path), `.${crypto.randomUUID()}.partial`);
  const former = partial.replace(/partial$/, 'former');
  const handle = await open(partial, 'wx');
  let undo = () => rm(partial, { force: true });

  return {
    write: (chunk) => handle.writeFile(chunk),

    async end() {
      // A row that points at the file is about to be committed, and must not outlive it in a power cut.
      await handle.datasync();
      await handle.close();

      const replaces = (await unlessMissing(stat(path)))?.isFile();
      // Some file systems have no hard links.
      if (replaces) await link(path, former).catch(() => rename(path, former));
      await rename(partial, path);
      undo = replaces ? () => rename(former, path) : () => rm(path, { force: true });
    },

    keep: () => rm(former, { force: true }),

    async discard() {
      await handle.close();
      await undo();
    },
  };
}
