import { Problem } from '../../problem.ts';
import type { Reply } from '../../reply.ts';
import type { Asset } from './port.ts';

/** Answers with a file, a part of it, or word that the client's copy is current. */
export async function sendAsset(request: Request, asset: Asset, headers: Reply['headers']): Promise<Reply> {
  const { etag, size } = asset;
  headers.push(['etag', etag]);
  if (isCurrent(request, etag)) return { status: 304, headers, body: null };

  const range = size === undefined ? undefined : rangeOf(request, etag, size);
  if (range) headers.push(['content-range', `bytes ${range.start}-${range.end - 1}/${size}`]);
  if (size !== undefined)
    headers.push(
      ['accept-ranges', 'bytes'],
      ['content-length', String(range ? range.end - range.start : size)],
    );

  const body = request.method === 'HEAD' ? null : await asset.read(range?.start, range?.end);
  return { status: range ? 206 : 200, headers, body };
}

// Compression on the way makes a tag weak.
function isCurrent({ headers }: Request, etag: string): boolean {
  const strong = (tag: string) => tag.trim().replace(/^W\//, '');
  const known = headers.get('if-none-match')?.split(',').map(strong) ?? [];
  return known.includes('*') || known.includes(strong(etag));
}

/** One range, as players and resumed downloads ask for. Any other form gets the whole file. */
function rangeOf({ headers }: Request, etag: string, size: number) {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(headers.get('range') ?? '') ?? [];
  if ((!first && !last) || (headers.get('if-range') ?? etag) !== etag) return undefined;

  const start = first ? Number(first) : Math.max(0, size - Number(last));
  const end = first && last ? Math.min(size, Number(last) + 1) : size;
  if (start >= end)
    throw new Problem(416, `The file has ${size} bytes.`, [['content-range', `bytes */${size}`]]);
  return { start, end };
}
