import { glob } from 'tinyglobby';
import type { Config } from '../../config/config.ts';
import { sqlFileSettings } from './settings.ts';

/** The absolute paths of the files that the settings ask for. */
export async function findSqlFiles(config: Config): Promise<string[]> {
  const { FilePattern, SkipPattern } = config.read(sqlFileSettings);
  return FilePattern ? findByPattern(config, FilePattern, SkipPattern) : [];
}

export async function findByPattern(config: Config, wanted: string, skip = ''): Promise<string[]> {
  const skipped = skip && (/[\\/]/.test(skip) ? toGlob(skip) : `**/${toGlob(skip)}`);
  const pattern = toGlob(wanted);
  // The search starts in the pattern's own folder, which may lie outside the project.
  const [, base = '', rest = pattern] = /^([^*?]*\/)(.*)$/.exec(pattern) ?? [];
  const options = {
    absolute: true,
    caseSensitiveMatch: false,
    expandDirectories: false,
    ignore: ['**/node_modules/**'],
  };

  const cwd = config.path(base.replace(/\\(.)/g, '$1'));
  const found = await glob(rest, { ...options, cwd });
  const unwanted = new Set(
    skipped ? await glob(skipped, { ...options, cwd: skipped.startsWith('**') ? cwd : config.folder }) : [],
  );
  return found.filter((path) => !unwanted.has(path)).sort();
}

/** Only `*`, `**` and `?` are wild in NpgsqlRest's patterns, and `**.sql` reaches into folders. */
function toGlob(pattern: string): string {
  return pattern
    .replaceAll('\\', '/')
    .replace(/[()[\]{}!+@|]/g, '\\$&')
    .replace(/\*\*(?=[^/])/g, '**/*');
}
