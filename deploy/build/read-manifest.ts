import { messageOf } from '../../core/log.ts';
import { checkManifest, type Manifest } from '../../core/manifest.ts';
import { UserError } from '../diagnostics.ts';
import { readTextFile } from '../text-file.ts';

export function readManifest(path: string, label = path): Manifest {
  const text = readTextFile(path, label);
  try {
    return checkManifest(JSON.parse(text));
  } catch (error) {
    throw new UserError(
      `${label}: ${error instanceof SyntaxError ? 'This is not valid JSON. Rebuild it with "pgfront build".' : messageOf(error)}`,
    );
  }
}
