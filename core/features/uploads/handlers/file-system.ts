import { checkContent } from '../checks.ts';
import { Refusal, SUCCESS } from '../metadata.ts';
import { storedPath } from './file-names.ts';
import type { Handler } from './handler.ts';

export const fileSystemHandler: Handler = {
  refused: (outcome) => ({ filePath: null, ...outcome }),

  async open({ app, file, options, settings, transaction }) {
    const path = checkContent(file, options, settings.imageTypes) ?? storedPath(file, options);
    if (path instanceof Refusal) return path;
    if (transaction.files.has(path))
      return new Refusal('InvalidFileName', 'Another file of this upload has that name.');

    const writer = await app.port('files').create(path, {
      createFolder: options.flag('create_path'),
      ...(/^[\w.+-]+\/[\w.+-]+$/.test(file.mediaType) && { contentType: file.mediaType }),
    });
    transaction.files.set(path, writer);

    return {
      write: (chunk) => writer.write(chunk),
      async end() {
        await writer.end();
        return [{ filePath: path, ...SUCCESS }];
      },
    };
  },
};
